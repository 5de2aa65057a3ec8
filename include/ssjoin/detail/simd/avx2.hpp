#pragma once

#ifdef __x86_64__
#include <immintrin.h>

#include <ssjoin/detail/simd/prelude.hpp>

#define SSJOIN_TARGET __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define SSJOIN_INLINE SSJOIN_TARGET __attribute__((always_inline)) inline

namespace ssjoin::detail::avx2 {

inline constexpr std::string_view name = "avx2";
using bits = std::uint32_t __attribute__((vector_size(32)));
using ints = std::int32_t __attribute__((vector_size(32)));

inline bool supported() noexcept { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"); }

SSJOIN_INLINE __m256i raw(bits value) { return reinterpret_cast<__m256i>(value); }
SSJOIN_INLINE bits cooked(__m256i value) { return reinterpret_cast<bits>(value); }

SSJOIN_INLINE bool any(bits value) { return _mm256_testz_si256(raw(value), raw(value)) == 0; }

SSJOIN_INLINE bits bits_in_bytes(bits value) {
  const bits nibble_bits{0x02010100, 0x03020201, 0x03020201, 0x04030302,
                         0x02010100, 0x03020201, 0x03020201, 0x04030302};
  return cooked(_mm256_shuffle_epi8(raw(nibble_bits), raw(value & 0x0F0F0F0FU))) +
         cooked(_mm256_shuffle_epi8(raw(nibble_bits), raw((value >> 4) & 0x0F0F0F0FU)));
}

SSJOIN_INLINE bits add_bytes(bits value) {
  return cooked(_mm256_madd_epi16(_mm256_maddubs_epi16(raw(value), _mm256_set1_epi8(1)), _mm256_set1_epi16(1)));
}

SSJOIN_INLINE std::uint32_t true_lanes(ints truths) {
  return static_cast<std::uint32_t>(_mm256_movemask_ps(reinterpret_cast<__m256>(truths)));
}

SSJOIN_INLINE std::uint32_t count_lanes(std::uint32_t mask) { return static_cast<std::uint32_t>(_mm_popcnt_u32(mask)); }

#include <ssjoin/detail/simd/operator_layer.inl>
// The loops need the layer above.
#include <ssjoin/detail/simd/loops.inl>

}  // namespace ssjoin::detail::avx2
#endif
