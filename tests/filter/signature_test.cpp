#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/random_rows.hpp"

namespace signature_test {

using namespace support;
using ssjoin::filter::scan;

void check_scans(const rows& all, const ssjoin::measure& similarity, std::size_t threads = 1) {
  const matches expected = expected_self_join(all, similarity);
  const auto ready = ssjoin::prepare(all);
  REQUIRE(!expected.empty());
  for (const any_filter& filter : every_scan()) {
    CAPTURE(filter.name, similarity);
    ssjoin::statistics stats;
    CHECK(difference(selecting{filter}.self_join(ready, similarity, {.threads = threads, .stats = &stats}), expected)
              .empty());
    CHECK(ran(stats, filter) == (filter.scan != scan::list_columns || all[0].size() < 16'384));
  }
}

TEST_CASE("counters of every width overflow at the right miss", "[vectors]") {
  // Each pair may miss `misses` tokens; the windows miss one fewer, exactly that many, and one more.
  const std::uint32_t misses =
      GENERATE(0U, 1U, 7U, 8U, 15U, 16U, 31U, 32U, 63U, 64U, 127U, 128U, 255U, 256U, 4095U, 4096U);
  const std::uint32_t size = misses + 20;
  rows all;
  for (const std::uint32_t first : {0U, 1U, 2U, misses + 1, misses + 2}) all.push_back(run_of(first, first + size));
  check_scans(all, ssjoin::overlap{20});
}

TEST_CASE("blocks that are full, part full or of mixed sizes", "[vectors]") {
  const std::size_t count = GENERATE(127U, 128U, 129U, 256U, 257U, 511U, 512U, 513U, 1025U);
  rows all = random_rows({count, 1, GENERATE(3U, 40U), 200}, count);
  for (row& each : all) each.push_back(1000);  // No row is empty, so all take a lane.
  check_scans(all, ssjoin::jaccard{0.6});
}

TEST_CASE("a list that holds most of the work is shared among threads", "[threads]") {
  rows all;
  for (std::uint32_t at = 0; at < 2600; ++at)
    all.push_back({0, 1 + at % 50, 100 + at % 53, 200 + at % (at % 2 == 0 ? 7 : 300)});
  const auto ready = ssjoin::prepare(all);
  for (const any_filter& filter : every_scan()) {
    CAPTURE(filter.name);
    ssjoin::statistics stats;
    CHECK(counting{filter}.self_join(ready, ssjoin::overlap{1}, {.threads = 3, .stats = &stats}) == 2600 * 2599 / 2);
    CHECK(ran(stats, filter));
  }
}

TEST_CASE("a first common token beyond the last position that a posting can hold", "[vectors]") {
  rows all(3);
  for (std::uint32_t at = 0; at < 3; ++at) {
    all[at] = run_of(100'000 * (at + 1), 100'000 * (at + 1) + 17'000 + at);
    for (std::uint32_t token = at; token < 12; ++token) all[at].push_back(token);
  }
  check_scans(all, ssjoin::overlap{11});
}

TEST_CASE("own columns prove their pairs, and shared ones leave candidates", "[vectors]") {
  const rows all = random_rows({400, 4, 20, 300}, 1);
  const scan kind = GENERATE(scan::columns, scan::list_columns);
  ssjoin::statistics stats;
  const std::uint64_t pairs =
      counting{signature_with({kind, 0, 300})}.self_join(all, ssjoin::jaccard{0.5}, {.stats = &stats});
  CHECK(stats.proven == pairs);
  CHECK(stats.candidates == 0);
  CHECK(stats.plan.at(0).scan == name_of(kind));
  CHECK(counting{signature_with({kind, 0, 1})}.self_join(all, ssjoin::jaccard{0.5}, {.stats = &stats}) == pairs);
  CHECK(stats.candidates > pairs);
}

TEST_CASE("the planner takes lists for rare tokens and columns for frequent ones", "[vectors]") {
  const auto scans = [](const rows& all, double threshold) {
    ssjoin::statistics stats;
    CHECK(counting{signature_with({})}.self_join(all, ssjoin::jaccard{threshold}, {.stats = &stats}) > 0);
    return std::ranges::find_if(stats.plan, [](const ssjoin::plan_step& step) { return step.most_size >= 8; })->scan;
  };
  CHECK(scans(random_rows({30000, 8, 8, 1'000'000}, 1), 0.9) == "suffix");
  CHECK(scans(random_rows({2000, 60, 60, 100}, 1), 0.5) == "columns");
}

TEST_CASE("partitions find each pair once, for every measure and side", "[vectors]") {
  const rows all = random_rows(GENERATE(shape{900, 8, 40, 60}, shape{300, 100, 700, 5000}), 5);
  const auto sides = split_in_two(all);
  const selecting parts{signature_with({scan::partitions})};
  for (const ssjoin::measure& similarity : all_measures(GENERATE(0.75, 0.9, 1.0), 8)) {
    CAPTURE(similarity);
    CHECK(difference(parts.self_join(all, similarity, {.threads = 3}), expected_self_join(all, similarity)).empty());
    CHECK(difference(parts.join(sides.first, sides.second, similarity),
                     expected_join(sides.first, sides.second, similarity))
              .empty());
  }
  ssjoin::statistics stats;
  CHECK_FALSE(parts.self_join(all, ssjoin::jaccard{0.8}, {.stats = &stats}).empty());
  CHECK(stats.plan.back().scan == "partitions");
}

TEST_CASE("a few giant sets go straight to the Verifier") {
  rows all = random_rows({300, 1, 10, 100}, 1);
  for (const std::uint32_t first : {0U, 900U, 5000U}) all.push_back(run_of(first, first + 9000));
  const auto sides = split_in_two(all);
  const selecting direct{signature_with({scan::direct})};
  for (const ssjoin::measure& similarity : all_measures(0.6, 3)) {
    CHECK(difference(direct.self_join(all, similarity), expected_self_join(all, similarity)).empty());
    CHECK(difference(direct.join(sides.first, sides.second, similarity),
                     expected_join(sides.first, sides.second, similarity))
              .empty());
  }
  ssjoin::statistics stats;
  CHECK(ssjoin::self_join(all, ssjoin::jaccard{0.8}, {.stats = &stats}) ==
        expected_self_join(all, ssjoin::jaccard{0.8}));
  CHECK(stats.plan.back().scan == "direct");
}

TEST_CASE("bad settings of the signature filter are named") {
  const auto error = [](ssjoin::filter::signature settings) {
    return error_of<std::invalid_argument>(
        [&] { return counting{signature_with(settings)}.self_join(rows{{1}}, ssjoin::jaccard{1}); });
  };
  CHECK(error({.signature_bits = 100}) == "signature_bits is 100, but must be a power of two from 64 to 8192, or 0");
  CHECK(error({.columns = 9000}) == "columns is 9000, but must be from 0 to 8190");
}

}  // namespace signature_test
