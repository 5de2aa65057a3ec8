// An Output of one's own: how many matches each row of a self-join has. No pair is stored, and no score worked out.
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <iostream>
#include <ssjoin/ssjoin.hpp>
#include <vector>

struct degrees {
  static constexpr ssjoin::needs need = ssjoin::needs::pairs;

  struct collector {
    std::vector<std::atomic<std::uint32_t>> counts;

    void add(std::size_t /*worker*/, const ssjoin::found_pairs& pairs) {
      pairs.for_each_pair([this](std::uint64_t left, std::uint64_t right) {
        ++counts[left];
        ++counts[right];
      });
    }
    [[nodiscard]] std::vector<std::uint32_t> finish() const { return {counts.begin(), counts.end()}; }
  };

  static collector start(const ssjoin::job& join) {
    return {std::vector<std::atomic<std::uint32_t>>(join.left.size())};
  }
};

int main() {
  const std::vector<std::vector<int>> rows{{1, 2}, {1, 2, 3}, {2, 3}, {9}};
  const ssjoin::joiner<ssjoin::filter::signature, ssjoin::verifier::cpu, degrees> joiner;
  for (const std::uint32_t degree : joiner.self_join(rows, ssjoin::jaccard{0.5})) std::cout << degree << ' ';
  std::cout << '\n';
}
