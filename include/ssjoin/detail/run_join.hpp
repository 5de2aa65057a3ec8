// Cuts a join into passes and runs the Filter on each.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <numeric>
#include <span>
#include <ssjoin/detail/pipeline.hpp>
#include <ssjoin/detail/progress_meter.hpp>
#include <ssjoin/detail/scatter.hpp>
#include <ssjoin/detail/stopwatch.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/options.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/sink.hpp>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace ssjoin::detail {

inline void check_chunk_size(std::size_t size, std::size_t least) {
  if (size < least || size > chunk::most_capacity) {
    throw std::invalid_argument("the chunk size is " + std::to_string(size) + ", but must be from 1 to " +
                                std::to_string(chunk::most_capacity));
  }
}

inline void check_options(const options& settings) {
  check_chunk_size(settings.chunk_size, 0);
  if (settings.shard.index >= settings.shard.count) {
    throw std::invalid_argument("the shard index is " + std::to_string(settings.shard.index) +
                                ", but must be below the number of shards, " + std::to_string(settings.shard.count));
  }
}

/// Hands over the pairs of one probe with every set of a block as proven.
inline void prove_all(set_id probe, std::span<const set_id> block, sink& out) {
  static constexpr auto ones = [] {
    std::array<std::uint64_t, 256> words{};
    words.fill(~std::uint64_t{0});
    return words;
  }();
  out.tested(block.size());
  while (block.size() >= 64) {
    const std::size_t words = std::min(block.size() / 64, ones.size());
    out.proven({{&probe, 1}, block.first(words * 64), std::span(ones).first(words)});
    block = block.subspan(words * 64);
  }
  const std::uint64_t rest = (std::uint64_t{1} << block.size()) - 1;
  if (rest != 0) out.proven({{&probe, 1}, block, {&rest, 1}});
}

/// Stands in for the Filter at threshold 0, where even sets that share nothing match.
inline void prove_every_pair(const pass& pairs, filter_context& context) {
  constexpr std::size_t probes_in_task = 64;
  const id_range shorter = pairs.shorter();
  std::vector<set_id> ids(pairs.longer().size());
  std::iota(ids.begin(), ids.end(), pairs.longer().first);
  context.produce(divide_up(shorter.size(), probes_in_task), [&](std::size_t task, sink& out) {
    const std::size_t last = std::min<std::size_t>(shorter.size(), (task + 1) * probes_in_task);
    for (std::size_t at = task * probes_in_task; at < last; ++at) {
      const auto probe = static_cast<set_id>(shorter.first + at);
      const id_range partners = pairs.partners(probe);
      if (partners.empty()) continue;
      prove_all(probe, std::span(ids).subspan(partners.first - pairs.longer().first, partners.size()), out);
    }
  });
}

using filter_function = std::function<void(const pass&, filter_context&)>;

/// `share` is how much of the caller's join this job is. Returns false if the Output ended it early.
inline bool run_passes(const job& join, double share, const filter_function& filter, stages steps,
                       const options& settings, progress_meter& progress) {
  // Unless the caller insists, a tiny join is not worth starting threads for.
  constexpr std::size_t tokens_worth_a_thread = 1024;
  const std::size_t worthwhile = (join.sets.tokens().size() + join.sets.size()) / tokens_worth_a_thread + 1;
  const std::size_t producers = settings.threads != 0 ? join.team.size() : std::min(join.team.size(), worthwhile);
  check_chunk_size(steps.setup.chunk_size, 1);

  const stopwatch clock;
  pipeline flow(join, std::move(steps), producers, progress);
  const int passes = join.self() && join.similarity.symmetric() ? 1 : 2;
  bool finished = true;
  try {
    for (int number = 0; number < passes && !join.left.empty() && !join.right.empty(); ++number) {
      const pass pairs(join, number == 0, settings.shard);
      flow.begin_pass(join.self() ? number == 1 : join.left.first > join.right.first, share / passes);
      filter(pairs, flow);
    }
    join.stats.filter_seconds += clock.seconds();
    flow.finish();
    join.team.poll();
  } catch (const output_satisfied&) {
    flow.join_device_threads();
    join.team.recover();
    finished = false;
  }
  flow.write_counts(join.stats);
  return finished;
}

}  // namespace ssjoin::detail
