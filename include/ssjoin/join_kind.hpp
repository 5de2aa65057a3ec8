#pragma once

#include <cstdint>

namespace ssjoin {

/// Which rows a join returns. With `top` or `one_to_one`, only the pairs that those keep count as matches.
enum class join_kind : std::uint8_t {
  inner,  ///< The pairs.
  left,   ///< The pairs, and each left record that is in none.
  semi,   ///< The left records that have a match.
  anti,   ///< The left records that have none.
};

}  // namespace ssjoin
