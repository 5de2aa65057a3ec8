#include <cmath>
#include <limits>
#include <map>
#include <ssjoin/detail/filter/signature/column_scan.hpp>
#include <string>

#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/random_rows.hpp"
#include "support/search_reference.hpp"

namespace weighted_test {

using namespace support;
using search_reference::within_keys;
using ssjoin::weighted;
using table = std::map<std::uint32_t, double>;

std::vector<any_filter> filters() {
  std::vector<any_filter> all = every_filter();
  all.push_back(signature_with({ssjoin::filter::scan::direct}));
  return all;
}

void check_every_filter(const rows& all, const ssjoin::measure& similarity, ssjoin::options settings = {}) {
  using ssjoin::filter::scan;
  ssjoin::statistics stats;
  settings.stats = &stats;
  const auto [left, right] = split_in_two(all);
  const scale own = random_weights(3000, all.size());
  const table weights = own.table();
  const matches within = once_each(graded_self_join(all, similarity, own), similarity);
  const matches across = pairs_of(graded_join(left, right, similarity, own));
  const matches within_by_idf = once_each(graded_self_join(all, similarity, idf_of(all)), similarity);
  const matches across_by_idf = pairs_of(graded_join(right, left, similarity, idf_of(all)));
  REQUIRE(!within.empty());
  for (const any_filter& filter : filters()) {
    CAPTURE(filter.name, similarity);
    const selecting joiner{filter};
    CHECK(difference(joiner.self_join(all, weighted(similarity, weights), settings), within).empty());
    CHECK(difference(joiner.join(left, right, weighted(similarity, weights), settings), across).empty());
    CHECK(difference(joiner.self_join(all, weighted(similarity, ssjoin::idf), settings), within_by_idf).empty());
    CHECK(difference(joiner.join(right, left, weighted(similarity, ssjoin::idf), settings), across_by_idf).empty());
    CHECK(counting{filter}.self_join(all, weighted(similarity, weights), settings) == within.size());
    // With weights, one scan of the lists serves for both.
    if (filter.scan == scan::automatic || similarity.least_score() == 0) continue;
    CHECK(ran(stats, name_of(filter.scan == scan::list_columns ? scan::suffix : filter.scan)));
  }
}

TEST_CASE("weighted joins agree with the double loop, for every measure and filter", "[vectors]") {
  const shape form = GENERATE(shape{150, 0, 12, 60}, shape{70, 20, 300, 3000}, shape{60, 0, 3, 5});
  const rows all = random_rows(form, 31);
  for (const auto& [threshold, overlap] : {std::pair(0.0, 0U), {0.25, 2U}, {0.7, 4U}, {1.0, 1U}}) {
    for (const ssjoin::measure& similarity : all_measures(threshold, overlap)) check_every_filter(all, similarity);
  }
}

TEST_CASE("weighted joins fill many blocks, on many threads", "[vectors][threads]") {
  check_every_filter(random_rows({1100, 5, 30, 400}, 32), ssjoin::cosine{0.6}, {.threads = 3, .chunk_size = 50});
}

TEST_CASE("the bit-sliced scan proves weighted pairs, and leaves only shared columns to the Verifier",
          "[vectors][threads]") {
  using ssjoin::filter::scan;
  const rows all = random_rows({1100, 10, 40, 90}, 37);
  const auto [left, right] = split_in_two(all);
  // Small multiples of one unit are counted exactly, but for the sets with a far heavier token. The last are rounded.
  const auto [unit, heaviest] = GENERATE(std::pair(1U, 3U), std::pair(5U, 15'000U), std::pair(1U, 1001U));
  scale own{.unit = 1, .others = unit};
  for (std::uint32_t token = 0; token < 90; ++token)
    own.of_token[token] = heaviest == 1001 ? 1001 - 11 * token : unit * (1 + token % 3);
  own.of_token[89] = heaviest;
  for (const ssjoin::measure& plain :
       {ssjoin::measure(ssjoin::jaccard{0.25}), ssjoin::measure(ssjoin::containment{0.5})}) {
    const weighted similarity(plain, own.table());
    const matches within = once_each(graded_self_join(all, plain, own), plain);
    const matches across = pairs_of(graded_join(left, right, plain, own));
    for (const std::uint32_t columns : {0U, 40U}) {
      CAPTURE(unit, heaviest, plain, columns);
      const any_filter filter = signature_with({scan::columns, 0, columns});
      ssjoin::statistics stats;
      CHECK(counting{filter}.self_join(all, similarity, {.threads = 3, .stats = &stats}) == within.size());
      CHECK((stats.proven != 0 && (stats.candidates == 0) == (columns == 0)));
      CHECK(counting{filter}.join(left, right, similarity) == across.size());
      CHECK(difference(selecting{filter}.self_join(all, similarity, {.stats = &stats}), within).empty());
      CHECK((stats.proven != 0 && (stats.candidates == 0) == (columns == 0)));
      CHECK(difference(selecting{filter}.join(left, right, similarity), across).empty());
    }
  }
}

TEST_CASE("small whole weights are counted exactly when many pairs match") {
  const rows all = random_rows({4000, 10, 40, 90}, 38);
  table weights;
  for (std::uint32_t token = 0; token < 90; ++token) weights[token] = 0.5 * (1 + token % 3);
  std::uint32_t exact_unit = 0;
  const auto estimate = [&](const ssjoin::pass& pairs, ssjoin::filter_context&) {
    const ssjoin::detail::column_units units(pairs.sets());
    exact_unit = units.exact() ? units.of(pairs, 0) : 0;
  };
  const weighted similarity(ssjoin::jaccard{0.25}, weights);
  CHECK(counting{any_filter{"estimate", estimate, estimate}}.self_join(all, similarity) == 0);
  CHECK(exact_unit == 5);
  ssjoin::statistics stats;
  const std::uint64_t pairs = counting{signature_with({})}.self_join(all, similarity, {.stats = &stats});
  CHECK((stats.plan.at(0).scan == "columns" && stats.proven == pairs));
}

TEST_CASE("weights serve keys, shards, prepared rows and every output") {
  const rows all = random_rows({160, 0, 12, 50}, 33);
  const auto keys = search_reference::random_keys(all.size(), 1);
  const scale own = random_weights(50, 2);
  for (const ssjoin::measure& plain : all_measures(0.4, 7)) {
    CAPTURE(plain);
    const weighted similarity(plain, own.table());
    const graded both_ways = graded_self_join(all, plain, own);
    const matches expected = once_each(both_ways, plain);
    CHECK(ssjoin::self_join(ssjoin::prepare(all), similarity) == expected);
    CHECK(ssjoin::self_join(ssjoin::keyed(all, keys), similarity) == within_keys(expected, keys, keys));
    CHECK(ssjoin::best_matches(all, similarity, 3) == top_of(both_ways, 3));
    CHECK(ssjoin::cluster(all, similarity) == search_reference::labels_of(expected, all.size()));
    CHECK(ssjoin::cluster(all, similarity, ssjoin::linkage::butina) == leaders_of(expected, all.size(), true));
    CHECK(ssjoin::one_to_one(all, all, similarity) == one_to_one_of(graded_join(all, all, plain, own)));
    const ssjoin::joiner<ssjoin::filter::signature, ssjoin::verifier::cpu, ssjoin::output::matched> matching;
    CHECK(matching.self_join(all, similarity) == search_reference::left_rows_of(pairs_of(both_ways), all.size()));
    for (const any_filter& filter : filters()) {
      matches parts;
      for (std::uint32_t index = 0; index < 3; ++index) {
        const matches part = selecting{filter}.self_join(all, similarity, {.shard = {index, 3}});
        parts.insert(parts.end(), part.begin(), part.end());
      }
      std::ranges::sort(parts, by_position);
      CHECK(difference(parts, expected).empty());
    }
  }
}

TEST_CASE("idf counts every row, also those of other keys and those without one") {
  const rows all = random_rows({200, 1, 8, 40}, 34);
  const auto keys = search_reference::random_keys(all.size(), 2);
  const ssjoin::cosine plain{0.3};
  CHECK(ssjoin::best_matches(ssjoin::keyed(all, keys), weighted(plain, ssjoin::idf), 2) ==
        top_of(within_keys(graded_self_join(all, plain, idf_of(all)), keys, keys), 2));
}

TEST_CASE("weights are rounded by the documented rule") {
  const auto overlap_with = [](const table& weights) {
    return ssjoin::self_join(rows{{1, 2}, {1, 3}}, weighted(ssjoin::overlap{0}, weights)).at(0).score;
  };
  CHECK(overlap_with({{1, 2'000'000'000}}) == 2'000'000'000);
  CHECK(overlap_with({{1, 0.123456789}}) == 0.123456789);
  CHECK(overlap_with({{1, 1.0 / 3}}) == 0.33333);
  CHECK(overlap_with({{1, 0.125}, {2, 20'000'000}}) == 0.13);
  CHECK(overlap_with({{1, 1e-30}, {2, 2'000'000'000}}) == 1);
  CHECK(overlap_with({{1, 0}}) == 0);
}

TEST_CASE("the heaviest sets that are allowed are joined exactly") {
  const rows all = random_rows({80, 1, 2, 12}, 35);
  scale own;
  for (std::uint32_t token = 0; token < 12; ++token) own.of_token[token] = token % 3 == 0 ? 1 : 400'000'000 - token;
  for (const ssjoin::measure& similarity : all_measures(0.5, 399'999'995)) {
    for (const any_filter& filter : filters()) {
      CAPTURE(similarity, filter.name);
      CHECK(difference(selecting{filter}.self_join(all, weighted(similarity, own.table())),
                       once_each(graded_self_join(all, similarity, own), similarity))
                .empty());
    }
  }
}

TEST_CASE("a bad weight is named") {
  const std::vector<std::vector<std::string>> all{{"rye", "oats"}, {"rye"}};
  const auto error_with = [&](const std::vector<std::pair<std::string, double>>& weights) {
    return error_of<std::invalid_argument>(
        [&] { return ssjoin::self_join(all, weighted(ssjoin::dice{0.5}, weights)); });
  };
  CHECK(has(error_with({{"rye", -1}}), "\"rye\" is -1"));
  CHECK(has(error_with({{"unused", std::numeric_limits<double>::infinity()}}), "\"unused\" is inf"));
  CHECK(has(error_with({{"rye", std::nan("")}}), "\"rye\" is nan"));
  CHECK(has(error_with({{"rye", 2}, {"rye", 3}}), "both 2 and 3"));
  CHECK(has(error_with({{"rye", 2e9}, {"oats", 2e9}}), "add up to 4"));
}

TEST_CASE("a policy that is chosen at run time refuses weights unless it declares them") {
  const rows all{{1, 2}, {1, 2, 3}};
  const ssjoin::joiner<ssjoin::filter::signature, ssjoin::verifier::any> joiner{{},
                                                                                search_reference::device_verifier{}};
  CHECK(joiner.self_join(all, ssjoin::dice{0.5}).size() == 1);
  CHECK(
      has(error_of([&] { return joiner.self_join(all, weighted(ssjoin::dice{0.5}, ssjoin::idf)); }), "start_weighted"));
}

/// Half the rows make the index, and the others are inserted while some are erased.
template <class Weights>
void check_index(const rows& all, const ssjoin::measure& similarity, const Weights& weights, const scale& expected) {
  CAPTURE(similarity);
  const std::size_t half = all.size() / 2;
  ssjoin::index index(std::span{all}.first(half), weighted(similarity, weights));
  for (std::size_t row = half; row < all.size(); ++row) {
    index.insert(all[row]);
    if (row % 3 == 0) index.erase(row - half);
    if (row % 37 != 0 && row != all.size() - 1) continue;
    const rows queries(all.end() - 25, all.end());
    graded pairs = graded_join(queries, all, similarity, expected);
    std::erase_if(pairs, [&](const graded_pair& each) { return !index.contains(each.pair.right); });
    CHECK(difference(index.query_each(queries), pairs_of(pairs)).empty());
    CHECK(difference(index.top_each(queries, 3), top_of(pairs, 3)).empty());
  }
}

TEST_CASE("an index keeps the weights that it was built with", "[vectors]") {
  const rows all = random_rows(GENERATE(shape{700, 0, 12, 300}, shape{300, 20, 60, 90}), 36);
  const rows first(all.begin(), all.begin() + std::ssize(all) / 2);
  const scale own = random_weights(300, 3);
  for (const double threshold : {0.0, 0.5}) {
    for (const ssjoin::measure& similarity : all_measures(threshold, threshold == 0 ? 0 : 9)) {
      check_index(all, similarity, own.table(), own);
      check_index(all, similarity, ssjoin::idf, idf_of(first));
    }
  }
}

}  // namespace weighted_test
