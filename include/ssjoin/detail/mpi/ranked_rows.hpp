// A rank's own rows in the common ranking of the tokens, before any of them travels.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/mpi/group.hpp>
#include <ssjoin/detail/mpi/vocabulary.hpp>
#include <ssjoin/detail/prepare/encode.hpp>
#include <ssjoin/detail/prepare/rank.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>
#include <ssjoin/thread_team.hpp>
#include <utility>

namespace ssjoin::detail::mpi {

/// Each row starts with its `sizes` distinct tokens, in order.
struct ranked_rows : coded_rows {
  buffer<std::uint32_t> sizes;
  vocabulary known;

  [[nodiscard]] std::span<const token_id> operator[](std::size_t row) const noexcept {
    return {codes.data() + offsets[row], sizes[row]};
  }
};

/// Collective. `ranked(input, rank_of_code, universe)` gets the last look at the tokens themselves.
template <token_key Key, std::invocable<const encoded<Key>&, const buffer<token_id>&, token_id> Ranked>
ranked_rows rank_own_rows(group& ranks, encoded<Key> input, thread_team& team, const Ranked& ranked) {
  ranking order;
  order.rank_of_code = count_codes(input.rows, team);
  const vocabulary known = rank_everywhere(ranks, order.rank_of_code, input.decode, team);
  ranked(input, order.rank_of_code, known.universe);
  input.decode = {};
  buffer<std::uint32_t> sizes = rank_rows(input.rows, order, choose_kernels(), team);
  return {std::move(input.rows), std::move(sizes), known};
}

template <token_key Key>
ranked_rows rank_own_rows(group& ranks, encoded<Key> input, thread_team& team) {
  return rank_own_rows(ranks, std::move(input), team, [](const auto&...) {});
}

}  // namespace ssjoin::detail::mpi
