// The three published filters find the same pairs; these tests show that each prunes as its algorithm says.
#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/random_rows.hpp"

namespace prefix_filters_test {

using namespace support;

ssjoin::statistics statistics_of(const any_filter& filter, const ssjoin::prepared<std::uint32_t>& ready) {
  ssjoin::statistics stats;
  (void)counting{filter}.self_join(ready, ssjoin::jaccard{0.5}, {.stats = &stats});
  return stats;
}

TEST_CASE("the candidates are exactly those of the prefix and position filters") {
  const auto ready = ssjoin::prepare(random_rows({700, 1, 12, 60}, 1));
  const ssjoin::collection& sets = ready.sets();
  const auto needed = [](std::size_t a, std::size_t b) { return (a + b + 2) / 3; };
  std::uint64_t by_prefix = 0;
  std::uint64_t by_position = 0;
  for (ssjoin::set_id longer = 0; longer < sets.size(); ++longer) {
    for (ssjoin::set_id shorter = 0; shorter < longer; ++shorter) {
      const auto a = sets[shorter];
      const auto b = sets[longer];
      if (a.empty() || 2 * a.size() < b.size()) continue;
      const auto indexed = a.first(a.size() - needed(a.size(), a.size()) + 1);
      const auto probing = b.first(b.size() - (b.size() + 1) / 2 + 1);
      const auto first = std::ranges::find_first_of(indexed, probing);
      if (first == indexed.end()) continue;
      ++by_prefix;
      const auto left = std::min(a.end() - std::ranges::find(a, *first), b.end() - std::ranges::find(b, *first));
      by_position += static_cast<std::size_t>(left) >= needed(a.size(), b.size()) ? 1U : 0U;
    }
  }
  REQUIRE(by_position < by_prefix);
  CHECK(statistics_of({"", ssjoin::filter::all_pairs::run}, ready).candidates == by_prefix);
  const ssjoin::statistics single = statistics_of({"", ssjoin::filter::ppjoin::run}, ready);
  const ssjoin::statistics grouped = statistics_of({"", ssjoin::filter::group_join::run}, ready);
  CHECK(single.candidates == by_position);
  CHECK(grouped.candidates == by_position);
  CHECK(grouped.tested < single.tested);
}

TEST_CASE("a group larger than the cap still gives each pair once") {
  CHECK(statistics_of({"", ssjoin::filter::group_join::run}, ssjoin::prepare(rows(1100, {1, 2}))).pairs ==
        1100 * 1099 / 2);
}

}  // namespace prefix_filters_test
