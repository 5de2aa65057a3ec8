// Shards are disjoint, add up to the whole, and depend on the input and the query alone.
#include <algorithm>
#include <cstdint>
#include <functional>
#include <numeric>
#include <ssjoin/ssjoin.hpp>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "support/catch.hpp"
#include "support/random_rows.hpp"
#include "support/reference.hpp"

namespace shard_tests {

/// Joins `left` with `right`, or with itself if there is none.
using join_function = std::function<support::matches(const support::rows& left, const support::rows* right,
                                                     const ssjoin::measure&, const ssjoin::options&)>;

template <ssjoin::filter_policy Filter>
join_function with(Filter filter) {
  return [filter](const support::rows& left, const support::rows* right, const ssjoin::measure& similarity,
                  const ssjoin::options& settings) {
    const ssjoin::joiner<Filter> joiner{filter};
    return right == nullptr ? joiner.self_join(left, similarity, settings)
                            : joiner.join(left, *right, similarity, settings);
  };
}

inline std::vector<std::pair<std::string, join_function>> every_filter() {
  namespace filter = ssjoin::filter;
  return {{"all_pairs", with(filter::all_pairs{})},
          {"ppjoin", with(filter::ppjoin{})},
          {"group_join", with(filter::group_join{})},
          {"signature", with(filter::signature{})},
          {"suffix", with(filter::signature{.scan = filter::scan::suffix})},
          {"wide suffix", with(filter::signature{.scan = filter::scan::suffix, .signature_bits = 256})},
          {"partitions", with(filter::signature{.scan = filter::scan::partitions})},
          {"list columns", with(filter::signature{.scan = filter::scan::list_columns})},
          {"shared list columns", with(filter::signature{.scan = filter::scan::list_columns, .columns = 8})},
          {"columns", with(filter::signature{.scan = filter::scan::columns})},
          {"shared columns", with(filter::signature{.scan = filter::scan::columns, .columns = 8})}};
}

/// Every filter must give the very same shards as the first, on any number of threads.
inline void check_shards(const support::rows& left, const support::rows* right, const ssjoin::measure& similarity,
                         std::uint32_t count, std::size_t threads) {
  const auto filters = every_filter();
  support::matches all;
  for (std::uint32_t index = 0; index < count; ++index) {
    const support::matches part =
        filters.front().second(left, right, similarity, {.threads = 1, .shard = {index, count}});
    all.insert(all.end(), part.begin(), part.end());
    for (const auto& [name, join] : filters) {
      CAPTURE(name, similarity, index, count, threads, right == nullptr);
      REQUIRE((join(left, right, similarity, {.threads = threads, .shard = {index, count}}) == part));
    }
  }
  std::ranges::sort(all, {}, [](const ssjoin::match& pair) { return std::pair(pair.left, pair.right); });
  CAPTURE(similarity, count, right == nullptr);
  REQUIRE_FALSE(all.empty());
  REQUIRE((all == (right == nullptr ? support::expected_self_join(left, similarity)
                                    : support::expected_join(left, *right, similarity))));
}

}  // namespace shard_tests

TEST_CASE("shards add up to the whole for every filter, measure and kind of join", "[vectors]") {
  const support::rows rows = support::random_rows({240, 0, 24, 90}, 81);
  const auto [left, right] = support::split_in_two(rows);
  std::vector<ssjoin::measure> measures = support::all_measures(0.6, 4);
  measures.emplace_back(ssjoin::jaccard{0});
  for (const ssjoin::measure& similarity : measures) {
    shard_tests::check_shards(rows, nullptr, similarity, 3, 1);
    shard_tests::check_shards(left, &right, similarity, 3, 1);
  }
}

TEST_CASE("shards do not depend on the number of threads", "[threads]") {
  // Enough tokens that the preparation is split too, and so far apart that they are numbered by a table.
  support::rows rows = support::random_rows({700, 30, 60, 3000}, 82);
  for (support::row& row : rows) {
    for (std::uint32_t& token : row) token *= 1'000'003;
  }
  const auto [left, right] = support::split_in_two(rows);
  shard_tests::check_shards(rows, nullptr, ssjoin::jaccard{0.6}, 2, 3);
  shard_tests::check_shards(left, &right, ssjoin::containment{0.8}, 2, 2);
}

TEST_CASE("a pair's shard is the same on every instruction set", "[vectors]") {
  // Token 0 is in every row and each other token in one, so the sets are in row order and take turns from row 0.
  support::rows rows;
  for (std::uint32_t row = 1; row <= 600; ++row) rows.push_back({0, row});
  const ssjoin::jaccard similarity{0.3};
  support::matches expected = support::expected_self_join(rows, similarity);
  std::erase_if(expected, [](const ssjoin::match& pair) { return pair.left % 16 != 5; });
  for (const auto& [name, join] : shard_tests::every_filter()) {
    CAPTURE(name);
    CHECK((join(rows, nullptr, similarity, {.shard = {5, 16}}) == expected));
  }
}

TEST_CASE("there may be more shards than rows") {
  shard_tests::check_shards({{1, 2}, {1, 2}, {}, {1, 2, 3}}, nullptr, ssjoin::jaccard{0.5}, 7, 1);
}

TEST_CASE("shards are balanced when one token's list holds all the work") {
  support::rows rows = support::random_rows({600, 4, 4, 4000}, 83);
  for (support::row& row : rows) row.push_back(4000);
  constexpr std::uint32_t count = 8;
  for (const auto& [name, join] : shard_tests::every_filter()) {
    std::vector<std::uint64_t> tested;
    for (std::uint32_t index = 0; index < count; ++index) {
      ssjoin::statistics stats;
      std::ignore = join(rows, nullptr, ssjoin::overlap{1}, {.stats = &stats, .shard = {index, count}});
      tested.push_back(stats.tested);
    }
    CAPTURE(name, tested);
    CHECK(std::ranges::min(tested) > 0);
    CHECK(std::ranges::max(tested) * count * 10 <= std::reduce(tested.begin(), tested.end()) * 13);
  }
}

TEST_CASE("a shard out of range is refused") {
  const support::rows rows{{1}, {1}};
  for (const ssjoin::shard part : {ssjoin::shard{4, 4}, ssjoin::shard{0, 0}}) {
    const auto join = [&] { return ssjoin::self_join(rows, ssjoin::jaccard{0.5}, {.shard = part}); };
    CHECK(support::has(support::error_of<std::invalid_argument>(join), "below the number of shards"));
  }
}
