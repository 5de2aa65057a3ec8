#pragma once

#include <cstddef>
#include <memory>
#include <ssjoin/chunk.hpp>
#include <ssjoin/detail/basics/compiler.hpp>
#include <ssjoin/detail/basics/function_ref.hpp>
#include <ssjoin/detail/basics/phrase.hpp>
#include <ssjoin/detail/basics/progress_meter.hpp>
#include <ssjoin/detail/partition/part.hpp>
#include <ssjoin/detail/verify/any_session.hpp>
#include <ssjoin/options.hpp>
#include <ssjoin/policies.hpp>
#include <type_traits>
#include <vector>

namespace ssjoin::detail {

inline void check_chunk_size(std::size_t size, std::size_t least) {
  if (size < least || size > chunk::most_capacity) {
    reject_argument({"the chunk size is ", size, ", but must be from 1 to ", chunk::most_capacity});
  }
}

inline void check_options(const options& settings) {
  check_chunk_size(settings.chunk_size, 0);
  if (settings.shard.index >= settings.shard.count) {
    reject_argument({"the shard index is ", settings.shard.index, ", but must be below the number of shards, ",
                     settings.shard.count});
  }
}

/// Returns false if the collector has had enough.
template <output_collector Collector>
bool add_to(Collector& collector, std::size_t worker, const found_pairs& pairs) {
  if constexpr (std::is_void_v<decltype(collector.add(worker, pairs))>) {
    collector.add(worker, pairs);
    return true;
  } else {
    return collector.add(worker, pairs);
  }
}

/// Cuts a part by its groups, and gives each piece to the visitor.
using key_partitioner = bool (*)(const part&, part_visitor);

/// The local join: Filter, Verifier and Output at work together, on one part after another. Sets are compared nowhere
/// else. It keeps the Verifier's session and the chunks from part to part, if the session allows.
class pipeline {
 public:
  /// The policies must outlive it. With `all_threads`, even a tiny part gets the whole team.
  template <filter_policy Filter, verifier_policy Verifier>
  pipeline(const Filter& filter, const Verifier& verifier, key_partitioner by_key, progress_meter& progress,
           bool all_threads) noexcept
      : filter_(filter, [](const Filter& own, const pass& pairs, const pass* mirror,
                           filter_context& context) { run_filter(own, pairs, mirror, context); }),
        start_verifier_(verifier, [](const Verifier& own, const job& join) { return any_session::start(own, join); }),
        by_key_(by_key),
        progress_(progress),
        all_threads_(all_threads),
        default_policies_(is_default(filter) && is_default(verifier)) {}

  /// The caller chose no Filter and no Verifier, so a part may have a `search`.
  [[nodiscard]] bool default_policies() const noexcept { return default_policies_; }

  /// Gives `receive` the pairs by their positions. Returns false if that ended the part early.
  SSJOIN_CORE bool run(const part& work, pair_receiver receive);

 private:
  /// Chunks may lie in the session's memory, so they come after it and go first.
  struct started_verifier {
    any_session session;
    verifier_setup setup;
    bool weighted;
    std::vector<chunk> chunks;
  };

  SSJOIN_CORE std::unique_ptr<started_verifier> verifier_for(const job& join);
  SSJOIN_CORE bool run_piece(const part& work, pair_receiver receive);
  SSJOIN_CORE bool run_passes(const part& work, started_verifier& verifier, pair_receiver receive) const;

  function_ref<void(const pass&, const pass*, filter_context&)> filter_;
  function_ref<any_session(const job&)> start_verifier_;
  key_partitioner by_key_;
  progress_meter& progress_;
  bool all_threads_;
  bool default_policies_;
  std::unique_ptr<started_verifier> kept_;
};

}  // namespace ssjoin::detail

#ifndef SSJOIN_COMPILED
#include <ssjoin/detail/pipeline/pipeline.ipp>
#endif
