#pragma once

#include <cstdint>

namespace ssjoin {

/// An exact threshold, as in `jaccard{fraction{2, 3}}`. The denominator may be from 1 to 2^62.
struct fraction {
  std::uint64_t numerator = 0;
  std::uint64_t denominator = 1;

  friend constexpr bool operator==(const fraction&, const fraction&) = default;
};

}  // namespace ssjoin
