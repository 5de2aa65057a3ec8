// Stored records and prepared sets, each by every Partitioner and Exchange of one process, against the double loop.
#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <new>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include <atomic>
#include <filesystem>
#include <random>
#include <ssjoin/column_join.hpp>
#include <ssjoin/output/for_each.hpp>
#include <stop_token>

#include "support/every_answer.hpp"

namespace record_source_test {

using namespace support;
using ssjoin::column_join;
using ssjoin::text::token_kind;
using ssjoin::text::token_rules;

const std::array every_tuning{by_dictionary, few_results, colliding, spilling, cramped};

ssjoin::route_taken route_of(const way& how, const ssjoin::query& asked, const texts& all,
                             const texts* keys = nullptr) {
  ssjoin::statistics stats;
  static_cast<void>(how.join(asked, {&all}, keys).pairs({.stats = &stats}));
  return stats.route;
}

TEST_CASE("each tuning takes the route that it is there to test") {
  const texts all = documents(80, 1);
  const ssjoin::query asked{ssjoin::jaccard{0.3}, {token_kind::shingle, 3}};
  const auto parts = [&](const tuning& tuned) {
    const ssjoin::route_taken route = route_of({tuned}, asked, all);
    CHECK((!route.by_rank && !route.by_key));
    CHECK(route.by_prefix == (tuned.least_stored_bytes == 0));
    CHECK((route.spilled_bytes != 0) == (route.exchange == "files"));
    return std::tuple(route.by_size, route.exchange == "files", route.pruned != 0);
  };
  CHECK(parts(by_dictionary) == std::tuple(false, false, false));
  CHECK(parts(few_results) == std::tuple(false, true, false));
  CHECK(parts(colliding) == std::tuple(false, false, true));
  tuning with_room_for_a_group = spilling;
  with_room_for_a_group.part_bytes = 20'000;
  CHECK(parts(with_room_for_a_group) == std::tuple(false, true, true));
  CHECK(parts(cramped) == std::tuple(true, true, true));
  const ssjoin::route_taken contained = route_of({spilling}, {ssjoin::containment{0.6}, asked.tokens}, all);
  CHECK((contained.by_size && !contained.by_prefix));
  CHECK(route_of({spilling}, asked, all, &all).by_key);
}

TEST_CASE("every measure and answer is right by each way, with collisions and with spills") {
  const std::size_t number = GENERATE(0U, 1U, 2U, 3U, 4U);
  CAPTURE(number);
  std::vector<ssjoin::measure> measures = all_measures(0.6, 9);
  measures.insert(measures.end(), {ssjoin::jaccard{0}, ssjoin::jaccard{0}, ssjoin::jaccard{1}, ssjoin::cosine{0.1}});
  for (std::uint64_t seed = 1; const ssjoin::measure& similarity : measures) {
    CHECK(check_every_answer({.asked = {similarity, {token_kind::shingle, 3}}, .seed = seed++},
                             {every_tuning[number]}) != 0);
  }
}

TEST_CASE("weights are the same by each way") {
  const std::size_t number = GENERATE(0U, 2U, 4U);
  CAPTURE(number);
  for (const weighing weights : {weighing::idf, weighing::own}) {
    for (const ssjoin::measure& similarity : all_measures(0.6, 30))
      CHECK(check_every_answer({{similarity, {token_kind::shingle, 2}}, weights}, {every_tuning[number]}) != 0);
  }
  const token_rules repeats{.kind = token_kind::words, .number_repeats = true};
  CHECK(check_every_answer({{ssjoin::cosine{0.8}, repeats}, weighing::idf}, {every_tuning[number]}) != 0);
}

TEST_CASE("every kind of token is right when it spills", "[threads]") {
  const token_rules rules =
      GENERATE(token_rules{token_kind::plain}, token_rules{token_kind::words},
               token_rules{.kind = token_kind::words, .keep_case = true, .number_repeats = true},
               token_rules{.kind = token_kind::shingle, .length = 2, .number_repeats = true},
               token_rules{token_kind::shingle, 64}, token_rules{token_kind::qgram, 2},
               token_rules{.kind = token_kind::qgram, .length = 9, .pad = true, .strip_accents = true},
               token_rules{token_kind::qgram, 12});
  for (tuning tuned : {spilling, cramped}) {
    tuned.part_bytes = rules.kind == token_kind::qgram ? 50'000 : 20'000;
    CHECK(check_every_answer({{ssjoin::jaccard{0.7}, rules}}, {tuned}) != 0);
    CHECK(route_of({tuned}, {ssjoin::jaccard{0.7}, rules}, documents(80, 1)).exchange == "files");
  }
}

TEST_CASE("keys hold across blocks") {
  for (const ssjoin::measure& similarity : {ssjoin::measure(ssjoin::jaccard{0}), {ssjoin::containment{0.6}}}) {
    for (const tuning& tuned : {by_dictionary, colliding, spilling}) {
      for (const weighing weights : {weighing::none, weighing::idf})
        CHECK(check_every_answer({{similarity, {token_kind::shingle, 2}}, weights, true, 150, 2}, {tuned}) != 0);
    }
  }
}

TEST_CASE("random queries on random routes give the double loop's answers") {
  std::size_t pairs = 0;
  for (std::uint64_t seed = 1; seed <= 120; ++seed) pairs += check_random_query(seed);
  CHECK(pairs > 10'000);
}

TEST_CASE("documents that cannot match are never joined, and copies only once") {
  texts all;
  for (std::size_t row = 0; row < 200; ++row) {
    all.emplace_back("a shared start");
    for (std::size_t word = 0; word < 30; ++word) all.back().append(" w").append(std::to_string(30 * row + word));
  }
  all.push_back(all[17] + " more");
  ssjoin::query asked{ssjoin::jaccard{0.8}, {token_kind::shingle, 2}};
  asked.filter = ssjoin::filter::signature{.scan = ssjoin::filter::scan::direct};
  const way stored{{.least_stored_bytes = 0}};
  ssjoin::statistics stats;
  CHECK(stored.join(asked, {&all}).count({.stats = &stats}) == 1);
  CHECK(std::pair(stats.tested, stats.route.pruned) == std::pair<std::uint64_t, std::uint64_t>(1, 199));
  CHECK(way{by_dictionary}.join(asked, {&all}).count({.stats = &stats}) == 1);
  CHECK(stats.tested == 201 * 200 / 2);

  all.insert(all.end(), 50, all[17]);
  CHECK(stored.join(asked, {&all}).clusters({.stats = &stats}).back() == 17);
  CHECK(std::pair(stats.tested, stats.route.copies) == std::pair<std::uint64_t, std::uint64_t>(1, 50));
}

TEST_CASE("records that share only long lists of postings are still joined") {
  texts all(40);
  for (std::size_t word = 0; word < 30 * all.size(); ++word)
    all[word % all.size()] += " w" + std::to_string(word / all.size());
  all.emplace_back("a text of its own");
  const ssjoin::query asked{ssjoin::jaccard{0.8}, {token_kind::shingle, 2}};
  const way how{{.least_stored_bytes = 0, .longest_counted_list = GENERATE(39U, 40U)}};
  ssjoin::statistics stats;
  CHECK(how.join(asked, {&all}).count({.stats = &stats}) == 40 * 39 / 2);
  CHECK(std::pair(stats.route.by_prefix, stats.route.pruned) == std::pair<bool, std::uint64_t>(true, 1));
}

TEST_CASE("weights leave the prefix Partitioner in place") {
  texts all = documents(80, 5);
  for (std::size_t row = 0; row < 40; ++row) all.push_back("a shared start and then " + std::to_string(row) + " alone");
  ssjoin::query asked{ssjoin::jaccard{0.6}, {token_kind::shingle, 2}};
  asked.weights = ssjoin::idf;
  CHECK(route_of({colliding}, asked, all).by_prefix);
  CHECK(way{colliding}.join(asked, {&all}).pairs() == way{by_dictionary}.join(asked, {&all}).pairs());
}

TEST_CASE("documents are read again and not kept, and a change in between is an error") {
  texts all = documents(60, 6);
  const ssjoin::query asked{ssjoin::jaccard{0.5}, {token_kind::shingle, 3}};
  const matches expected = way{by_dictionary}.join(asked, {&all}).pairs();
  std::atomic<std::size_t> read_again{0};
  std::size_t withheld = 0;
  ssjoin::text::column records{all};
  records.read_again = [&](std::span<const std::uint32_t> rows, const ssjoin::text::record_receiver& take) {
    for (const std::size_t row : rows.subspan(withheld)) take(all[row], {});
    read_again += rows.size();
  };
  ssjoin::column_feed feed(asked, 1, false);
  loader_of(feed).space.tuned.least_stored_bytes = 0;
  CHECK(feed.reads_again());
  feed.add(0, 0, records);
  column_join join(std::move(feed));
  CHECK(join.pairs() == expected);
  CHECK(read_again > all.size() / 2);

  const std::size_t changed = expected.front().left;
  SECTION("another text of the same length") {
    all[changed].back() ^= 1;
    CHECK(error_of<std::runtime_error>([&] { return join.pairs(); }) ==
          "record " + std::to_string(changed + 1) + " has changed since it was first read");
  }
  SECTION("too few records") {
    withheld = 1;
    CHECK(has(error_of<std::runtime_error>([&] { return join.pairs(); }), "has changed since it was first read"));
  }
}

TEST_CASE("pages from templates cluster without their pairs being listed") {
  constexpr std::size_t pages = 2400;
  const texts all = template_pages(pages, 3, 20);
  texts keys;
  for (std::size_t page = 0; page < pages; ++page) keys.emplace_back(page % 7 == 0 ? "a" : "b");
  ssjoin::query asked{ssjoin::jaccard{0.75}, {token_kind::shingle, 2}};
  const auto [tuned, keyed, weighted] =
      GENERATE(std::tuple(by_dictionary, false, false), std::tuple(by_dictionary, true, true),
               std::tuple(colliding, true, false),
               std::tuple(tuning{.least_stored_bytes = 0, .part_bytes = 2'400'000}, false, false));
  if (weighted) {
    asked.similarity = ssjoin::jaccard{0.5};
    asked.weights = ssjoin::idf;
  }
  const matches pairs = way{by_dictionary}.join(asked, {&all}, keyed ? &keys : nullptr).pairs();
  ssjoin::statistics stats;
  CHECK(way{tuned}.join(asked, {&all}, keyed ? &keys : nullptr).clusters({.stats = &stats}) ==
        search_reference::labels_of(pairs, pages));
  CHECK(stats.route.by_size == tuned.part_bytes.has_value());
  CHECK(stats.pairs < pairs.size());
}

TEST_CASE("pages from templates that far exceed memory are joined with a sample, and then only across clusters") {
  const auto [templates, common_words] =
      GENERATE(std::pair(1U, 0U), std::pair(3U, 20U), std::pair(3U, 47U), std::pair(9U, 40U));
  CAPTURE(templates, common_words);
  const texts all = template_pages(1500, templates, common_words);
  const ssjoin::query asked{ssjoin::jaccard{0.75}, {token_kind::shingle, 2}};
  const matches pairs = way{by_dictionary}.join(asked, {&all}).pairs();
  const way how{{.least_stored_bytes = 0, .exchange_bytes = 0, .part_bytes = 60'000, .result_bytes = 2000}};
  ssjoin::statistics stats;
  std::size_t postings = 0;
  const auto count_postings = [&](std::string_view stage) { postings += stage == "posting prefixes" ? 1U : 0U; };
  CHECK(how.join(asked, {&all}).clusters({.stats = &stats, .stage = count_postings}) ==
        search_reference::labels_of(pairs, all.size()));
  CHECK(postings > 3);
  CHECK(stats.pairs < pairs.size() / 2);
}

TEST_CASE("long lists make a group for each template, and none if they lie in one input") {
  const texts all = template_pages(900, 3, 0);
  texts others = all;
  for (std::string& each : others) std::ranges::replace(each, 'w', 'v');
  const ssjoin::query asked{ssjoin::jaccard{0.75}, {token_kind::shingle, 2}};
  const way room_for_one{{.least_stored_bytes = 0, .part_bytes = 1'000'000}};
  ssjoin::statistics stats;
  texts in_order;
  for (std::size_t page = 0; page < all.size(); ++page) in_order.push_back(all[page % 300 * 3 + page / 300]);
  CHECK(room_for_one.join(asked, {&in_order}).count({.stats = &stats}) ==
        way{by_dictionary}.join(asked, {&all}).count());
  CHECK((stats.route.by_prefix && !stats.route.by_size));
  CHECK(room_for_one.join(asked, {&all, &others}).count({.stats = &stats}) == 0);
  CHECK(stats.route.pruned == all.size() + others.size());
}

TEST_CASE("a join of stored records names its stages, and finding copies counts as progress") {
  const texts all = documents(200, 3);
  texts stages;
  std::vector<double> shares_before;
  double done = 0;
  const auto begin = [&](std::string_view stage) {
    stages.emplace_back(stage);
    shares_before.push_back(done);
  };
  const ssjoin::query asked{ssjoin::jaccard{0.5}, {token_kind::shingle, 3}};
  static_cast<void>(
      way{colliding}.join(asked, {&all}).clusters({.progress = [&](double share) { done = share; }, .stage = begin}));
  CHECK(stages == texts{"finding copies", "posting prefixes", "finding candidates", "joining"});
  CHECK(std::ranges::adjacent_find(shares_before, std::greater_equal()) == shares_before.end());
}

TEST_CASE("shards make up the whole, on any number of threads and in little memory") {
  const texts all = documents(200, 2);
  ssjoin::query asked{ssjoin::jaccard{0.5}, {token_kind::shingle, 3}};
  if (GENERATE(false, true)) asked.weights = ssjoin::idf;
  const tuning tuned = GENERATE(tuning{.least_stored_bytes = 0}, spilling);
  matches found;
  for (std::uint32_t index = 0; index < 3; ++index) {
    way how{tuned};
    how.settings = {.threads = index + 1, .shard = {index, 3}};
    ssjoin::statistics stats;
    how.settings.stats = &stats;
    const matches part = how.join(asked, {&all}).pairs(how.settings);
    CHECK(stats.route.by_prefix);
    CHECK(!part.empty());
    found.insert(found.end(), part.begin(), part.end());
  }
  std::ranges::sort(found, by_position);
  CHECK(found == way{by_dictionary}.join(asked, {&all}).pairs());
  CHECK_THROWS_AS(way{colliding}.join(asked, {&all}).pairs({.shard = {0, 2}}), std::invalid_argument);
}

TEST_CASE("which near misses are joined does not depend on the threads, or shards would cut a join differently") {
  // The shorter of each two is in a class of sizes of which only some can match the longer, and they share about as
  // many postings as a candidate must.
  std::mt19937_64 random(11);
  const auto words = [&](std::size_t count) {
    std::string text;
    while (count-- != 0) text.append(" ").append(std::to_string(random()), 0, 9);
    return text;
  };
  texts all;
  for (std::size_t family = 0; family < 200; ++family) {
    const std::string common = words(150);
    all.insert(all.end(), {common + words(850), common + words(647)});
  }
  const ssjoin::query asked{ssjoin::jaccard{0.8}, {token_kind::shingle, 2}};
  const auto pruned_on = [&](std::size_t threads) {
    ssjoin::statistics stats;
    const way how{{.least_stored_bytes = 0, .part_bytes = 200'000}};
    static_cast<void>(how.join(asked, {&all}).count({.threads = threads, .stats = &stats}));
    return stats.route.pruned;
  };
  const std::uint64_t pruned = pruned_on(1);
  CHECK(pruned != 0);
  CHECK(pruned_on(64) == pruned);
}

TEST_CASE("ties at threshold 0 are counted without being stored, and refused if they cannot be held") {
  texts all;
  for (std::size_t row = 0; row < 4000; ++row) all.push_back(std::to_string(row % 3999));
  ssjoin::query asked{
      .similarity = ssjoin::jaccard{0}, .tokens = {token_kind::words}, .top = 1, .ties = true, .memory = 64 << 20};
  column_join join(asked, {{all}});
  ssjoin::statistics stats;
  CHECK(join.count({.stats = &stats}) == 2 + 3998 * 3999);
  CHECK(stats.route.spilled_bytes == 0);
  CHECK_THROWS_AS(join.pairs(), std::bad_alloc);
}

TEST_CASE("a join of blocks reports progress, can be stopped, and ends when its Output has had enough", "[threads]") {
  const texts all = documents(200, 3);
  column_join join = way{spilling}.join({ssjoin::jaccard{0.5}, {token_kind::shingle, 3}}, {&all});
  std::vector<double> shares;
  const std::uint64_t count = join.count({.progress = [&](double share) { shares.push_back(share); }});
  CHECK(shares.size() > 20);
  CHECK(std::ranges::is_sorted(shares));
  CHECK(shares.back() == 1);

  for (const double when : {0.1, 0.3, 0.7}) {
    std::stop_source source;
    const auto stop = [&](double share) {
      if (share > when) source.request_stop();
    };
    CHECK_THROWS_AS(join.count({.stop = source.get_token(), .progress = stop}), ssjoin::stopped);
  }
  const auto end = join.run(ssjoin::output::for_each{[](std::span<const ssjoin::match>) { return false; }});
  CHECK(!end.finished);
  CHECK(end.pairs < count);
}

TEST_CASE("limits that cannot be kept are named") {
  const texts all = documents(50, 4);
  ssjoin::query asked{ssjoin::jaccard{0.5}, {token_kind::shingle, 3}};
  CHECK(has(error_of<std::length_error>([&] { return way{{.part_bytes = 900}}.join(asked, {&all}).count(); }),
            "tokens is too large for the free memory"));
  asked.memory = 1000;
  CHECK(has(error_of<std::invalid_argument>([&] { return column_join(asked, {{all}}); }), "at least 64 MiB"));
  asked.memory = 0;
  asked.temp_dir = std::filesystem::temp_directory_path() / "ssjoin-absent" / "folder";
  CHECK(has(error_of<std::system_error>([&] { return column_join(asked, {{all}}); }),
            "cannot create a temporary file in " + asked.temp_dir));
}

}  // namespace record_source_test
