// What an answer needs beyond `answer` if its Source may span ranks.
#pragma once

#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <ssjoin/communicator.hpp>
#include <ssjoin/detail/answer/answer.hpp>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/prepare/encode.hpp>
#include <ssjoin/detail/prepare/weight_classes.hpp>
#include <ssjoin/output/count.hpp>
#include <stdexcept>

namespace ssjoin::detail {

/// Ranks that disagree about the query would give a wrong answer, or wait for each other for ever.
template <std::integral... Rest>
void check_same_query(const communicator& ranks, const measure& similarity, Rest... rest) {
  std::array least{static_cast<std::uint64_t>(similarity.kind()),
                   similarity.threshold().numerator,
                   similarity.threshold().denominator,
                   similarity.alpha().numerator,
                   similarity.beta().numerator,
                   similarity.beta().denominator,
                   static_cast<std::uint64_t>(rest)...};
  std::array most = least;
  ranks.reduce(least, communicator::reduction::min);
  ranks.reduce(most, communicator::reduction::max);
  if (least != most)
    throw std::invalid_argument("all ranks must ask for the same join, measure, threshold, token type and Output");
}

/// Their order does not matter.
template <token_key Key>
void check_same_weights(const communicator& ranks, const own_weights<Key>& own) {
  std::uint64_t fingerprint = 0;
  for (std::size_t at = 0; ranks.size() > 1 && at < own.tokens().size(); ++at) {
    const Key token = own.tokens()[at];
    fingerprint += mix(hash_of(token) ^ std::bit_cast<std::uint64_t>(own.classes().weights[own.class_of(token)]));
  }
  if (!ranks.same(fingerprint)) throw std::invalid_argument("all ranks must have the same weights");
}

/// A base for an Output that says so of itself.
struct any_row_count_output {
  static constexpr bool any_row_count = true;
};

/// Outputs that never ask their job how many rows there are, which it can tell only up to `most_sets`.
template <output_policy Output>
inline constexpr bool takes_any_row_count =
    std::same_as<Output, output::count> || requires { requires Output::any_row_count; };
template <output::batch_callback Callback>
inline constexpr bool takes_any_row_count<output::for_each<Callback>> = true;

/// The threads and the clock of one answer. While it reports progress, it also looks out for another rank's failure.
class rank_session {
 public:
  static void check(const options& chosen, const communicator& ranks) {
    check_options(chosen);
    if (chosen.shard.count == 1 || !ranks.over_mpi()) return;
    throw std::invalid_argument("a join over MPI takes no shard: the ranks divide the work among themselves");
  }

  /// The options must outlive it.
  rank_session(const communicator& ranks, const options& chosen)
      : settings_(chosen), team_(chosen.threads, chosen.stop) {
    check(chosen, ranks);
    if (ranks.size() == 1) return;
    settings_.progress = [&ranks, &report = chosen.progress](double done) {
      if (done < 1) ranks.poll();
      if (report) report(done);
    };
  }

  [[nodiscard]] thread_team& team() noexcept { return team_; }

  /// Collective, within `communicator::together`. `by_key` is null without keys.
  template <join_source Source, filter_policy Filter, verifier_policy Verifier, output_policy Output>
  result_of<Output> answer(Source& source, const Filter& filter, const Verifier& verifier, Output& output,
                           const measure& similarity, key_partitioner by_key) {
    if (!takes_any_row_count<Output>)
      check_row_count(source.owners(0).total() + (source.self() ? 0 : source.owners(1).total()));
    return detail::answer(source, filter, verifier, output, similarity.in_units(source.weight_unit()),
                          {settings_, team_, clock_, by_key});
  }

 private:
  options settings_;
  stopwatch clock_;
  thread_team team_;
};

}  // namespace ssjoin::detail
