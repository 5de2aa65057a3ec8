#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numeric>
#include <ssjoin/best_matches.hpp>
#include <ssjoin/filter/ppjoin.hpp>
#include <ssjoin/stopped.hpp>
#include <stdexcept>
#include <stop_token>
#include <string_view>
#include <vector>

#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/random_rows.hpp"
#include "support/search_reference.hpp"

namespace best_test {

using search_reference::best_of;
using search_reference::both_directions;
using search_reference::within_keys;
using support::ran;

void check_against_double_loop(const support::rows& rows, const ssjoin::measure& similarity,
                               const ssjoin::options& settings) {
  const auto [left, right] = support::split_in_two(rows);
  const auto own = search_reference::random_keys(rows.size(), 1);
  const auto left_keys = search_reference::random_keys(left.size(), 2);
  const auto right_keys = search_reference::random_keys(right.size(), 3);
  const support::matches within = both_directions(rows, similarity);
  const support::matches across = support::expected_join(left, right, similarity);
  for (const std::size_t k : {1U, 4U}) {
    CAPTURE(similarity, k);
    CHECK((ssjoin::best_matches(rows, similarity, k, settings) == best_of(within, k)));
    CHECK((ssjoin::best_matches(left, right, similarity, k, settings) == best_of(across, k)));
    CHECK((ssjoin::best_matches(ssjoin::keyed(rows, own), similarity, k, settings) ==
           best_of(within_keys(within, own, own), k)));
    CHECK((ssjoin::best_matches(ssjoin::keyed(left, left_keys), ssjoin::keyed(right, right_keys), similarity, k,
                                settings) == best_of(within_keys(across, left_keys, right_keys), k)));
  }
}

TEST_CASE("best matches are the first of the double loop's pairs") {
  const auto shape = GENERATE(support::shape{130, 0, 14, 50}, support::shape{100, 0, 2, 6});
  const support::rows rows = support::random_rows(shape, 21);
  for (const auto& [threshold, overlap] : {std::pair(0.0, 0U), {0.15, 2U}, {0.8, 6U}}) {
    for (const ssjoin::measure& similarity : support::all_measures(threshold, overlap)) {
      check_against_double_loop(rows, similarity, {});
    }
  }
}

TEST_CASE("with ties, best matches go on while the exact scores are equal", "[threads]") {
  const support::rows rows =
      support::random_rows(GENERATE(support::shape{130, 0, 14, 50}, support::shape{100, 0, 2, 6}), 26);
  const auto [left, right] = support::split_in_two(rows);
  const auto keys = search_reference::random_keys(rows.size(), 1);
  for (const auto& [threshold, overlap] : {std::pair(0.0, 0U), {0.3, 2U}}) {
    for (const ssjoin::measure& similarity : support::all_measures(threshold, overlap)) {
      const support::graded within = support::graded_self_join(rows, similarity);
      for (const std::size_t k : {1U, 4U}) {
        CAPTURE(similarity, k);
        const ssjoin::joiner joiner{ssjoin::filter::signature{}, ssjoin::verifier::cpu{},
                                    ssjoin::output::best{k, true}};
        CHECK((joiner.self_join(rows, similarity, {.threads = 3}) == support::top_of(within, k, true)));
        CHECK((joiner.self_join(ssjoin::keyed(rows, keys), similarity) ==
               support::top_of(within_keys(within, keys, keys), k, true)));
        CHECK((joiner.join(left, right, similarity) ==
               support::top_of(support::graded_join(left, right, similarity), k, true)));
      }
    }
  }
}

/// Rows that take the top-k search one way, without weights and with them.
struct search_case {
  support::shape shape;
  std::string_view counted;
  std::string_view weighted;
};

/// Rare tokens suit lists, frequent ones columns, and long sets of them are paired mutually. The last shares columns.
constexpr std::array search_cases{search_case{{1500, 1, 9, 3000}, "top-k-lists", "top-k-lists"},
                                  search_case{{1100, 1, 6, 25}, "top-k-columns", "top-k-lists"},
                                  search_case{{700, 25, 45, 90}, "top-k-mutual", "top-k-columns"},
                                  search_case{{900, 30, 60, 60'000}, "top-k-lists", "top-k-lists"}};

auto best_with(std::size_t k, bool ties) {
  return ssjoin::joiner{ssjoin::filter::signature{}, ssjoin::verifier::cpu{}, ssjoin::output::best{k, ties}};
}

TEST_CASE("the top-k search finds the double loop's best, with ties and for any k", "[vectors][threads]") {
  const search_case& way = search_cases[GENERATE(0U, 1U, 2U, 3U)];
  const support::rows rows = support::random_rows(way.shape, 27);
  const auto [left, right] = support::split_in_two(rows);
  for (const ssjoin::measure& similarity :
       {ssjoin::measure(ssjoin::cosine{0.05}), ssjoin::measure(ssjoin::tversky{0.02, 0.25, 1.5})}) {
    const support::graded within = support::graded_self_join(rows, similarity);
    const support::graded across = support::graded_join(left, right, similarity);
    for (const auto& [k, ties] : {std::pair(3U, false), {2U, true}, {200U, false}}) {
      CAPTURE(way.shape.count, similarity, k);
      ssjoin::statistics stats;
      CHECK(support::difference(best_with(k, ties).self_join(rows, similarity, {.threads = 3, .stats = &stats}),
                                support::top_of(within, k, ties))
                .empty());
      CHECK((ran(stats, k == 3 && similarity.symmetric() ? way.counted : "top-k-lists") && stats.candidates == 0));
      CHECK(support::difference(best_with(k, ties).join(left, right, similarity), support::top_of(across, k, ties))
                .empty());
    }
  }
}

TEST_CASE("the top-k search finds the double loop's best by weight", "[vectors][threads]") {
  const search_case& way = search_cases[GENERATE(0U, 1U, 2U, 3U)];
  const support::rows rows = support::random_rows(way.shape, 29);
  const auto [left, right] = support::split_in_two(rows);
  const ssjoin::cosine plain{0.05};
  const ssjoin::weighted similarity(plain, ssjoin::idf);
  const support::graded within = support::graded_self_join(rows, plain, support::idf_of(rows));
  const support::graded across = support::graded_join(left, right, plain, support::idf_of(rows));
  for (const auto& [k, ties] : {std::pair(3U, false), {2U, true}, {200U, false}}) {
    CAPTURE(way.shape.count, k);
    ssjoin::statistics stats;
    CHECK(support::difference(best_with(k, ties).self_join(rows, similarity, {.threads = 3, .stats = &stats}),
                              support::top_of(within, k, ties))
              .empty());
    CHECK((ran(stats, k == 3 ? way.weighted : "top-k-lists") && stats.candidates == 0));
    CHECK(support::difference(best_with(k, ties).join(left, right, similarity), support::top_of(across, k, ties))
              .empty());
  }
}

TEST_CASE("the top-k search takes every measure, with weights that tie and weights that floats cannot tell apart",
          "[vectors]") {
  const support::rows rows = support::random_rows({260, 0, 7, 40}, 30);
  const std::uint64_t least = GENERATE(1U, 200'000'000U);
  support::scale own;
  for (std::uint32_t token = 0; token < 40; ++token) own.of_token[token] = least + token % 3;
  std::vector<ssjoin::measure> measures = support::all_measures(0, 0);
  measures.push_back(ssjoin::tversky{0, 1.5, 1.5});
  for (const ssjoin::measure& plain : measures) {
    const support::graded within = support::graded_self_join(rows, plain, own);
    for (const bool ties : {false, true}) {
      CAPTURE(plain, least, ties);
      ssjoin::statistics stats;
      CHECK(support::difference(
                best_with(4, ties).self_join(rows, ssjoin::weighted(plain, own.table()), {.stats = &stats}),
                support::top_of(within, 4, ties))
                .empty());
      CHECK(ran(stats, "top-k-lists"));
    }
  }
}

TEST_CASE("where every match scores 1, the best are the first") {
  const support::rows rows = support::random_rows({200, 0, 9, 30}, 31);
  const ssjoin::tversky similarity{0.01, 0, 0};
  CHECK((ssjoin::best_matches(rows, similarity, 3) == support::top_of(support::graded_self_join(rows, similarity), 3)));
}

/// The best match of each row and its ties, in lists that may grow by so many places.
struct best_within {
  static constexpr ssjoin::needs need = ssjoin::needs::scores;
  std::uint64_t capacity;

  [[nodiscard]] ssjoin::detail::best_collector<> start(const ssjoin::job& join) const {
    return {join, {.k = 1, .ties = true, .capacity = capacity}};
  }
};

TEST_CASE("lists refuse to outgrow their capacity") {
  const support::rows right(100, {1});
  const auto join = [&](const support::rows& left) {
    return ssjoin::joiner{ssjoin::filter::signature{}, ssjoin::verifier::cpu{}, best_within{200}}.join(
        left, right, ssjoin::jaccard{0});
  };
  CHECK(join({{2}}).size() == 100);
  CHECK_THROWS_AS(join({{2}, {2}}), ssjoin::detail::lists_overflow);
  CHECK_THROWS_AS(join({{2}, {3}}), ssjoin::detail::lists_overflow);
}

TEST_CASE("best matches by the scan equal those by falling thresholds where there are many blocks") {
  const support::rows rows = support::random_rows({20'000, 24, 30, 300}, 28);
  const ssjoin::joiner by_rounds{ssjoin::filter::signature{.scan = ssjoin::filter::scan::columns},
                                 ssjoin::verifier::cpu{}, ssjoin::output::best{2}};
  ssjoin::statistics scanning;
  ssjoin::statistics falling;
  CHECK((ssjoin::best_matches(rows, ssjoin::jaccard{0.05}, 2, {.threads = 1, .stats = &scanning}) ==
         by_rounds.self_join(rows, ssjoin::jaccard{0.05}, {.stats = &falling})));
  CHECK((ran(scanning, "top-k-mutual") && !ran(scanning, "columns")));
  CHECK((ran(falling, "columns") && !ran(falling, "top-k-lists") && !ran(falling, "top-k-mutual")));
}

TEST_CASE("scarce pairs are all kept from one join, and too many are left to the search") {
  const auto searches = [](const support::rows& rows, const ssjoin::jaccard& similarity) {
    ssjoin::statistics stats;
    CHECK((ssjoin::best_matches(rows, similarity, 2, {.stats = &stats}) ==
           best_of(both_directions(rows, similarity), 2)));
    if (!ran(stats, "top-k-lists")) CHECK(stats.pairs == support::expected_self_join(rows, similarity).size());
    return ran(stats, "top-k-lists");
  };
  const support::rows rows = support::random_rows({600, 4, 14, 50}, 32);
  CHECK(!searches(rows, ssjoin::jaccard{0.7}));
  CHECK(searches(rows, ssjoin::jaccard{0.1}));
}

TEST_CASE("best matches are the same on many threads", "[threads]") {
  check_against_double_loop(support::random_rows({300, 0, 14, 50}, 22), ssjoin::cosine{0.1},
                            {.threads = 3, .chunk_size = 7});
}

TEST_CASE("best matches work with another Filter and a device Verifier", "[threads]") {
  const support::rows rows = support::random_rows({300, 0, 14, 50}, 25);
  const ssjoin::jaccard similarity{0.05};
  const ssjoin::joiner<ssjoin::filter::ppjoin, search_reference::device_verifier, ssjoin::output::best> joiner{
      .output = {.k = 2}};
  ssjoin::statistics stats;
  CHECK((joiner.self_join(rows, similarity, {.stats = &stats}) == best_of(both_directions(rows, similarity), 2)));
  CHECK((stats.candidates != 0 && !ran(stats, "top-k-lists")));
}

TEST_CASE("best matches break ties between very long sets") {
  support::rows rows(4, support::row(40'000));
  for (std::uint32_t row = 0; row < 4; ++row) {
    std::iota(rows[row].begin(), rows[row].end(), 0);
    rows[row][0] = 50'000 - row;
  }
  const ssjoin::cosine similarity{0.5};
  CHECK(ssjoin::best_matches(rows, similarity, 1) == best_of(both_directions(rows, similarity), 1));
}

TEST_CASE("equal fractions tie even where their scores round apart") {
  support::rows left(1, support::row(3));
  std::iota(left[0].begin(), left[0].end(), 0);
  // Both have cosine 1 / sqrt(3 n): one shares 1 of its n tokens, the other 3 of its 9 n.
  std::size_t rounded_apart = 0;
  for (std::uint32_t n = 1; n < 12; ++n) {
    support::rows right{support::row(n), support::row(std::size_t{9} * n)};
    std::iota(right[0].begin(), right[0].end(), 2);
    std::iota(right[1].begin(), right[1].end(), 0);
    for (int order = 0; order < 2; ++order, std::swap(right[0], right[1])) {
      const support::matches both = ssjoin::best_matches(left, right, ssjoin::cosine{0.01}, 2);
      CHECK(both.at(0).right == 0);
      CHECK(ssjoin::best_matches(left, right, ssjoin::cosine{0.01}, 1).at(0).right == 0);
      rounded_apart += both.at(0).score < both.at(1).score ? 1U : 0U;
    }
  }
  CHECK(rounded_apart != 0);
}

TEST_CASE("a low threshold does not make best matches look at every pair") {
  const support::rows rows = support::random_rows({3000, 8, 14, 40}, 23);
  ssjoin::statistics stats;
  std::vector<double> progress;
  const auto best = ssjoin::best_matches(rows, ssjoin::jaccard{0.01}, 1,
                                         {.progress = [&](double done) { progress.push_back(done); }, .stats = &stats});
  CHECK(best.size() == rows.size());
  CHECK(stats.pairs < rows.size() * rows.size() / 20);
  CHECK(std::ranges::is_sorted(progress));
  CHECK(progress.back() == 1);
}

TEST_CASE("only the first few copies are joined for best matches") {
  const support::rows rows(20'000, {1, 2, 3});
  ssjoin::statistics stats;
  const auto best = ssjoin::best_matches(rows, ssjoin::jaccard{0.5}, 2, {.stats = &stats});
  REQUIRE(best.size() == 2 * rows.size());
  CHECK(support::matches(best.begin(), best.begin() + 4) ==
        support::matches{{0, 1, 1}, {0, 2, 1}, {1, 0, 1}, {1, 2, 1}});
  CHECK(best.back() == ssjoin::match{19'999, 1, 1});
  CHECK(stats.pairs <= 6);
}

TEST_CASE("best matches take any k and empty inputs, obey a stop, and refuse shards") {
  const support::rows rows = support::random_rows({30, 0, 5, 20}, 24);
  const support::rows none;
  const ssjoin::dice any{0};
  constexpr std::size_t all = std::numeric_limits<std::size_t>::max();
  CHECK(ssjoin::best_matches(rows, any, all) == best_of(both_directions(rows, any), all));
  CHECK(ssjoin::best_matches(rows, any, 0).empty());
  CHECK(ssjoin::best_matches(none, rows, any, 1).empty());
  CHECK(ssjoin::best_matches(rows, none, any, 1).empty());
  std::stop_source source;
  CHECK_THROWS_AS(ssjoin::best_matches(
                      rows, any, 1, {.stop = source.get_token(), .progress = [&](double) { source.request_stop(); }}),
                  ssjoin::stopped);
  CHECK(support::has(
      support::error_of<std::invalid_argument>([&] { return ssjoin::best_matches(rows, any, 1, {.shard = {1, 2}}); }),
      "shards must be 1"));
}

}  // namespace best_test
