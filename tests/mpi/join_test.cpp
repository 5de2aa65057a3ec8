// Joins across ranks give what one process gives.
#include <algorithm>
#include <atomic>
#include <cstdint>
#include <limits>
#include <span>
#include <ssjoin/cluster.hpp>
#include <ssjoin/filter/ppjoin.hpp>
#include <ssjoin/mpi.hpp>
#include <string>
#include <vector>
#include "support/search_reference.hpp"

#include "support/counted_verifier.hpp"
#include "support/graded.hpp"
#include "support/random_rows.hpp"
#include "world.hpp"

namespace mpi_tests {

/// A join with the default policies at a reduced scale, and the bytes that all ranks sent for it.
template <class Similarity>
std::pair<support::matches, std::uint64_t> scaled_join(const ssjoin::detail::tuning& tuned, const support::rows& left,
                                                       const support::rows* right, const Similarity& similarity,
                                                       ssjoin::statistics* stats = nullptr) {
  ssjoin::mpi::communicator ranks(world().all);
  const ssjoin::mpi::joiner<> policies;
  const ssjoin::options settings{.stats = stats};
  const support::rows own_left = own_part(left);
  const support::rows own_right = right == nullptr ? support::rows{} : own_part(*right);
  support::matches pairs =
      ssjoin::detail::join_across_ranks(ranks, policies.filter, policies.verifier, policies.output, similarity,
                                        settings, own_left, own_right, right == nullptr, tuned);
  return {std::move(pairs), summed(ranks.bytes_sent())};
}

/// How many pairs each left row is in.
struct left_degrees {
  static constexpr ssjoin::needs need = ssjoin::needs::pairs;
  struct collector {
    std::vector<std::atomic<std::uint64_t>> counts;
    void add(std::size_t /*worker*/, const ssjoin::found_pairs& pairs) {
      pairs.for_each_pair([this](std::uint64_t left, std::uint64_t) { ++counts.at(left); });
    }
    [[nodiscard]] std::vector<std::uint64_t> finish() const { return {counts.begin(), counts.end()}; }
  };
  static collector start(const ssjoin::job& join) {
    return {std::vector<std::atomic<std::uint64_t>>(join.left.size())};
  }
};

TEST_CASE("every measure gives the pairs of the double loop") {
  const support::rows rows = support::random_rows({120, 0, 20, 200}, 1);
  const auto [few, many] = support::split_in_two(rows);
  std::vector<ssjoin::measure> measures = support::all_measures(0.6, 4);
  measures.emplace_back(ssjoin::jaccard{0});
  measures.emplace_back(ssjoin::jaccard{1});
  for (const ssjoin::measure& similarity : measures) {
    CAPTURE(similarity);
    check_pairs(ssjoin::mpi::self_join(world().all, own_part(rows), similarity),
                support::expected_self_join(rows, similarity));
    check_pairs(ssjoin::mpi::join(world().all, own_part(few), own_part(many), similarity),
                support::expected_join(few, many, similarity));
    check_pairs(ssjoin::mpi::join(world().all, own_part(many), own_part(few), similarity),
                support::expected_join(many, few, similarity));
  }
}

TEST_CASE("weights are those of one process") {
  const support::rows rows = support::random_rows({120, 0, 20, 200}, 1);
  const auto [few, many] = support::split_in_two(rows);
  const support::scale own = support::random_weights(200, 1);
  const support::scale idf = support::idf_of(rows);
  for (const double threshold : {0.0, 0.5}) {
    for (const ssjoin::measure& similarity : support::all_measures(threshold, threshold == 0 ? 0 : 12)) {
      CAPTURE(similarity);
      const ssjoin::weighted by_own(similarity, own.table());
      const ssjoin::weighted by_idf(similarity, ssjoin::idf);
      check_pairs(ssjoin::mpi::self_join(world().all, own_part(rows), by_own),
                  once_each(graded_self_join(rows, similarity, own), similarity));
      check_pairs(ssjoin::mpi::self_join(world().all, own_part(rows, layout::first_empty_and_skewed), by_idf),
                  once_each(graded_self_join(rows, similarity, idf), similarity));
      check_pairs(ssjoin::mpi::join(world().all, own_part(few), own_part(many, layout::all_on_last), by_idf),
                  pairs_of(graded_join(few, many, similarity, idf)));
    }
  }
}

TEST_CASE("ranks may be empty and the data skewed") {
  support::rows rows = support::random_rows({200, 1, 12, 60}, 2);
  rows.insert(rows.end(), 40, {1, 2, 3});
  support::row giant(2000);
  std::iota(giant.begin(), giant.end(), 0U);
  rows.insert(rows.begin(), 2, giant);
  const auto [left, right] = support::split_in_two(rows);
  const ssjoin::jaccard similarity{0.5};
  for (const layout how : {layout::all_on_last, layout::first_empty_and_skewed}) {
    check_pairs(ssjoin::mpi::self_join(world().all, own_part(rows, how), similarity, {.threads = 2}),
                ssjoin::self_join(rows, similarity));
    check_pairs(ssjoin::mpi::join(world().all, own_part(left, how), own_part(right), similarity),
                support::expected_join(left, right, similarity));
  }
}

TEST_CASE("there may be fewer rows than ranks, or none") {
  const ssjoin::jaccard similarity{0.5};
  const support::rows two{{1, 2}, {2, 1, 1}};
  check_pairs(ssjoin::mpi::self_join(world().all, own_part(two), similarity), {{0, 1, 1}});
  check_pairs(ssjoin::mpi::self_join(world().all, support::rows{}, similarity), {});
  check_pairs(ssjoin::mpi::join(world().all, own_part(two), support::rows{}, similarity), {});
}

TEST_CASE("ranks agree on strings and on integers of either sign") {
  const support::rows rows = support::random_rows({200, 0, 10, 300}, 3);
  std::vector<std::vector<std::string>> texts;
  for (const support::row& row : rows) {
    std::vector<std::string>& text = texts.emplace_back();
    // Among them the empty string, and strings that differ only in how many null bytes they end with.
    for (const std::uint32_t token : row) text.push_back(std::string(token / 20, 'x') + std::string(token % 20, '\0'));
  }
  const ssjoin::cosine similarity{0.6};
  check_pairs(ssjoin::mpi::self_join(world().all, own_part(texts), similarity),
              support::expected_self_join(rows, similarity));

  const std::vector<std::vector<std::int64_t>> negative{{-1}, {7}, {-1, 7}};
  const std::vector<std::vector<std::uint64_t>> huge{{std::numeric_limits<std::uint64_t>::max()}, {7}};
  check_pairs(ssjoin::mpi::join(world().all, own_part(negative), own_part(huge), ssjoin::jaccard{0.5}),
              {{1, 1, 1}, {2, 1, 0.5}});
}

TEST_CASE("long messages travel in pieces") {
  const ssjoin::mpi::communicator ranks(world().all);
  const auto message = [](std::size_t from, std::size_t to) {
    return std::string(37 * from + to, 'a') + std::to_string(10 * from + to);
  };
  std::vector<std::string> outgoing;
  std::vector<std::string> expected;
  for (std::size_t peer = 0; peer < ranks.size(); ++peer) {
    outgoing.push_back(message(ranks.rank(), peer));
    expected.push_back(message(peer, ranks.rank()));
  }
  CHECK(ssjoin::detail::mpi::transfer(world().all, ranks, outgoing, 7) == expected);
}

TEST_CASE("row numbers pass 32 bits") {
  const support::rows rows = support::random_rows({200, 1, 20, 300}, 4);
  const ssjoin::jaccard similarity{0.5};
  constexpr std::uint64_t first_row = (std::uint64_t{1} << 40) - 100;
  support::matches expected = support::expected_self_join(rows, similarity);
  for (ssjoin::match& pair : expected) pair = {pair.left + first_row, pair.right + first_row, pair.score};
  check_pairs(scaled_join({.first_row = first_row}, rows, nullptr, similarity).first, expected);
}

TEST_CASE("ranges of sizes, turns and blocks give the pairs of the double loop") {
  const support::rows rows = support::random_rows({150, 0, 40, 1500}, 6);
  const auto [few, many] = support::split_in_two(rows);
  // At 0.95 the window of sizes is narrow, and at 0.3 it is wide.
  for (const double threshold : {0.95, 0.3}) {
    const ssjoin::detail::tuning tuned{
        .exchange_bytes = 0, .part_bytes = threshold < 0.5 ? 20'000 : 1 << 20, .result_bytes = 500};
    for (const ssjoin::measure& similarity : support::all_measures(threshold, 4)) {
      CAPTURE(similarity);
      check_pairs(scaled_join(tuned, rows, nullptr, similarity).first, support::expected_self_join(rows, similarity));
      check_pairs(scaled_join(tuned, many, &few, similarity).first, support::expected_join(many, few, similarity));
    }
    ssjoin::statistics stats;
    static_cast<void>(scaled_join(tuned, rows, nullptr, ssjoin::jaccard{threshold}, &stats));
    CHECK(stats.route.by_rank == (world().size > 1));
    CHECK((summed(stats.route.by_size ? 1 : 0) != 0) == (threshold < 0.5));
    CHECK(summed(stats.route.spilled_bytes) != 0);
  }
}

TEST_CASE("sets travel only where they may find a partner") {
  // Two of each size, with tokens of their own or shared by all.
  const auto bytes_for = [](std::uint32_t step, double threshold) {
    support::rows rows;
    for (std::uint32_t row = 0; row < 200; ++row) {
      support::row& added = rows.emplace_back(row / 2 + 1);
      std::iota(added.begin(), added.end(), row * step);
    }
    return scaled_join({}, rows, nullptr, ssjoin::jaccard{threshold}).second;
  };
  if (world().size == 1) return;
  CHECK(2 * bytes_for(0, 0.95) < bytes_for(0, 0.1));
  // None of these can match, so only their tokens travel, to be counted.
  CHECK(bytes_for(1000, 0.1) == bytes_for(1000, 0.9));
}

TEST_CASE("a weighted set stays behind if its own tokens weigh too much") {
  // By their sizes alone all would match. But each has one token of its own, and that is the heavy one.
  support::rows rows(200, support::row(41));
  support::scale heavy_ends;
  for (std::uint32_t row = 0; row < rows.size(); ++row) {
    std::iota(rows[row].begin(), rows[row].end(), 0);
    rows[row].back() = 40 + row;
  }
  for (std::uint32_t token = 0; token < 240; ++token) heavy_ends.of_token[token] = token < 40 ? 1 : 100;
  const auto check = [&](const auto& weights) {
    const auto join_at = [&](double threshold) {
      return scaled_join({}, rows, nullptr, ssjoin::weighted(ssjoin::jaccard{threshold}, weights));
    };
    const auto [none, counting_bytes] = join_at(0.8);
    const auto [all, dealing_bytes] = join_at(0.1);
    CHECK(none.empty());
    CHECK(summed(all.size()) == 200 * 199 / 2);
    CHECK(4 * counting_bytes <= dealing_bytes);
  };
  check(heavy_ends.table());
  check(ssjoin::idf);
}

TEST_CASE("clusters are those of one process, with chains that cross the ranks") {
  support::rows rows = support::random_rows({150, 0, 12, 90}, 7);
  rows.insert(rows.begin() + 40, 30, {1, 2, 3});
  // Each link matches only its neighbours, which have other sizes and lie far apart.
  constexpr std::uint32_t links = 61;
  for (std::uint32_t turn = 0; turn < links; ++turn) {
    const std::uint32_t link = turn * 23 % links;
    support::row& added = *rows.emplace(rows.begin() + 3 * std::ptrdiff_t{turn}, 10 + link % 2);
    std::iota(added.begin(), added.end(), 1000 + 2 * link);
  }
  std::vector<ssjoin::measure> measures = support::all_measures(0.6, 7);
  measures.emplace_back(ssjoin::jaccard{0});
  for (const ssjoin::measure& similarity : measures) {
    CAPTURE(similarity);
    const std::vector<std::uint64_t> expected =
        search_reference::labels_of(support::expected_self_join(rows, similarity), rows.size());
    for (const layout how : {layout::even, layout::first_empty_and_skewed}) {
      CHECK(ssjoin::mpi::cluster(world().all, own_part(rows, how), similarity, {.threads = 2}) ==
            own_part(expected, how));
    }
  }
  const ssjoin::weighted by_idf(ssjoin::cosine{0.6}, ssjoin::idf);
  CHECK(ssjoin::mpi::cluster(world().all, own_part(rows), by_idf) == own_part(ssjoin::cluster(rows, by_idf)));
  // Copies that weigh nothing do not match each other.
  const std::vector<std::pair<std::uint32_t, double>> weightless{{1, 0}, {2, 0}, {3, 0}, {4, 2.5}};
  const ssjoin::weighted by_own(ssjoin::overlap{3}, weightless);
  CHECK(ssjoin::mpi::cluster(world().all, own_part(rows), by_own) == own_part(ssjoin::cluster(rows, by_own)));
}

TEST_CASE("links in any order and from any rank give the lowest row of each chain") {
  constexpr std::uint64_t first_row = std::uint64_t{1} << 40;
  constexpr std::uint64_t count = 3000;
  support::matches links;
  for (std::uint64_t at = 0; at + 1 < count; ++at) {
    if (at % 1000 != 999) links.push_back({at * 1543 % count, (at + 1) * 1543 % count, 1});
  }
  std::vector<std::uint64_t> expected = own_part(search_reference::labels_of(links, count));
  for (std::uint64_t& label : expected) label += first_row;

  ssjoin::mpi::communicator ranks(world().all);
  ssjoin::detail::workspace space(ranks, ssjoin::memory_limit(0), {}, {.first_row = first_row});
  const ssjoin::thread_team team(1);
  ssjoin::detail::components<> labels(space, {space, expected.size()}, team);
  for (std::size_t at = ranks.rank(); at < links.size(); at += ranks.size())
    labels.link(first_row + links[at].left, first_row + links[at].right);
  const std::vector<std::uint64_t> found = labels.labels().to_vector();
  CHECK(found == expected);
}

TEST_CASE("a rank's Verifier is started once for all its local joins") {
  const support::rows rows = support::random_rows({300, 1, 12, 100}, 8);
  const ssjoin::jaccard similarity{0.5};
  support::session_counts counts;
  const ssjoin::mpi::joiner joiner{ssjoin::filter::ppjoin{}, support::counted_verifier<true>{&counts},
                                   ssjoin::output::select{}};
  check_pairs(joiner.self_join(world().all, own_part(rows), similarity), support::expected_self_join(rows, similarity));
  CHECK(counts.started == 1);
  CHECK((counts.resumed > 0) == (world().size > 1));
}

TEST_CASE("ranks divide the cores that they may use") {
  using ssjoin::detail::mpi::fair_cores;
  const std::vector<std::size_t> first_six{0, 1, 2, 3, 4, 5};
  CHECK(fair_cores(first_six, std::vector(64, 3), SIZE_MAX, 3) == 2);
  CHECK(fair_cores(first_six, std::vector(64, 1), SIZE_MAX, 8) == 6);
  CHECK(fair_cores(first_six, std::vector{1, 1, 2, 2, 2, 2}, SIZE_MAX, 2) == 4);
  CHECK(fair_cores(first_six, std::vector(64, 1), 4, 2) == 2);
  CHECK(fair_cores(first_six, std::vector(64, 9), 4, 9) == 1);

  ssjoin::statistics stats;
  (void)ssjoin::mpi::self_join(world().all, support::rows{}, ssjoin::jaccard{1}, {.stats = &stats});
  const std::size_t cores = ssjoin::thread_team().size();
  CHECK(stats.threads == std::max<std::size_t>(cores / static_cast<std::size_t>(world().size), 1));
}

TEST_CASE("the work is even, wherever the rows start") {
  const support::rows rows(360, {1, 2, 3});
  ssjoin::statistics stats;
  std::vector<double> progress;
  const std::uint64_t count =
      ssjoin::mpi::joiner<ssjoin::filter::ppjoin, ssjoin::verifier::cpu, ssjoin::output::count>{}.self_join(
          world().all, own_part(rows, layout::all_on_last), ssjoin::jaccard{0.9},
          {.progress = [&](double done) { progress.push_back(done); }, .stats = &stats});
  CHECK(count == 360 * 359 / 2);
  CHECK(stats.pairs * static_cast<std::uint64_t>(world().size) == count);
  CHECK(std::ranges::is_sorted(progress));
  CHECK((progress.size() > 2 && progress.back() == 1));
}

TEST_CASE("any Output gets the global row numbers") {
  const support::rows rows = support::random_rows({200, 1, 12, 80}, 5);
  const ssjoin::dice similarity{0.6};
  const support::matches expected = support::expected_self_join(rows, similarity);

  support::matches streamed;
  const ssjoin::output::for_each keep{
      [&](std::span<const ssjoin::match> batch) { streamed.insert(streamed.end(), batch.begin(), batch.end()); }};
  const ssjoin::output::streamed result =
      ssjoin::mpi::joiner{ssjoin::filter::ppjoin{}, ssjoin::verifier::cpu{}, keep}.self_join(
          world().all, ssjoin::prepare(own_part(rows)), similarity, {.threads = 2, .chunk_size = 7});
  CHECK(result.finished);
  CHECK(result.pairs == streamed.size());
  check_pairs(sorted(streamed), expected);

  std::vector<std::uint64_t> wanted(rows.size());
  for (const ssjoin::match& pair : expected) ++wanted[pair.left];
  std::vector<std::uint64_t> degrees =
      ssjoin::mpi::joiner<ssjoin::filter::ppjoin, ssjoin::verifier::cpu, left_degrees>{}.self_join(
          world().all, own_part(rows), similarity);
  MPI_Allreduce(MPI_IN_PLACE, degrees.data(), static_cast<int>(degrees.size()), MPI_UINT64_T, MPI_SUM, world().all);
  CHECK(degrees == wanted);
}

TEST_CASE("a join keeps to its communicator") {
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(world().all, world().rank % 2, 0, &half);
  int size = 0;
  MPI_Comm_size(half, &size);
  const support::rows two(2, {1, 2});
  auto pairs = static_cast<int>(ssjoin::mpi::self_join(half, two, ssjoin::jaccard{1}).size());
  MPI_Allreduce(MPI_IN_PLACE, &pairs, 1, MPI_INT, MPI_SUM, half);
  MPI_Comm_free(&half);
  CHECK(pairs == size * (2 * size - 1));
}

}  // namespace mpi_tests
