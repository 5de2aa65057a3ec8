// A Filter of one's own. It relies on the length filter, and on the fact that sets with no token range in common
// cannot match.
#include <cstddef>
#include <iostream>
#include <ssjoin/ssjoin.hpp>
#include <vector>

struct overlapping_ranges {
  static void run(const ssjoin::pass& pairs, ssjoin::filter_context& context) {
    const ssjoin::collection& sets = pairs.sets();
    context.produce(pairs.shorter().size(), [&](std::size_t task, ssjoin::sink& out) {
      const auto probe = static_cast<ssjoin::set_id>(pairs.shorter().first + task);
      const ssjoin::id_range partners = pairs.partners(probe);
      for (ssjoin::set_id other = partners.first; other < partners.last; ++other) {
        const bool apart = sets[probe].back() < sets[other].front() || sets[other].back() < sets[probe].front();
        if (!apart) out.candidate(probe, other);
      }
    });
  }
};

int main() {
  const std::vector<std::vector<int>> rows{{1, 2, 3}, {7, 8, 9}, {1, 2, 3, 4}};
  for (const ssjoin::match& pair : ssjoin::joiner<overlapping_ranges>{}.self_join(rows, ssjoin::dice{0.8})) {
    std::cout << pair.left << " and " << pair.right << '\n';
  }
}
