// Takes one Output along the route.
#pragma once

#include <concepts>
#include <cstddef>
#include <ssjoin/detail/basics/stopwatch.hpp>
#include <ssjoin/detail/route/route.hpp>
#include <ssjoin/options.hpp>
#include <ssjoin/output/for_each.hpp>
#include <ssjoin/policies.hpp>
#include <ssjoin/version.hpp>
#include <type_traits>
#include <utility>

namespace ssjoin::detail {

template <output_policy Output>
using collector_of = decltype(std::declval<Output&>().start(std::declval<const job&>()));

template <output_policy Output>
using result_of = decltype(std::declval<collector_of<Output>&>().finish());

/// What an answer has from its caller.
struct occasion {
  const options& settings;
  thread_team& team;
  const stopwatch& since_start;
  /// Null without keys, so that a program that has none compiles none of their code.
  key_partitioner by_key;
};

/// Returns false if the Output, on any rank, has had enough.
template <join_source Source, output_collector Collector>
bool collect(const route<Source>& way, Collector& collector) {
  const pair_receiver receive(collector, [](Collector& own, std::size_t worker, const found_pairs& pairs) {
    return add_to(own, worker, pairs);
  });
  if constexpr (planning_collector<Collector>) {
    collector.run(way);
    return true;
  } else if constexpr (!Source::distributed) {
    return way.local.run(way.source.whole_part(way.whole), receive);
  } else {
    auto& ranks = way.source.space().ranks;
    request wanted{way.whole.similarity};
    if constexpr (requires { collector.reserved_bytes(); }) {
      if (!way.source.in_memory()) wanted.reserved = collector.reserved_bytes();
    }
    const bool finished = ranks.together_until([&] { return way.join(wanted, receive); });
    if (!finished) way.whole.team.recover();
    if constexpr (requires { collector.merge(ranks); }) collector.merge(ranks);
    return finished;
  }
}

/// The measure is in the units of any weights. Across ranks, it runs within `communicator::together`.
template <join_source Source, filter_policy Filter, verifier_policy Verifier, output_policy Output>
result_of<Output> answer(Source& source, const Filter& filter, const Verifier& verifier, Output& output,
                         const measure& similarity, const occasion& now) {
  const options& settings = now.settings;
  statistics stats{
      .prepare_seconds = now.since_start.seconds(), .threads = now.team.size(), .instruction_set = instruction_set()};
  const job whole{source.sets(),       source.ids(0),       source.ids(1), similarity, Output::need,
                  settings.chunk_size, now.team.size() + 1, now.team,      stats,      settings.shard};
  progress_meter progress(settings.progress, &settings.stage);
  auto collector = output.start(whole);
  bool finished = true;
  {
    pipeline local(filter, verifier, now.by_key, progress, settings.threads != 0);
    finished = collect(route<Source>{source, whole, local, progress}, collector);
  }
  const auto report = [&] {
    stats.join_seconds = now.since_start.seconds() - stats.prepare_seconds;
    if constexpr (Source::distributed) {
      stats.route.spilled_bytes = source.space().spilled_bytes();
      stats.route.exchange = source.space().ranks.size() > 1  ? "mpi"
                             : stats.route.spilled_bytes != 0 ? "files"
                                                              : "memory";
    }
    if (finished) progress.finish();
    if (settings.stats != nullptr) *settings.stats = std::move(stats);
  };
  if constexpr (std::is_void_v<result_of<Output>>) {
    collector.finish();
    report();
  } else {
    auto result = collector.finish();
    if constexpr (std::same_as<result_of<Output>, output::streamed>) result.finished = finished;
    report();
    return result;
  }
}

}  // namespace ssjoin::detail
