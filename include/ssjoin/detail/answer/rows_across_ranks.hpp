// A join of rows that lie on many ranks, from the caller's rows to this rank's result.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/answer/across_ranks.hpp>
#include <ssjoin/detail/output/sorted_pairs.hpp>
#include <ssjoin/detail/records/vocabulary.hpp>
#include <ssjoin/detail/source/inputs.hpp>
#include <ssjoin/detail/source/record_source.hpp>
#include <ssjoin/output/select.hpp>
#include <ssjoin/weighted.hpp>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

namespace ssjoin::detail {

/// Collective. `weights` is `idf`, a table, or null.
template <token_key Key, std::copy_constructible Weights>
record_store store_encoded(encoded<Key> input, bool self, const Weights* weights, workspace& space, thread_team& team) {
  const auto store = [&](weighting kind, const auto& class_of) {
    const auto spell = [&](std::uint32_t code, std::string& scratch) -> std::string_view {
      if constexpr (std::same_as<Key, std::string_view>) {
        return input.decode(code);
      } else {
        return scratch = bytes_of(input.decode(code));
      }
    };
    return store_rows(std::move(input.rows), self, false, kind, space, team, spell, class_of,
                      [](std::size_t) { return ""; });
  };
  if constexpr (weight_entries<Weights>) {
    const own_weights<widest_key<weighed_token<Weights>>> own(*weights);
    check_same_weights(space.ranks, own);
    return store({false, &own.classes()}, [&](std::uint32_t code) { return own.class_of(input.decode(code)); });
  } else {
    return store({weights != nullptr}, [](std::uint32_t) { return 0U; });
  }
}

template <any_measure Similarity>
const auto* weights_of_measure(const Similarity& similarity) noexcept {
  if constexpr (is_weighted<Similarity>) {
    return &similarity.weights;
  } else {
    return static_cast<const idf_weights*>(nullptr);
  }
}

/// Collective. A self-join has no `right` rows.
template <filter_policy Filter, verifier_policy Verifier, output_policy Output, any_measure Similarity, join_input Left,
          join_input Right>
result_of<Output> join_across_ranks(communicator& ranks, const Filter& filter, const Verifier& verifier, Output& output,
                                    const Similarity& similarity, options settings, Left& left, Right& right, bool self,
                                    const tuning& tuned = {}) {
  using key = key_for<input_token<Left>, input_token<Right>>;
  return ranks.together([&] {
    const measure plain = plain_measure(similarity);
    const auto* const weights = weights_of_measure(similarity);
    const communicator::machine_share machine = ranks.share_of_machine();
    if (settings.threads == 0) settings.threads = machine.cores;
    rank_session session(ranks, settings);
    check_same_query(ranks, plain, weights != nullptr, weight_entries<std::remove_cvref_t<decltype(*weights)>>, self,
                     static_cast<int>(Output::need), planning_collector<collector_of<Output>>,
                     std::same_as<Output, output::select>, std::same_as<Output, output::count>,
                     std::same_as<key, std::string_view> ? 0 : sizeof(key) + std::is_signed_v<key>);
    workspace space(ranks, memory_limit(0), {}, tuned);
    space.limit.share_with(machine.ranks);
    const auto encoded_rows = [&] {
      auto&& left_rows = rows_of(left, session.team());
      auto&& right_rows = rows_of(right, session.team());
      return encode<key>(left_rows, right_rows, session.team());
    };
    record_source source(store_encoded(encoded_rows(), self, weights, space, session.team()));
    const auto answer = [&](auto& own) {
      if constexpr (is_weighted<Similarity>) {
        return session.answer(source, filter_for_weights<Filter>{filter}, verifier_for_weights<Verifier>{verifier}, own,
                              plain, nullptr);
      } else {
        return session.answer(source, filter, verifier, own, plain, nullptr);
      }
    };
    if constexpr (std::same_as<Output, output::select>) {
      sorted_pairs sorted{space, source.owners(0).own(), true};
      return answer(sorted).rest();
    } else {
      return answer(output);
    }
  });
}

template <filter_policy Filter, verifier_policy Verifier, output_policy Output, any_measure Similarity, join_input Rows>
result_of<Output> self_join_across_ranks(communicator& ranks, const Filter& filter, const Verifier& verifier,
                                         Output& output, const Similarity& similarity, const options& settings,
                                         Rows& rows) {
  const std::span<const std::span<const input_token<Rows>>> none;
  return join_across_ranks(ranks, filter, verifier, output, similarity, settings, rows, none, true);
}

}  // namespace ssjoin::detail
