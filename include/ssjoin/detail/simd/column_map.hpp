#pragma once

#include <algorithm>
#include <bit>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <ssjoin/collection.hpp>

namespace ssjoin::detail {

/// A column is named by its index times this, so that the index needs no shift of its own to become an address.
inline constexpr std::uint32_t column_scale = 8;

/// Gives each token a column. If there are too few, frequent tokens keep their own and rare ones share, which can
/// hide a miss but never make one up.
struct column_map {
  /// Fills a probe's last round: no set lacks it.
  static constexpr std::uint16_t never_lacked = 0;
  /// For the tokens that are in one set only: every other set lacks them.
  static constexpr std::uint16_t always_lacked = column_scale;

  static constexpr std::uint32_t reserved = 2;

  column_map(const collection& sets, std::uint32_t columns) noexcept
      : column_map({sets.first_shared_token(), sets.universe()}, columns) {}

  /// There are no higher tokens than these, and lower ones are always lacked.
  column_map(id_range mapped, std::uint32_t columns) noexcept : first_shared_token(mapped.first) {
    const std::uint32_t tokens = mapped.size();
    const std::uint32_t own = tokens <= columns ? tokens : columns - std::bit_floor((columns + 1) / 2);
    const std::uint32_t shared = tokens <= columns ? 0 : columns - own;
    first_own_token = mapped.last - own;
    shared_mask = std::max(shared, 1U) - 1;
    own_shift = shared - first_own_token;
    size = reserved + shared + own;
    assert((size - 1) * column_scale <= 0xFFFF && "a column is named in 16 bits");
    first_own_column = static_cast<std::uint16_t>((reserved + shared) * column_scale);
  }

  [[nodiscard]] bool shares_columns() const noexcept { return first_own_token != first_shared_token; }

  token_id first_shared_token;
  token_id first_own_token = 0;
  /// After the reserved columns, a shared token's index is `token & shared_mask`, and an own one's `token + own_shift`.
  std::uint32_t shared_mask = 0;
  std::uint32_t own_shift = 0;
  std::size_t size = 0;
  /// Lower columns are shared or reserved.
  std::uint16_t first_own_column = 0;
};

}  // namespace ssjoin::detail
