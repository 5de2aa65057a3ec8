#include <cstdint>
#include <numeric>
#include <ssjoin/filter/ppjoin.hpp>
#include <ssjoin/joiner.hpp>
#include <ssjoin/keyed.hpp>
#include <ssjoin/output/count.hpp>
#include <stdexcept>
#include <string>
#include <tuple>
#include <vector>

#include "support/catch.hpp"
#include "support/counted_verifier.hpp"
#include "support/random_rows.hpp"
#include "support/search_reference.hpp"

namespace keyed_test {

using search_reference::keys;
using search_reference::random_keys;
using search_reference::within_keys;
using ssjoin::keyed;
using counter = ssjoin::joiner<ssjoin::filter::ppjoin, ssjoin::verifier::cpu, ssjoin::output::count>;

TEST_CASE("keyed joins give the pairs with equal keys, in groups of every size") {
  // Only with the larger count is the largest group a job of its own.
  const std::size_t count = GENERATE(300U, 1100U);
  const support::rows rows = support::random_rows({count, 0, 8, 150}, 1);
  const auto [left, right] = support::split_in_two(rows);
  const keys own = random_keys(rows.size(), 2);
  const keys left_keys = random_keys(left.size(), 3);
  const keys right_keys = random_keys(right.size(), 4);
  auto measures = support::all_measures(0.6, 3);
  measures.emplace_back(ssjoin::jaccard{0});
  if (count > 300) measures = {ssjoin::containment{0.8}};
  for (const ssjoin::measure& similarity : measures) {
    CAPTURE(similarity);
    CHECK((ssjoin::self_join(keyed(rows, own), similarity) ==
           within_keys(support::expected_self_join(rows, similarity), own, own)));
    CHECK((ssjoin::join(keyed(left, left_keys), keyed(right, right_keys), similarity) ==
           within_keys(support::expected_join(left, right, similarity), left_keys, right_keys)));
  }
}

TEST_CASE("the shards of a keyed join make up the whole", "[threads]") {
  const support::rows rows = support::random_rows({1100, 0, 8, 150}, 5);
  const keys own = random_keys(rows.size(), 6);
  const ssjoin::containment similarity{0.7};
  support::matches all;
  for (std::uint32_t index = 0; index < 3; ++index) {
    const auto part = ssjoin::self_join(keyed(rows, own), similarity, {.threads = index + 1, .shard = {index, 3}});
    all.insert(all.end(), part.begin(), part.end());
  }
  std::ranges::sort(all, {}, [](const ssjoin::match& pair) { return std::tuple(pair.left, pair.right); });
  CHECK((all == within_keys(support::expected_self_join(rows, similarity), own, own)));
}

TEST_CASE("keys work on prepared data in either order") {
  const auto [left, right] = support::split_in_two(support::random_rows({300, 0, 8, 60}, 7));
  const keys left_keys = random_keys(left.size(), 8);
  const keys right_keys = random_keys(right.size(), 9);
  const auto [first, second] = ssjoin::prepare(left, right);
  for (const double threshold : {0.0, 0.5}) {
    const ssjoin::containment similarity{threshold};
    CHECK((ssjoin::join(keyed(second, right_keys), keyed(first, left_keys), similarity) ==
           within_keys(support::expected_join(right, left, similarity), right_keys, left_keys)));
    CHECK((ssjoin::self_join(keyed(second, right_keys), similarity) ==
           within_keys(support::expected_self_join(right, similarity), right_keys, right_keys)));
  }
}

TEST_CASE("keys cut the work") {
  constexpr std::uint64_t count = 1200;
  const support::rows rows(count, {1, 2, 3});
  for (const std::uint64_t group_size : {3U, 60U, 600U}) {
    keys own;
    for (std::uint64_t row = 0; row < count; ++row) own.emplace_back(static_cast<int>(row % (count / group_size)));
    ssjoin::statistics stats;
    const std::uint64_t pairs = counter{}.self_join(keyed(rows, own), ssjoin::jaccard{1}, {.stats = &stats});
    CHECK(pairs == count * (group_size - 1) / 2);
    CHECK(stats.pairs == pairs);
    CHECK(stats.candidates <= pairs);
    CHECK(stats.tested <= pairs);
  }
}

TEST_CASE("groups that overflow one pool are all joined") {
  // Each of 180 groups has the same 50 sets, twice.
  support::rows rows(18'000, support::row(60));
  keys own;
  for (support::row& tokens : rows) {
    std::iota(tokens.begin(), tokens.end(), own.size() % 50 * 60);
    own.emplace_back(static_cast<int>(own.size() / 100));
  }
  support::session_counts parts;
  const ssjoin::joiner joiner{ssjoin::filter::ppjoin{}, support::counted_verifier<false>{&parts},
                              ssjoin::output::count{}};
  CHECK(joiner.self_join(keyed(rows, own), ssjoin::jaccard{1}) == rows.size() / 2);
  CHECK(parts.started == 2);
}

TEST_CASE("keys may be text, and are compared by value") {
  const support::rows rows(4, {1, 2});
  const ssjoin::jaccard same{1};
  CHECK(ssjoin::self_join(keyed(rows, std::vector<std::string>{"", "N1", "", "n1"}), same) ==
        support::matches{{0, 2, 1}});
  const std::vector<std::uint64_t> large{~std::uint64_t{0}, 5, 6, 7};
  CHECK(ssjoin::join(keyed(rows, keys{-1, 1, 2, 5}), keyed(rows, large), same) == support::matches{{3, 1, 1}});
  const support::rows none;
  CHECK(ssjoin::self_join(keyed(none, keys{}), same).empty());
  CHECK(ssjoin::join(keyed(rows, keys(4, 1)), keyed(none, keys{}), same).empty());
}

TEST_CASE("each row needs one key") {
  const support::rows rows(3, {1});
  const auto error_with = [&](std::size_t count) {
    return support::error_of<std::invalid_argument>(
        [&] { return ssjoin::self_join(keyed(rows, keys(count)), ssjoin::jaccard{1}); });
  };
  CHECK(support::has(error_with(2), "3 rows and 2 keys"));
  CHECK(support::has(error_with(4), "3 rows and more keys"));
  STATIC_REQUIRE(!ssjoin::detail::paired_inputs<keyed<support::rows, keys>, support::rows>);
}

}  // namespace keyed_test
