#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/stopwatch.hpp>
#include <ssjoin/detail/filter/unfiltered.hpp>
#include <ssjoin/detail/pipeline/chunk_flow.hpp>
#include <ssjoin/detail/pipeline/pipeline.hpp>
#include <ssjoin/pass.hpp>
#include <utility>

namespace ssjoin::detail {

SSJOIN_CORE bool pipeline::run(const part& work, pair_receiver receive) {
  if (by_key_ == nullptr) return run_piece(work, receive);
  work.join.stats.route.by_key = true;
  return by_key_(work, [&](const part& piece) { return run_piece(piece, receive); });
}

SSJOIN_CORE bool pipeline::run_piece(const part& work, pair_receiver receive) {
  // Held here meanwhile, so that an exception ends the session before it ends the part.
  std::unique_ptr<started_verifier> verifier = verifier_for(work.join);
  const bool finished = run_passes(work, *verifier, receive);
  if (verifier->session.resumable()) kept_ = std::move(verifier);
  return finished;
}

SSJOIN_CORE std::unique_ptr<pipeline::started_verifier> pipeline::verifier_for(const job& join) {
  if (kept_ && kept_->weighted == join.sets.weighted() && kept_->session.resume(join)) return std::move(kept_);
  kept_.reset();
  any_session session = start_verifier_(join);
  const verifier_setup setup = session.setup();
  check_chunk_size(setup.chunk_size, 1);
  return std::make_unique<started_verifier>(started_verifier{std::move(session), setup, join.sets.weighted(), {}});
}

SSJOIN_CORE bool pipeline::run_passes(const part& work, started_verifier& verifier, pair_receiver receive) const {
  const job& join = work.join;
  const std::size_t worthwhile = (join.sets.tokens().size() + join.sets.size()) / cost::parts::tokens_for_a_thread + 1;
  const std::size_t producers = all_threads_ ? join.team.size() : std::min(join.team.size(), worthwhile);

  const stopwatch clock;
  chunk_flow flow(join, verifier.session, verifier.setup, verifier.chunks, receive, producers, progress_);
  const int passes = work.search != nullptr || (join.self() && join.similarity.symmetric()) ? 1 : 2;
  bool finished = true;
  try {
    for (int number = 0; number < passes && !join.left.empty() && !join.right.empty(); ++number) {
      const pass pairs(join, number == 0, join.shard);
      flow.begin_pass(join.self() ? number == 1 : join.left.first > join.right.first, work.share / passes);
      if (work.only != nullptr) {
        list_small_groups(*work.only, pairs, flow);
      } else if (work.search != nullptr) {
        (*work.search)(join, flow);
      } else if (join.similarity.threshold().numerator == 0) {
        prove_every_pair(pairs, flow);
      } else if (!join.self() && join.similarity.symmetric()) {
        const pass mirror(join, false, join.shard);
        filter_(pairs, &mirror, flow);
        break;
      } else {
        filter_(pairs, nullptr, flow);
      }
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
