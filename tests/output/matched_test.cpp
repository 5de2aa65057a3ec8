#include <ssjoin/ssjoin.hpp>

#include "support/catch.hpp"
#include "support/random_rows.hpp"
#include "support/search_reference.hpp"

namespace matched_test {

using namespace search_reference;
using marking = ssjoin::joiner<ssjoin::filter::signature, ssjoin::verifier::cpu, ssjoin::output::matched>;

TEST_CASE("the matched rows are those with a pair in the double loop") {
  const auto [left, right] = support::split_in_two(support::random_rows({300, 0, 8, 150}, 1));
  const keys left_keys = random_keys(left.size(), 2);
  const keys right_keys = random_keys(right.size(), 3);
  auto measures = support::all_measures(0.7, 4);
  measures.emplace_back(ssjoin::jaccard{0});
  for (const ssjoin::measure& similarity : measures) {
    CAPTURE(similarity);
    const support::matches within = both_directions(left, similarity);
    const support::matches across = support::expected_join(left, right, similarity);
    CHECK(marking{}.self_join(left, similarity) == left_rows_of(within, left.size()));
    CHECK(marking{}.join(left, right, similarity) == left_rows_of(across, left.size()));
    CHECK(marking{}.self_join(ssjoin::keyed(left, left_keys), similarity) ==
          left_rows_of(within_keys(within, left_keys, left_keys), left.size()));
    CHECK(marking{}.join(ssjoin::keyed(left, left_keys), ssjoin::keyed(right, right_keys), similarity) ==
          left_rows_of(within_keys(across, left_keys, right_keys), left.size()));
  }
  CHECK(marking{}.join(left, support::rows{}, ssjoin::jaccard{0}) == std::vector<bool>(left.size()));
}

TEST_CASE("copies are joined once") {
  const support::rows copies(50'000, {1, 2, 3});
  ssjoin::statistics stats;
  CHECK((marking{}.join(copies, copies, ssjoin::jaccard{1}, {.stats = &stats}) == std::vector<bool>(50'000, true)));
  CHECK(stats.pairs == 1);
}

}  // namespace matched_test
