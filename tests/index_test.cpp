#include <concepts>
#include <cstddef>
#include <cstdint>
#include <list>
#include <map>
#include <numeric>
#include <random>
#include <ssjoin/index.hpp>
#include <ssjoin/stopped.hpp>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "support/catch.hpp"
#include "support/random_rows.hpp"
#include "support/search_reference.hpp"

namespace index_test {

using number_index = ssjoin::index<std::uint32_t>;
using hits = std::vector<ssjoin::hit>;
using search_reference::best_of;

support::matches as_matches(const hits& found) {
  support::matches result;
  for (const auto& [id, score] : found) result.push_back({0, id, score});
  return result;
}

/// What an index should hold and answer.
struct model {
  std::map<std::uint64_t, support::row> sets;

  [[nodiscard]] support::matches query(const support::row& tokens, const ssjoin::measure& similarity) const {
    const support::row query = support::as_sets({tokens})[0];
    support::matches result;
    for (const auto& [id, set] : sets) {
      const double score = support::judge(similarity, support::common_tokens(query, set), query.size(), set.size());
      if (score >= 0) result.push_back({0, id, score});
    }
    return result;
  }
};

void check_query(const number_index& index, const model& expected, const support::row& tokens,
                 std::mt19937_64& random) {
  const ssjoin::measure& lowest = index.similarity();
  const auto [p, q] = lowest.threshold();
  const std::uint64_t rise = random() % 5;
  const bool whole = lowest.kind() == ssjoin::measure_kind::overlap;
  const auto raised = whole ? ssjoin::fraction{p + rise, 1} : ssjoin::fraction{4 * p + rise * (q - p), 4 * q};
  const std::size_t k = 1 + random() % 6;
  const support::matches all = expected.query(tokens, lowest);
  const support::matches fewer = expected.query(tokens, lowest.at(raised));
  CAPTURE(tokens, rise, k);
  REQUIRE(as_matches(index.query(tokens)) == all);
  REQUIRE(as_matches(index.query(tokens, raised)) == fewer);
  REQUIRE(as_matches(index.top(tokens, k)) == best_of(all, k));
  REQUIRE(as_matches(index.top(tokens, k, raised)) == best_of(fewer, k));
}

/// Grows the index, then shrinks it, with queries all along.
void run_at_random(const support::rows& rows, const ssjoin::measure& similarity, std::uint64_t seed) {
  CAPTURE(similarity, seed);
  std::mt19937_64 random(seed);
  const support::rows sets = support::as_sets(rows);
  std::uint64_t next = rows.size() / 2;
  number_index index(support::rows(rows.begin(), rows.begin() + static_cast<std::ptrdiff_t>(next)), similarity);
  model expected;
  for (std::uint64_t id = 0; id < next; ++id) expected.sets[id] = sets[id];
  while (!expected.sets.empty()) {
    if (next < rows.size() && random() % 4 != 0) {
      REQUIRE(index.insert(rows[next]) == next);
      expected.sets[next] = sets[next];
      ++next;
    } else {
      std::uint64_t id = random() % (next + 2);
      if (const auto live = expected.sets.lower_bound(id); live != expected.sets.end() && random() % 4 != 0)
        id = live->first;
      REQUIRE(index.contains(id) == expected.sets.contains(id));
      REQUIRE(index.erase(id) == (expected.sets.erase(id) == 1));
    }
    if (random() % 50 != 0) continue;
    REQUIRE(index.size() == expected.sets.size());
    check_query(index, expected, rows[random() % rows.size()], random);
  }
  check_query(index, expected, rows.back(), random);
}

TEST_CASE("an index follows random inserts and erases, for every measure") {
  const auto shape = GENERATE(support::shape{700, 0, 8, 3000}, support::shape{200, 10, 60, 200});
  const support::rows rows = support::random_rows(shape, 31);
  std::uint64_t seed = 0;
  for (const auto& [threshold, overlap] : {std::pair(0.0, 0U), {0.6, 3U}}) {
    for (const ssjoin::measure& similarity : support::all_measures(threshold, overlap))
      run_at_random(rows, similarity, ++seed);
  }
}

TEST_CASE("batches of queries give the double loop's pairs", "[vectors]") {
  // Short lists; several blocks with a column for each token; and long sets with shared columns.
  const auto shape = GENERATE(support::shape{600, 0, 12, 5000}, support::shape{600, 10, 30, 120},
                              support::shape{50, 200, 600, 20'000});
  const support::rows rows = support::random_rows(shape, 32);
  const support::rows queries(rows.end() - 20, rows.end());
  const support::rows held(rows.begin(), rows.end() - 10);
  for (const ssjoin::measure& similarity : support::all_measures(0.5, 4)) {
    CAPTURE(similarity, shape.count);
    const number_index index(held, similarity);
    const support::matches expected = support::expected_join(queries, held, similarity);
    CHECK((index.query_each(queries) == expected));
    CHECK((index.top_each(queries, 3) == best_of(expected, 3)));
  }
}

TEST_CASE("many threads may query one index at once", "[threads]") {
  const support::rows rows = support::random_rows({400, 0, 30, 300}, 33);
  number_index index(ssjoin::jaccard{0.3});
  for (const support::row& row : rows) index.insert(row);
  const support::matches expected = support::expected_join(rows, rows, ssjoin::jaccard{0.4});
  support::matches all;
  support::matches best;
  {
    const std::jthread one([&] { all = index.query_each(rows, 0.4, {.threads = 3}); });
    const std::jthread other([&] { best = index.top_each(rows, 2, 0.4, {.threads = 2}); });
  }
  CHECK((all == expected));
  CHECK((best == best_of(expected, 2)));
}

TEST_CASE("tokens that the index has never seen count once toward the size of a query") {
  ssjoin::index index(std::vector<std::vector<std::string_view>>{{"k"}}, ssjoin::jaccard{0.1});
  STATIC_REQUIRE(std::same_as<decltype(index), ssjoin::index<std::string>>);
  CHECK(index.query({"k", "u", "v", "w", "u", "k"}) == hits{{0, 0.25}});
  for (int number = 0; number < 100; ++number) index.insert({"filler", std::to_string(number)});
  CHECK(index.query({"k", "u", "v", "w", "u", "k"}) == hits{{0, 0.25}});
  CHECK(index.top({"7", "filler"}, 2) == hits{{8, 1}, {1, 1.0 / 3}});
  CHECK(index.top({"7", "filler"}, 0).empty());
  CHECK(index.query({"u"}).empty());
}

TEST_CASE("an index compares integers by value, and reads rows of any kind") {
  number_index index(ssjoin::containment{0.5});
  CHECK(index.query({1}).empty());
  CHECK(index.insert(std::vector<std::int64_t>{-1, 5}) == 0);
  CHECK(index.insert_each(support::rows{{0xFFFF'FFFF}, {}}) == 1);
  const std::list<std::vector<std::uint64_t>> queries{{~std::uint64_t{0}}, {5, 6}, {0xFFFF'FFFF}};
  CHECK(index.query_each(queries) == support::matches{{1, 0, 0.5}, {2, 1, 1}});
}

TEST_CASE("a set too long for the lists is still found") {
  support::rows rows(40, {1, 2, 3});
  rows[7].resize((1U << 20) + 1);
  std::iota(rows[7].begin(), rows[7].end(), 0);
  const number_index index(rows, ssjoin::containment{0.9});
  CHECK(index.query({5, 1000}) == hits{{7, 1}});
}

TEST_CASE("an index refuses a lower threshold than its own, and obeys a stop") {
  const support::rows rows{{1, 2}};
  const number_index index(rows, ssjoin::dice{0.5});
  CHECK(support::has(support::error_of<std::invalid_argument>([&] { return index.query({1}, 0.4); }),
                     "is 0.4, but must be at least that of the index, 1/2"));
  CHECK_THROWS_AS(index.top_each(rows, 1, 1.5), std::invalid_argument);
  std::stop_source source;
  source.request_stop();
  CHECK_THROWS_AS(index.query_each(rows, {.stop = source.get_token()}), ssjoin::stopped);
}

/// Text that cannot be read if it is empty.
struct fragile_token {
  std::string text;
  operator std::string_view() const {
    return text.empty() ? throw std::runtime_error("unreadable") : std::string_view(text);
  }
};

TEST_CASE("an insert that fails adds nothing") {
  ssjoin::index<std::string> index(ssjoin::jaccard{0.5});
  index.insert({"a"});
  CHECK_THROWS_AS(index.insert_each(std::vector<std::vector<fragile_token>>{{{"a"}, {"b"}}, {{""}}}),
                  std::runtime_error);
  CHECK(index.size() == 1);
  CHECK(index.insert({"b"}) == 1);
  CHECK(index.query({"a", "b"}) == hits{{0, 0.5}, {1, 0.5}});
}

TEST_CASE("an index stays right while sets with new tokens come and go") {
  number_index index(support::rows(400, {0}), ssjoin::jaccard{0.5});
  for (std::uint32_t token = 1; token < 3000; token += 3) {
    const std::uint64_t id = index.insert({token, token + 1, token + 2});
    REQUIRE(index.query({token, token + 1, token + 2, token - 1}) == hits{{id, 0.75}});
    REQUIRE(index.erase(id));
  }
  CHECK(index.query({0}).size() == 400);
}

}  // namespace index_test
