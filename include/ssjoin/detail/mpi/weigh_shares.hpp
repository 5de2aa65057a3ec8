// Weighted shares. Every rank holds the weight of every token, by its place in the common ranking.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/mpi/deal.hpp>
#include <ssjoin/detail/mpi/group.hpp>
#include <ssjoin/detail/mpi/ranked_rows.hpp>
#include <ssjoin/detail/prepare/weigher.hpp>
#include <ssjoin/weighted.hpp>
#include <stdexcept>
#include <utility>
#include <vector>

namespace ssjoin::detail::mpi {

inline void reduce_in_pieces(group& ranks, buffer<std::uint32_t>& values, MPI_Op operation) {
  constexpr std::size_t piece = std::size_t{1} << 20;
  for (std::size_t first = 0; first < values.size(); first += piece) {
    std::vector<std::uint64_t> wide(values.data() + first, values.data() + std::min(first + piece, values.size()));
    ranks.reduce(wide, operation);
    std::ranges::transform(wide, values.data() + first, [](std::uint64_t value) {
      return static_cast<std::uint32_t>(std::min<std::uint64_t>(value, ~std::uint32_t{0}));
    });
  }
}

/// Collective. Their order does not matter.
template <token_key Key>
void check_same_weights(group& ranks, const own_weights<Key>& own) {
  std::uint64_t print = 0;
  for (std::size_t at = 0; at < own.tokens().size(); ++at) {
    const Key token = own.tokens()[at];
    print += mix(hash_of(token) ^ std::bit_cast<std::uint64_t>(own.classes().weights[own.class_of(token)]));
  }
  if (!same_everywhere(ranks, std::array{print})) throw std::invalid_argument("all ranks must have the same weights");
}

inline double heaviest_row(const ranked_rows& rows, const buffer<std::uint32_t>& class_of_rank,
                           const weight_classes& classes, thread_team& team) {
  std::vector<double> most(team.size());
  for_pieces(team, rows.rows(), rows.tokens(), [&](std::size_t first, std::size_t last, std::size_t worker) {
    for (std::size_t row = first; row < last; ++row) {
      double total = 0;
      for (const token_id token : rows[row]) total += classes.weights[class_of_rank[token]];
      if (total > most[worker]) most[worker] = total;
    }
  });
  return std::ranges::max(most);
}

/// Collective. The weights are settled first, so that they can tell which rows need not travel.
inline shares deal_by_weight(group& ranks, ranked_rows rows, purpose goal, buffer<std::uint32_t> class_of_rank,
                             const weight_classes& classes, thread_team& team) {
  const rounding round = classes.rounding_for(ranks.most(heaviest_row(rows, class_of_rank, classes, team)));
  const auto weights = weights_of(std::move(class_of_rank), classes, round);
  goal.similarity = goal.similarity.in_units(round.unit());
  goal.weights = weights.get();
  shares dealt = deal_shares(ranks, std::move(rows), goal, team);
  for (share* side : {&dealt.left, &dealt.right}) {
    const id_range all{0, static_cast<set_id>(side->sets.size())};
    side->sets = collection(weigher<>(side->sets, all, all, team).arrange(weights).sets);
  }
  return dealt;
}

/// Collective: ranks the tokens, weighs them and deals the rows.
template <token_key Key, weight_source Weights>
shares deal_weighted(group& ranks, encoded<Key> input, const purpose& goal, const Weights& weights, thread_team& team) {
  if constexpr (weight_entries<Weights>) {
    const own_weights<widest_key<weighed_token<Weights>>> own(weights);
    check_same_weights(ranks, own);
    buffer<std::uint32_t> class_of_rank;
    const auto look_up = [&](const encoded<Key>& all, const buffer<token_id>& rank_of_code, token_id universe) {
      class_of_rank = buffer<std::uint32_t>(universe, 0);
      std::vector<bool> seen(all.rows.code_count);
      for (const std::uint32_t code : std::span(all.rows.codes).first(all.rows.tokens())) {
        if (!seen[code]) class_of_rank[rank_of_code[code]] = own.class_of(all.decode(code));
        seen[code] = true;
      }
    };
    ranked_rows rows = rank_own_rows(ranks, std::move(input), team, look_up);
    reduce_in_pieces(ranks, class_of_rank, MPI_MAX);
    return deal_by_weight(ranks, std::move(rows), goal, std::move(class_of_rank), own.classes(), team);
  } else {
    ranked_rows rows = rank_own_rows(ranks, std::move(input), team);
    buffer<std::uint32_t> frequencies(rows.known.universe, 0);
    for (std::size_t row = 0; row < rows.rows(); ++row) {
      for (const token_id token : rows[row]) ++frequencies[token];
    }
    reduce_in_pieces(ranks, frequencies, MPI_SUM);
    const weight_classes classes = weight_classes::by_idf(ranks.sum(rows.rows()), frequencies);
    return deal_by_weight(ranks, std::move(rows), goal, std::move(frequencies), classes, team);
  }
}

}  // namespace ssjoin::detail::mpi
