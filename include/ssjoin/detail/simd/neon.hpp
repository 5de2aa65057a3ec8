#pragma once

#if defined(__aarch64__) && defined(__ARM_NEON)
#define SSJOIN_HAS_NEON
#include <arm_neon.h>

#include <ssjoin/detail/simd/prelude.hpp>

#define SSJOIN_TARGET
#define SSJOIN_INLINE __attribute__((always_inline)) inline

namespace ssjoin::detail::neon {

inline constexpr std::string_view name = "neon";
using bits = std::uint32_t __attribute__((vector_size(16)));
using ints = std::int32_t __attribute__((vector_size(16)));

SSJOIN_INLINE bool any(bits value) { return vmaxvq_u32(reinterpret_cast<uint32x4_t>(value)) != 0; }

SSJOIN_INLINE bits bits_in_bytes(bits value) {
  return reinterpret_cast<bits>(vcntq_u8(reinterpret_cast<uint8x16_t>(value)));
}

SSJOIN_INLINE bits add_bytes(bits value) {
  return reinterpret_cast<bits>(vpaddlq_u16(vpaddlq_u8(reinterpret_cast<uint8x16_t>(value))));
}

SSJOIN_INLINE std::uint32_t true_lanes(ints truths) {
  return vaddvq_u32(reinterpret_cast<uint32x4_t>(truths & ints{1, 2, 4, 8}));
}

SSJOIN_INLINE std::uint32_t count_lanes(std::uint32_t mask) { return static_cast<std::uint32_t>(std::popcount(mask)); }

#include <ssjoin/detail/simd/operator_layer.inl>
// The loops need the layer above.
#include <ssjoin/detail/simd/loops.inl>

}  // namespace ssjoin::detail::neon
#endif
