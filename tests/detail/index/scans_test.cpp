// A query takes whichever scan is cheaper, and on small inputs that is mostly the same one. Here both always run.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <ssjoin/detail/index/tier.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>
#include <vector>

#include "support/catch.hpp"
#include "support/random_rows.hpp"

namespace index_scans_test {

namespace detail = ssjoin::detail;

struct expectation {
  std::vector<detail::wanted_run> runs;
  std::vector<ssjoin::set_id> matching;
};

expectation expect(const support::rows& sets, const support::row& known, std::uint32_t size,
                   const ssjoin::measure& similarity) {
  expectation result;
  for (ssjoin::set_id slot = 0; slot < sets.size(); ++slot) {
    const auto own_size = static_cast<std::uint32_t>(sets[slot].size());
    const std::uint32_t least = similarity.least_overlap(size, own_size);
    if (least > std::min<std::size_t>(known.size(), own_size)) continue;
    if (result.runs.empty() || result.runs.back().size != own_size)
      result.runs.push_back({{slot, slot}, own_size, least});
    ++result.runs.back().slots.last;
    if (support::judge(similarity, support::common_tokens(known, sets[slot]), size, own_size) >= 0)
      result.matching.push_back(slot);
  }
  return result;
}

bool covers_once(const std::vector<ssjoin::set_id>& slots, const std::vector<ssjoin::set_id>& matching) {
  return std::ranges::adjacent_find(slots, std::greater_equal<>{}) == slots.end() &&
         std::ranges::includes(slots, matching);
}

TEST_CASE("each scan of an index keeps every match, at its own threshold and above", "[vectors]") {
  const auto shape =
      GENERATE(support::shape{1200, 0, 8, 30}, support::shape{600, 1, 30, 5000}, support::shape{60, 100, 400, 900});
  support::rows sets = support::random_rows(shape, 41);
  for (support::row& set : sets) std::ranges::transform(set, set.begin(), detail::mirrored);
  sets = support::as_sets(sets);
  std::ranges::stable_sort(sets, {}, &support::row::size);
  detail::set_store store;
  for (const support::row& set : sets) store.push_back(store.live(), set, static_cast<std::uint32_t>(set.size()));

  const detail::kernel_table& kernels = detail::choose_kernels();
  const detail::stored_columns columns(store, kernels);
  const auto lowest = support::all_measures(0.4, 2);
  const auto higher = support::all_measures(0.75, 5);
  detail::search_scratch scratch(kernels);
  std::size_t matches = 0;
  for (std::size_t kind = 0; kind < lowest.size(); ++kind) {
    const detail::stored_lists lists(store, lowest[kind], kernels);
    for (std::size_t query = 0; query < 30; ++query) {
      const ssjoin::measure& similarity = (query % 2 == 0 ? lowest : higher)[kind];
      const std::size_t slot = query * sets.size() / 30;
      const detail::index_probe probe{store.tokens_of(store.entries()[slot]),
                                      static_cast<std::uint32_t>(sets[slot].size() + query % 3)};
      const auto [runs, matching] = expect(sets, sets[slot], probe.size, similarity);
      if (runs.empty()) continue;
      CAPTURE(similarity, shape.count, query);
      std::vector<ssjoin::set_id> by_columns;
      columns.scan(probe, runs, scratch.columns, by_columns);
      CHECK(covers_once(by_columns, matching));
      std::vector<ssjoin::set_id> by_lists;
      lists.plan(probe, runs, scratch.lists);
      lists.scan(probe, runs, scratch.lists, by_lists);
      CHECK(covers_once(by_lists, matching));
      if (shape.universe == 30) CHECK(by_columns == matching);  // With a column for each token, the count is exact.
      matches += matching.size();
    }
  }
  CHECK(matches > sets.size());
}

}  // namespace index_scans_test
