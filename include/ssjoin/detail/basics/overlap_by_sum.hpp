#pragma once

#include <algorithm>
#include <cstdint>
#include <ssjoin/detail/basics/compiler.hpp>
#include <ssjoin/measure.hpp>

namespace ssjoin::detail {

/// `measure::least_overlap` with no division, for Jaccard and Dice, where it is a share of the sum of the sizes.
class overlap_by_sum {
 public:
  explicit overlap_by_sum(const measure& similarity) noexcept {
    const auto [p, q] = similarity.threshold();
    const bool dice = similarity.kind() == measure_kind::dice;
    if ((!dice && similarity.kind() != measure_kind::jaccard) || p == 0 || q >> 30 != 0) return;
    share_ = p;
    unit_ = q + (dice ? q : p);
    inverse_ = ~std::uint64_t{0} / unit_ + 1;
    beyond_ = ((std::uint64_t{1} << 32) - unit_) / p;
  }

  /// The product with the inverse is the exact quotient of any dividend below 2^32.
  [[nodiscard]] bool covers(std::uint64_t sum) const noexcept { return sum < beyond_; }

  std::uint32_t operator()(std::uint64_t sum) const noexcept {
    return std::max(static_cast<std::uint32_t>(uint128{share_ * sum + unit_ - 1} * inverse_ >> 64), 1U);
  }

 private:
  std::uint64_t share_ = 0;
  std::uint64_t unit_ = 0;
  std::uint64_t inverse_ = 0;
  std::uint64_t beyond_ = 0;
};

}  // namespace ssjoin::detail
