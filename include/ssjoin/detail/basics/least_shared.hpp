#pragma once

#include <cstdint>
#include <ssjoin/measure.hpp>
#include <ssjoin/pass.hpp>

namespace ssjoin::detail {

/// The least that a set of this size must share, which is with a partner that has nothing else. More than `size`
/// if none is enough.
inline std::uint32_t least_shared(const measure& similarity, std::uint32_t size, bool as_left, bool as_right) {
  return first_failing({1, size + 1}, [&](std::uint32_t common) {
    return !(as_left && similarity.accepts(common, size, common)) &&
           !(as_right && similarity.accepts(common, common, size));
  });
}

}  // namespace ssjoin::detail
