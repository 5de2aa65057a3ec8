#pragma once

#include <cstddef>
#include <ssjoin/detail/answer/answer.hpp>
#include <ssjoin/detail/basics/stopwatch.hpp>
#include <ssjoin/detail/partition/by_key.hpp>
#include <ssjoin/detail/source/inputs.hpp>
#include <ssjoin/detail/source/set_source.hpp>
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
#include <ssjoin/weighted.hpp>
#include <type_traits>
#include <utility>
#include <vector>

namespace ssjoin {

/// A join made of three policies. The pairs are the same for every choice; the Output decides what is returned.
/// An input is a range of ranges of integers or of strings, or `prepared` data, or either of them `keyed`.
/// The similarity is a `measure`, or one that is `weighted`.
template <filter_policy Filter = filter::signature, verifier_policy Verifier = verifier::cpu,
          output_policy Output = output::select>
struct joiner {
  Filter filter{};
  Verifier verifier{};
  /// Mutable, so that a const joiner can hold a callback with state.
  mutable Output output{};

  /// Every pair of rows that reaches the threshold: once, with `left < right`, or for a one-sided measure each
  /// direction that does.
  template <detail::self_input Rows, detail::any_measure Similarity = measure>
  [[nodiscard]] auto self_join(Rows&& rows, const Similarity& similarity, const options& settings = {}) const {
    detail::check_options(settings);
    const detail::stopwatch clock;
    thread_team team(settings.threads, settings.stop);
    const auto ready = detail::ready_for_self_join(detail::without_keys(rows), team);
    const auto groups = detail::group_rows(rows, ready.size());
    return weigh_and_run(ready, ready.ids(), similarity, groups,
                         {settings, team, clock, detail::partitioner_for(groups)});
  }

  /// Every pair of a left and a right row that reaches the threshold.
  template <class Left, class Right, detail::any_measure Similarity = measure>
    requires detail::paired_inputs<Left, Right>
  [[nodiscard]] auto join(Left&& left, Right&& right, const Similarity& similarity,
                          const options& settings = {}) const {
    detail::check_options(settings);
    const detail::stopwatch clock;
    thread_team team(settings.threads, settings.stop);
    const auto [first, second] = detail::ready_for_join(detail::without_keys(left), detail::without_keys(right), team);
    const auto groups = detail::group_rows(left, first.size(), right, second.size());
    return weigh_and_run(first, second.ids(), similarity, groups,
                         {settings, team, clock, detail::partitioner_for(groups)});
  }

 private:
  template <token_type Token, detail::any_measure Similarity, detail::grouping Groups>
  auto weigh_and_run(const prepared<Token>& left, id_range right, const Similarity& similarity, const Groups& groups,
                     const detail::occasion& now) const {
    if constexpr (detail::is_weighted<Similarity>) {
      static_assert(weighted_filter<Filter>, "a Filter takes weights only if it has `run_weighted`");
      static_assert(weighted_verifier<Verifier>, "a Verifier takes weights only if it has `start_weighted`");
      detail::weighed_sets heavy = detail::weigh(left, right, similarity.weights, now.team);
      const collection sets(std::move(heavy.sets));
      return run(detail::filter_for_weights<Filter>{filter}, detail::verifier_for_weights<Verifier>{verifier}, sets,
                 heavy.left, heavy.right, similarity.similarity.in_units(sets.weight_unit()), groups, now);
    } else {
      return run(filter, verifier, left.sets(), left.ids(), right, similarity, groups, now);
    }
  }

  template <filter_policy Filtering, verifier_policy Verifying, detail::grouping Groups>
  auto run(const Filtering& filtering, const Verifying& verifying, const collection& sets, id_range left,
           id_range right, const measure& similarity, const Groups& groups, const detail::occasion& now) const {
    if constexpr (detail::planning_collector<detail::collector_of<Output>>) {
      detail::lazily<Output, communicator> alone;
      detail::lazily<Output, detail::workspace> space(alone, memory_limit::none());
      detail::set_source<> source(sets, left, right, groups.view(), &space);
      return detail::answer(source, filtering, verifying, output, similarity, now);
    } else {
      detail::set_source<> source(sets, left, right, groups.view());
      return detail::answer(source, filtering, verifying, output, similarity, now);
    }
  }
};

template <filter_policy Filter, verifier_policy Verifier, output_policy Output>
joiner(Filter, Verifier, Output) -> joiner<Filter, Verifier, Output>;

/// A self-join with the default policies. The pairs are sorted by (left, right).
template <detail::self_input Rows, detail::any_measure Similarity = measure>
[[nodiscard]] std::vector<match> self_join(Rows&& rows, const Similarity& similarity, const options& settings = {}) {
  return joiner<>{}.self_join(rows, similarity, settings);
}

/// A join of two collections with the default policies. The pairs are sorted by (left, right).
template <class Left, class Right, detail::any_measure Similarity = measure>
  requires detail::paired_inputs<Left, Right>
[[nodiscard]] std::vector<match> join(Left&& left, Right&& right, const Similarity& similarity,
                                      const options& settings = {}) {
  return joiner<>{}.join(left, right, similarity, settings);
}

}  // namespace ssjoin
