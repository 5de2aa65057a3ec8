// Columns of text across ranks, against the double loop.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include <ssjoin/mpi_column_join.hpp>

#include "support/every_answer.hpp"
#include "world.hpp"

namespace mpi_tests {

using ssjoin::text::token_kind;
using support::check_every_answer;
using support::texts;
using support::weighing;

const ssjoin::text::token_rules shingles{.kind = token_kind::shingle, .length = 3};
const ssjoin::text::token_rules trigrams{.kind = token_kind::qgram};

support::way over_ranks(const support::tuning& tuned = {}, bool skewed = false) {
  return {tuned, std::make_shared<ssjoin::mpi::communicator>(world().all), skewed};
}

TEST_CASE("each way takes the route that it is there to test") {
  const auto route_of = [](const ssjoin::query& asked, const support::tuning& tuned) {
    const texts all = support::documents(400, 1);
    ssjoin::statistics stats;
    static_cast<void>(over_ranks(tuned).join(asked, {&all}).pairs({.stats = &stats}));
    CHECK(stats.route.by_rank == (world().size > 1));
    return std::pair(stats.route.by_prefix, summed(stats.route.spilled_bytes) != 0);
  };
  CHECK(route_of({ssjoin::jaccard{0.7}, shingles}, {}) == std::pair(world().size > 1, false));
  CHECK(route_of({ssjoin::jaccard{0.7}, shingles}, support::cramped) == std::pair(true, true));
  CHECK(route_of({ssjoin::cosine{0.4}, shingles, ssjoin::idf}, support::spilling).second);
  CHECK(route_of({ssjoin::jaccard{0.6}, trigrams}, {}) == std::pair(false, false));
}

TEST_CASE("every measure and answer on documents") {
  for (std::uint64_t seed = 1; const ssjoin::measure& similarity : support::all_measures(0.7, 4))
    CHECK(check_every_answer({.asked = {similarity, shingles}, .seed = seed++}, over_ranks()) != 0);
  for (const double threshold : {0.0, 1.0})
    CHECK(check_every_answer({{ssjoin::jaccard{threshold}, shingles}}, over_ranks({}, true)) != 0);
}

TEST_CASE("every answer in little memory, with keys and weights") {
  CHECK(check_every_answer({{ssjoin::jaccard{0.7}, shingles}}, over_ranks(support::cramped)) != 0);
  CHECK(check_every_answer({{ssjoin::cosine{0.4}, shingles}, weighing::idf, true},
                           over_ranks(support::spilling, true)) != 0);
}

TEST_CASE("tokens that repeat go by a dictionary") {
  for (const weighing weights : {weighing::none, weighing::idf, weighing::own})
    CHECK(check_every_answer({{ssjoin::jaccard{0.6}, trigrams}, weights, weights == weighing::idf}, over_ranks()) != 0);
}

TEST_CASE("random queries on random routes over ranks") {
  const auto first = 1000 * static_cast<std::uint64_t>(world().size);
  std::size_t pairs = 0;
  for (std::uint64_t seed = first; seed < first + 10; ++seed) pairs += support::check_random_query(seed, over_ranks());
  CHECK(pairs != 0);
}

TEST_CASE("pages from templates cluster across ranks, whether they fit in memory or far exceed it") {
  const texts all = support::template_pages(600, 3, 47);
  const ssjoin::query asked{ssjoin::jaccard{0.75}, {token_kind::shingle, 2}};
  const support::matches pairs = support::way{support::by_dictionary}.join(asked, {&all}).pairs();
  for (const std::uint64_t part_bytes : {60'000U, 60'000'000U}) {
    const support::way how = over_ranks({.least_stored_bytes = 0, .part_bytes = part_bytes, .result_bytes = 0}, true);
    std::size_t postings = 0;
    const auto count_postings = [&](std::string_view stage) { postings += stage == "posting prefixes" ? 1U : 0U; };
    CHECK(how.ranks->gather(how.join(asked, {&all}).clusters({.stage = count_postings})) ==
          search_reference::labels_of(pairs, all.size()));
    CHECK((postings > 1) == (part_bytes == 60'000));
  }
}

TEST_CASE("documents that cannot match do not travel") {
  texts unlike(100);
  for (std::size_t word = 0; word < 30'000; ++word)
    unlike[word % unlike.size()] += std::to_string(word) + std::string(40, 'x') + ' ';
  const auto bytes_with = [&](std::size_t pairs) {
    texts all = unlike;
    std::copy_n(unlike.begin(), pairs, all.rbegin());
    const texts own = own_part(all, layout::all_on_last);
    ssjoin::mpi::column_join join(world().all, {ssjoin::jaccard{0.8}, shingles}, {{own}});
    ssjoin::statistics stats;
    CHECK(join.count({.stats = &stats}) == pairs);
    CHECK(summed(stats.route.pruned) == 100 - 2 * pairs);
    CHECK(std::pair(stats.route.by_rank, stats.route.exchange == "mpi") ==
          std::pair(world().size > 1, world().size > 1));
    return summed(join.bytes_sent());
  };
  const std::uint64_t if_all_match = bytes_with(50);
  CHECK(5 * bytes_with(0) <= if_all_match);
  CHECK(4 * bytes_with(30) <= 3 * if_all_match);
}

TEST_CASE("a join of documents ends or fails on all ranks, and can then be asked again") {
  const texts own(40, "a b c d");
  ssjoin::mpi::column_feed feed(world().all, {ssjoin::jaccard{0.5}, shingles}, 1, false);
  feed.add(0, 0, {own});
  ssjoin::mpi::column_join join(std::move(feed));
  const auto enough = [](std::span<const ssjoin::match>) { return false; };
  CHECK_FALSE(join.run(ssjoin::output::for_each{enough}).finished);
  const auto fail = [](double done) {
    if (world().last() && done > 0.3) throw std::domain_error("no luck");
  };
  CHECK(support::has(support::error_of<std::exception>([&] { return join.clusters({.progress = fail}); }), "no luck"));
  CHECK(join.clusters() == std::vector<std::uint64_t>(40, 0));
  CHECK(join.first_record(0) == 40 * static_cast<std::uint64_t>(world().rank));

  const auto unlike = [&] {
    return ssjoin::mpi::column_join(world().all, {ssjoin::jaccard{0.5}, world().last() ? shingles : trigrams}, {{own}});
  };
  if (world().size > 1) CHECK(support::has(support::error_of<std::invalid_argument>(unlike), "the same join"));
}

}  // namespace mpi_tests
