// Sizes that are within 1/64 of each other share a class, so that a histogram of them is small.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <ssjoin/measure.hpp>

namespace ssjoin::detail {

constexpr std::size_t class_of_size(std::uint32_t size) noexcept {
  const auto dropped = static_cast<std::size_t>(std::bit_width(size >> 7));
  return dropped * 64 + (size >> dropped);
}

inline constexpr std::size_t size_classes = class_of_size(~std::uint32_t{0}) + 1;

/// The sizes from `least` to `most`. At first there are none.
struct size_range {
  std::uint32_t least = ~std::uint32_t{0};
  std::uint32_t most = 0;

  static constexpr size_range of_class(std::size_t number) noexcept {
    const std::size_t dropped = number < 128 ? 0 : number / 64 - 1;
    const auto first = static_cast<std::uint32_t>((number - dropped * 64) << dropped);
    return {first, first + ((1U << dropped) - 1)};
  }

  void add(size_range more) noexcept { *this = {std::min(least, more.least), std::max(most, more.most)}; }
};

/// The length filter for ranges of sizes: whether a left and a right set of theirs can match. With `either_way`, the
/// sides may be swapped. Of two sizes on the same side of a third, the nearer is never the worse.
inline bool within_reach(const measure& similarity, size_range left, size_range right, bool either_way) noexcept {
  if (left.least > left.most || right.least > right.most) return false;
  const std::uint32_t one = std::clamp(right.most, left.least, left.most);
  const std::uint32_t other = std::clamp(one, right.least, right.most);
  const std::uint32_t common = std::min(one, other);
  return similarity.accepts(common, one, other) || (either_way && similarity.accepts(common, other, one));
}

}  // namespace ssjoin::detail
