// No intrinsics: the compiler turns these 128-bit vectors into whatever every machine of the target has.
#pragma once

#include <ssjoin/detail/simd/prelude.hpp>

#define SSJOIN_TARGET
#define SSJOIN_INLINE __attribute__((always_inline)) inline

namespace ssjoin::detail::portable {

static_assert(std::endian::native == std::endian::little, "ssjoin numbers the bits of a vector in little-endian order");

inline constexpr std::string_view name = "portable";
using bits = std::uint32_t __attribute__((vector_size(16)));
using ints = std::int32_t __attribute__((vector_size(16)));
using halves = std::uint64_t __attribute__((vector_size(16)));

SSJOIN_INLINE std::uint64_t either_half(halves value) { return value[0] | value[1]; }

SSJOIN_INLINE bool any(bits value) { return either_half(reinterpret_cast<halves>(value)) != 0; }

SSJOIN_INLINE bits bits_in_bytes(bits value) {
  const bits in_pairs = value - ((value >> 1) & 0x55555555U);
  const bits in_nibbles = (in_pairs & 0x33333333U) + ((in_pairs >> 2) & 0x33333333U);
  return (in_nibbles + (in_nibbles >> 4)) & 0x0F0F0F0FU;
}

SSJOIN_INLINE bits add_bytes(bits value) {
  const bits in_halves = (value & 0x00FF00FFU) + ((value >> 8) & 0x00FF00FFU);
  return (in_halves & 0xFFFFU) + (in_halves >> 16);
}

SSJOIN_INLINE std::uint32_t true_lanes(ints truths) {
  const std::uint64_t folded = either_half(reinterpret_cast<halves>(truths & ints{1, 2, 4, 8}));
  return static_cast<std::uint32_t>(folded | (folded >> 32));
}

SSJOIN_INLINE std::uint32_t count_lanes(std::uint32_t mask) {
  constexpr std::uint64_t nibble_bits = 0x4332'3221'3221'2110;
  return static_cast<std::uint32_t>((nibble_bits >> (4 * mask)) & 0xF);
}

#include <ssjoin/detail/simd/operator_layer.inl>
// The loops need the layer above.
#include <ssjoin/detail/simd/loops.inl>

}  // namespace ssjoin::detail::portable
