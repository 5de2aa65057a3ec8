// Every filter, scan, measure, output and kind of join against the double loop.
#include <array>
#include <atomic>

#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/random_rows.hpp"

namespace joiner_test {

using namespace support;

/// `join(joiner, options)` must give `expected` through each Output. Returns whether the scan ran that the filter
/// insists on.
template <class Join>
bool check_outputs(const any_filter& filter, ssjoin::options settings, const matches& expected, const Join& join) {
  CAPTURE(filter.name, settings.threads, settings.chunk_size);
  ssjoin::statistics stats;
  settings.stats = &stats;
  CHECK(difference(join(selecting{filter}, settings), expected).empty());
  CHECK(join(counting{filter}, settings) == expected.size());
  matches streamed;
  const stream gather{[&](std::span<const ssjoin::match> batch) {
    streamed.insert(streamed.end(), batch.begin(), batch.end());
    return true;
  }};
  const ssjoin::output::streamed end = join(streaming{filter, {}, gather}, settings);
  std::ranges::sort(streamed, by_position);
  CHECK(difference(streamed, expected).empty());
  CHECK(end.finished);
  CHECK(end.pairs == expected.size());
  return ran(stats, filter);
}

void check_all(const rows& all, const std::vector<ssjoin::measure>& measures,
               const std::vector<ssjoin::options>& settings) {
  const auto sides = split_in_two(all);
  const auto one = ssjoin::prepare(all);
  const auto two = ssjoin::prepare(sides.first, sides.second);
  std::size_t turn = 0;
  for (const ssjoin::measure& similarity : measures) {
    CAPTURE(similarity);
    const matches within = expected_self_join(all, similarity);
    const matches across = expected_join(sides.first, sides.second, similarity);
    REQUIRE(!across.empty());
    for (const any_filter& filter : every_filter()) {
      const ssjoin::options& chosen = settings[turn++ % settings.size()];
      const bool ran_within = check_outputs(
          filter, chosen, within,
          [&](const auto& joiner, const ssjoin::options& with) { return joiner.self_join(one, similarity, with); });
      const bool ran_across =
          check_outputs(filter, chosen, across, [&](const auto& joiner, const ssjoin::options& with) {
            return joiner.join(two.first, two.second, similarity, with);
          });
      CAPTURE(filter.name);
      // At threshold 0 there is nothing to filter.
      if (similarity.least_score() > 0) CHECK((ran_within && ran_across));
    }
  }
}

TEST_CASE("every policy agrees with the double loop", "[vectors]") {
  const shape wanted = GENERATE(shape{600, 0, 9, 300}, shape{150, 1, 120, 4000}, shape{200, 20, 30, 60});
  const double threshold = GENERATE(0.4, 0.75, 1.0);
  CAPTURE(wanted.count, threshold);
  check_all(random_rows(wanted, 1),
            all_measures(threshold, static_cast<unsigned>(threshold * 4 + 1 +
                                                          threshold * static_cast<double>(wanted.most_size - 9) / 4)),
            {{.threads = 1}});
}

TEST_CASE("threads and chunk sizes do not change the pairs", "[threads]") {
  // Nine settings against ten filters: over the six measures, each filter meets every thread count and chunk size.
  std::vector<ssjoin::options> settings;
  settings.reserve(9);
  for (std::size_t turn = 0; turn < 9; ++turn) {
    settings.push_back({.threads = std::array<std::size_t, 3>{1, 2, 7}.at(turn % 3),
                        .chunk_size = std::array<std::size_t, 3>{1, 7, 1 << 12}.at((turn + turn / 3) % 3)});
  }
  check_all(random_rows({160, 0, 14, 200}, 2), all_measures(0.6, 4), settings);
}

TEST_CASE("threshold 0 gives every pair, empty sets too") {
  check_all(random_rows({150, 0, 4, 50}, 3), all_measures(0, 0), {{.threads = 1}, {.threads = 2}, {.threads = 7}});
}

TEST_CASE("inputs large enough to be prepared and listed in parts", "[threads]") {
  const rows all = random_rows({2500, 1, 30, 3000}, 4);
  const matches expected = expected_self_join(all, ssjoin::jaccard{0.5});
  for (const any_filter& filter : every_filter()) {
    CAPTURE(filter.name);
    ssjoin::statistics stats;
    CHECK(difference(selecting{filter}.self_join(all, ssjoin::jaccard{0.5}, {.threads = 7, .stats = &stats}), expected)
              .empty());
    CHECK(ran(stats, filter));
  }
}

TEST_CASE("statistics add up") {
  const rows all = random_rows({500, 1, 12, 100}, 5);
  for (const any_filter& filter : every_filter()) {
    CAPTURE(filter.name);
    ssjoin::statistics stats{.pairs = 99};
    const std::uint64_t pairs =
        counting{filter}.self_join(all, ssjoin::jaccard{0.5}, {.threads = 3, .chunk_size = 100, .stats = &stats});
    CHECK(stats.pairs == pairs);
    CHECK(stats.proven + stats.candidates >= pairs);
    CHECK(stats.chunks * 100 >= stats.candidates);
    CHECK(stats.tested > 0);
    CHECK(stats.threads == 3);
    CHECK(stats.instruction_set == ssjoin::instruction_set());
    CHECK(stats.prepare_seconds > 0);
    CHECK(stats.join_seconds >= stats.filter_seconds);
  }
}

template <ssjoin::filter_policy Base>
struct counted_filter : Base {
  std::atomic<int>* calls;

  void run(const ssjoin::pass& pairs, ssjoin::filter_context& context) const {
    ++*calls;
    Base::run(pairs, context);
  }
};

struct counted_verifier : ssjoin::verifier::cpu {
  std::atomic<int>* calls;

  [[nodiscard]] auto start(const ssjoin::job& join) const {
    ++*calls;
    return cpu::start(join);
  }
};

TEST_CASE("top-k does not go round a policy that derives from the default") {
  using ssjoin::filter::signature;
  const rows all = random_rows({3000, 5, 12, 300}, 6);
  const auto best = [&](const ssjoin::filter::any& filter, const ssjoin::verifier::any& verifier) {
    using joiner = ssjoin::joiner<ssjoin::filter::any, ssjoin::verifier::any, ssjoin::output::best>;
    return joiner{filter, verifier, {1}}.self_join(all, ssjoin::jaccard{0.1});
  };
  const matches expected = best(signature{}, ssjoin::verifier::cpu{});
  std::atomic<int> calls = 0;
  const counted_filter<signature> derived{{}, &calls};
  const counted_filter<ssjoin::filter::any> derived_from_any{signature{}, &calls};
  const counted_verifier verifier{{}, &calls};
  CHECK(best(derived, ssjoin::verifier::cpu{}) == expected);
  CHECK(calls.exchange(0) != 0);
  CHECK(best(signature{}, verifier) == expected);
  CHECK(calls.exchange(0) != 0);

  using ssjoin::detail::is_default;
  CHECK(is_default(ssjoin::filter::any(signature{})));
  CHECK(is_default(ssjoin::verifier::any(ssjoin::verifier::cpu{})));
  CHECK(!is_default(ssjoin::filter::any(derived)));
  CHECK(!is_default(ssjoin::filter::any(derived_from_any)));
  CHECK(!is_default(ssjoin::verifier::any(verifier)));
}

TEST_CASE("bad options name the value and what is allowed") {
  const rows all{{1}, {1}};
  const auto error = [&](const ssjoin::options& settings) {
    return error_of<std::invalid_argument>([&] { return ssjoin::self_join(all, ssjoin::jaccard{1}, settings); });
  };
  CHECK(error({.threads = 5000}) == "the number of threads is 5000, but must be from 1 to 4096, or 0 for all cores");
  CHECK(error({.chunk_size = 2'000'000'000}) == "the chunk size is 2000000000, but must be from 1 to 1073741824");
  CHECK(error({.shard = {3, 3}}) == "the shard index is 3, but must be below the number of shards, 3");
}

}  // namespace joiner_test
