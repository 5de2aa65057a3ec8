#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/simd/column_map.hpp>
#include <ssjoin/detail/simd/kernels.hpp>

namespace ssjoin::detail {

/// Writes the column and the weight of each of a set's `tokens`.
inline void weigh_columns(const collection& sets, std::span<const token_id> tokens, const column_map& map,
                          const kernel_table& kernels, weighted_column* out) noexcept {
  constexpr std::size_t piece = 64;
  const auto bytes = static_cast<std::uint32_t>(kernels.block_lanes / 8 / column_scale);
  const std::uint32_t* const weights = sets.weights().data();
  std::array<std::uint16_t, piece> which;
  for (std::size_t first = 0; first < tokens.size(); first += piece) {
    const std::span<const token_id> some = tokens.subspan(first, std::min(piece, tokens.size() - first));
    kernels.write_columns(map, some, which.data());
    for (std::size_t at = 0; at < some.size(); ++at)
      *out++ = {which[at] * bytes, static_cast<std::int32_t>(weights[some[at]])};
  }
}

}  // namespace ssjoin::detail
