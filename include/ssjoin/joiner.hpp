#pragma once

#include <cstddef>
#include <ssjoin/detail/parts/part_runner.hpp>
#include <ssjoin/detail/prepare/inputs.hpp>
#include <ssjoin/detail/run_join.hpp>
#include <ssjoin/detail/stopwatch.hpp>
#include <ssjoin/filter/signature.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/keyed.hpp>
#include <ssjoin/match.hpp>
#include <ssjoin/measure.hpp>
#include <ssjoin/options.hpp>
#include <ssjoin/output/select.hpp>
#include <ssjoin/policies.hpp>
#include <ssjoin/verifier/cpu.hpp>
#include <ssjoin/version.hpp>
#include <type_traits>
#include <utility>
#include <vector>

namespace ssjoin {

/// A join made of three policies. The pairs are the same for every choice; the Output decides what is returned.
/// An input is a range of ranges of integers or of strings, or `prepared` data, or either of them `keyed`.
template <filter_policy Filter = filter::signature, verifier_policy Verifier = verifier::cpu,
          output_policy Output = output::select>
struct joiner {
  Filter filter{};
  Verifier verifier{};
  /// Mutable, so that a const joiner can hold a callback with state.
  mutable Output output{};

  /// Every pair of rows that reaches the threshold: once, with `left < right`, or for `containment` each direction
  /// that does.
  template <detail::self_input Rows>
  [[nodiscard]] auto self_join(Rows&& rows, const measure& similarity, const options& settings = {}) const {
    detail::check_options(settings);
    const detail::stopwatch clock;
    thread_team team(settings.threads, settings.stop);
    const auto ready = detail::ready_for_self_join(detail::without_keys(rows), team);
    const auto groups = detail::group_rows(rows, ready.size());
    return run(ready.sets(), ready.ids(), ready.ids(), groups, similarity, settings, team, clock.seconds());
  }

  /// Every pair of a left and a right row that reaches the threshold.
  template <class Left, class Right>
    requires detail::paired_inputs<Left, Right>
  [[nodiscard]] auto join(Left&& left, Right&& right, const measure& similarity, const options& settings = {}) const {
    detail::check_options(settings);
    const detail::stopwatch clock;
    thread_team team(settings.threads, settings.stop);
    const auto [first, second] = detail::ready_for_join(detail::without_keys(left), detail::without_keys(right), team);
    const auto groups = detail::group_rows(left, first.size(), right, second.size());
    return run(first.sets(), first.ids(), second.ids(), groups, similarity, settings, team, clock.seconds());
  }

 private:
  auto run(const collection& sets, id_range left, id_range right, const detail::row_groups& groups,
           const measure& similarity, const options& settings, thread_team& team, double prepare_seconds) const {
    const detail::stopwatch clock;
    statistics stats{.prepare_seconds = prepare_seconds, .threads = team.size(), .instruction_set = instruction_set()};
    const job join{sets, left,  right,         similarity, Output::need, settings.chunk_size, team.size() + 1,
                   team, stats, settings.shard};
    detail::progress_meter progress(settings.progress);
    auto collector = output.start(join);
    const detail::job_runner runner = [&](const job& part, double share, const detail::filter_function& stand_in) {
      return feed(collector, part, share, stand_in, settings, progress);
    };
    const bool finished = detail::part_runner(join, groups, runner).run_for(collector);
    const auto report = [&] {
      stats.join_seconds = clock.seconds();
      if (finished) progress.finish();
      if (settings.stats != nullptr) *settings.stats = std::move(stats);
    };
    if constexpr (std::is_void_v<decltype(collector.finish())>) {
      collector.finish();
      report();
    } else {
      auto result = collector.finish();
      report();
      return result;
    }
  }

  template <output_collector Collector>
  bool feed(Collector& collector, const job& join, double share, const detail::filter_function& stand_in,
            const options& settings, detail::progress_meter& progress) const {
    auto session = verifier.start(join);
    const auto collect = [&](std::size_t worker, const found_pairs& pairs) {
      if constexpr (std::is_void_v<decltype(collector.add(worker, pairs))>) {
        collector.add(worker, pairs);
        return true;
      } else {
        return collector.add(worker, pairs);
      }
    };
    const auto find = [&](const pass& pairs, filter_context& context) {
      if (stand_in) {
        stand_in(pairs, context);
      } else if (join.similarity.threshold().numerator == 0) {
        detail::prove_every_pair(pairs, context);
      } else {
        filter.run(pairs, context);
      }
    };
    return detail::run_passes(join, share, find,
                              {session.setup(), [&](chunk& candidates) { session.submit(candidates); },
                               [&](chunk& candidates) { session.wait(candidates); }, collect},
                              settings, progress);
  }
};

template <filter_policy Filter, verifier_policy Verifier, output_policy Output>
joiner(Filter, Verifier, Output) -> joiner<Filter, Verifier, Output>;

/// A self-join with the default policies. The pairs are sorted by (left, right).
template <detail::self_input Rows>
[[nodiscard]] std::vector<match> self_join(Rows&& rows, const measure& similarity, const options& settings = {}) {
  return joiner<>{}.self_join(rows, similarity, settings);
}

/// A join of two collections with the default policies. The pairs are sorted by (left, right).
template <class Left, class Right>
  requires detail::paired_inputs<Left, Right>
[[nodiscard]] std::vector<match> join(Left&& left, Right&& right, const measure& similarity,
                                      const options& settings = {}) {
  return joiner<>{}.join(left, right, similarity, settings);
}

}  // namespace ssjoin
