// A join across ranks, from the caller's rows to this rank's result.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <ssjoin/detail/basics/progress_meter.hpp>
#include <ssjoin/detail/mpi/deal.hpp>
#include <ssjoin/detail/mpi/group.hpp>
#include <ssjoin/detail/mpi/outputs.hpp>
#include <ssjoin/detail/mpi/rank_work.hpp>
#include <ssjoin/detail/mpi/ring.hpp>
#include <ssjoin/detail/mpi/row_answers.hpp>
#include <ssjoin/detail/mpi/weigh_shares.hpp>
#include <ssjoin/detail/pipeline/inputs.hpp>
#include <ssjoin/detail/pipeline/pipeline.hpp>
#include <string_view>
#include <type_traits>
#include <utility>

namespace ssjoin::detail::mpi {

/// Collective. `for_rows` says that the Output is one of `row_answers`.
template <token_key Key, any_measure Similarity>
shares deal_for(encoded<Key> input, const Similarity& similarity, bool self, bool for_rows, rank_work& work) {
  const purpose goal{plain_measure(similarity), self, for_rows};
  if constexpr (is_weighted<Similarity>) {
    return deal_weighted(work.ranks, std::move(input), goal, similarity.weights, work.team);
  } else {
    return deal_shares(work.ranks, rank_own_rows(work.ranks, std::move(input), work.team), goal, work.team);
  }
}

/// Collective: gives the collector every pair that this rank is to find.
template <filter_policy Filter, verifier_policy Verifier, output_collector Collector>
void join_shares(const Filter& filter, const Verifier& verifier, Collector& collector, const job& whole, bool self,
                 shares own, rank_work& work) {
  constexpr bool by_meetings = meeting_collector<Collector>;
  if constexpr (by_meetings) collector.stand_ins = std::move(own.stand_ins);
  renumbered<Collector> output{collector};
  pipeline stages(filter, verifier, output, true);
  const auto join_locally = [&](const meeting& sides, const std::function<void(double)>& on_progress) {
    if constexpr (by_meetings) {
      collector.begin(sides);
    } else {
      output.renumber = {sides.left_rows, sides.right_rows, self && whole.similarity.symmetric()};
    }
    const part local{{*sides.sets,
                      sides.left,
                      sides.right,
                      whole.similarity,
                      whole.need,
                      whole.chunk_size,
                      whole.workers,
                      work.team,
                      work.stats,
                      {},
                      &whole}};
    const std::size_t first_plan = work.stats.plan.size();
    progress_meter progress(on_progress);
    if (!stages.run(local, progress)) throw satisfied{};
    progress.finish();
    if (first_plan != 0) work.stats.plan.resize(first_plan);
    if constexpr (by_meetings) collector.end(sides);
  };
  const auto end_round = [&] {
    if constexpr (by_meetings) collector.end_round();
  };
  ring rounds(work.ranks, whole.similarity, work.team,
              {join_locally, [&](double part) { work.progress.advance(part); }, end_round});
  self ? rounds.self_join(own.left) : rounds.join(own.left, own.right);
}

/// Collective. `deal(work)` returns this rank's shares.
template <filter_policy Filter, verifier_policy Verifier, output_policy Output, std::invocable<rank_work&> Deal>
auto join_dealt(group& ranks, const Filter& filter, const Verifier& verifier, Output& output, const measure& similarity,
                bool self, const options& settings, const Deal& deal) {
  return answer_together(ranks, output, settings, [&](rank_work& work, const auto& start) {
    shares own = deal(work);
    work.stats.prepare_seconds = work.clock.seconds();
    if constexpr (answers_for_rows<Output>) output.own_rows = own.stand_ins.size();
    auto& started =
        start({own.left.all_rows, own.right.all_rows, self, similarity.in_units(own.left.sets.weight_unit())});
    join_shares(filter, verifier, started.collector, started.whole, self, std::move(own), work);
  });
}

template <any_measure Similarity>
constexpr int kind_of_weights() noexcept {
  if constexpr (is_weighted<Similarity>) {
    return weight_entries<std::remove_cvref_t<decltype(std::declval<Similarity>().weights)>> ? 2 : 1;
  } else {
    return 0;
  }
}

/// Collective. A self-join has no `right` rows.
template <filter_policy Filter, verifier_policy Verifier, output_policy Output, any_measure Similarity, join_input Left,
          join_input Right>
auto collective_join(group& ranks, const Filter& filter, const Verifier& verifier, Output& output,
                     const Similarity& similarity, const options& settings, Left& left, Right& right, bool self) {
  using key = key_for<input_token<Left>, input_token<Right>>;
  const measure plain = plain_measure(similarity);
  const auto encode_inputs = [&](thread_team& team) {
    auto&& left_rows = rows_of(left, team);
    auto&& right_rows = rows_of(right, team);
    return encode<key>(left_rows, right_rows, team);
  };
  const auto deal = [&](rank_work& work) {
    check_same_query(ranks, plain, kind_of_weights<Similarity>(), self, static_cast<int>(Output::need),
                     answers_for_rows<Output>,
                     std::same_as<key, std::string_view> ? 0 : sizeof(key) + std::is_signed_v<key>);
    return deal_for(encode_inputs(work.team), similarity, self, answers_for_rows<Output>, work);
  };
  if constexpr (is_weighted<Similarity>) {
    return join_dealt(ranks, filter_for_weights<Filter>{filter}, verifier_for_weights<Verifier>{verifier}, output,
                      plain, self, settings, deal);
  } else {
    return join_dealt(ranks, filter, verifier, output, plain, self, settings, deal);
  }
}

template <filter_policy Filter, verifier_policy Verifier, output_policy Output, any_measure Similarity, join_input Rows>
auto collective_self_join(group& ranks, const Filter& filter, const Verifier& verifier, Output& output,
                          const Similarity& similarity, const options& settings, Rows& rows) {
  const std::span<const std::span<const input_token<Rows>>> none;
  return collective_join(ranks, filter, verifier, output, similarity, settings, rows, none, true);
}

}  // namespace ssjoin::detail::mpi
