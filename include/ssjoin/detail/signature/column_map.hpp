#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <ssjoin/collection.hpp>

namespace ssjoin::detail {

/// A column is named by its index times this, so that the index needs no shift of its own to become an address.
inline constexpr std::uint32_t column_scale = 8;

/// Gives each token a column. If there are too few, frequent tokens keep their own and rare ones share, which can
/// hide a miss but never make one up.
class column_map {
 public:
  /// Fills a probe's last round: no set lacks it.
  static constexpr std::uint16_t never_lacked = 0;
  /// For the tokens that are in one set only: every other set lacks them.
  static constexpr std::uint16_t always_lacked = column_scale;

  column_map(const collection& sets, std::uint32_t columns) noexcept : first_shared_token_(sets.first_shared_token()) {
    const std::uint32_t tokens = sets.universe() - first_shared_token_;
    const std::uint32_t own = tokens <= columns ? tokens : columns - std::bit_floor((columns + 1) / 2);
    const std::uint32_t shared = tokens <= columns ? 0 : columns - own;
    first_own_token_ = sets.universe() - own;
    shared_mask_ = std::max(shared, 1U) - 1;
    own_shift_ = shared - first_own_token_;
    first_own_column_ = static_cast<std::uint16_t>((reserved + shared) * column_scale);
    size_ = reserved + shared + own;
  }

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] bool shares_columns() const noexcept { return first_own_token_ != first_shared_token_; }

  /// Lower columns are shared or reserved.
  [[nodiscard]] std::uint16_t first_own_column() const noexcept { return first_own_column_; }

  /// The column's index times `column_scale`.
  std::uint16_t operator()(token_id token) const noexcept {
    const std::uint32_t index = token >= first_own_token_ ? token + own_shift_ : token & shared_mask_;
    return static_cast<std::uint16_t>(token < first_shared_token_ ? always_lacked : (reserved + index) * column_scale);
  }

 private:
  static constexpr std::uint32_t reserved = 2;
  token_id first_shared_token_;
  token_id first_own_token_ = 0;
  std::uint32_t shared_mask_ = 0;
  std::uint32_t own_shift_ = 0;
  std::uint32_t size_ = 0;
  std::uint16_t first_own_column_ = 0;
};

}  // namespace ssjoin::detail
