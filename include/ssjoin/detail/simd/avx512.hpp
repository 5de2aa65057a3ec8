// AVX-512 F and BW only: many servers lack the popcount and intersect extensions.
#pragma once

#ifdef __x86_64__
#include <immintrin.h>

#include <ssjoin/detail/simd/prelude.hpp>

#define SSJOIN_TARGET __attribute__((target("avx512f,avx512bw,bmi,bmi2,popcnt")))
#define SSJOIN_INLINE SSJOIN_TARGET __attribute__((always_inline)) inline

namespace ssjoin::detail::avx512 {

inline constexpr std::string_view name = "avx512";
using bits = std::uint32_t __attribute__((vector_size(64)));
using ints = std::int32_t __attribute__((vector_size(64)));

inline bool supported() noexcept {
  return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("bmi2");
}

SSJOIN_INLINE __m512i raw(bits value) { return reinterpret_cast<__m512i>(value); }
SSJOIN_INLINE bits cooked(__m512i value) { return reinterpret_cast<bits>(value); }

SSJOIN_INLINE bool any(bits value) { return _mm512_test_epi32_mask(raw(value), raw(value)) != 0; }

SSJOIN_INLINE bits add_carry(bits& sum, bits a, bits b) {
  // The carry is worked out from the new sum, so that each instruction overwrites a value that is done with.
  constexpr int odd = 0x96;
  constexpr int both_or_one_without_sum = 0xB2;
  sum = cooked(_mm512_ternarylogic_epi32(raw(sum), raw(a), raw(b), odd));
  return cooked(_mm512_ternarylogic_epi32(raw(a), raw(sum), raw(b), both_or_one_without_sum));
}

SSJOIN_INLINE bits bits_in_bytes(bits value) {
  const __m512i nibble_bits = _mm512_set4_epi32(0x04030302, 0x03020201, 0x03020201, 0x02010100);
  return cooked(_mm512_shuffle_epi8(nibble_bits, raw(value & 0x0F0F0F0FU))) +
         cooked(_mm512_shuffle_epi8(nibble_bits, raw((value >> 4) & 0x0F0F0F0FU)));
}

SSJOIN_INLINE bits add_bytes(bits value) {
  return cooked(_mm512_madd_epi16(_mm512_maddubs_epi16(raw(value), _mm512_set1_epi8(1)), _mm512_set1_epi16(1)));
}

SSJOIN_INLINE std::uint32_t at_most(ints a, ints b) {
  return _mm512_cmple_epi32_mask(reinterpret_cast<__m512i>(a), reinterpret_cast<__m512i>(b));
}

SSJOIN_INLINE std::uint32_t count_lanes(std::uint32_t mask) { return static_cast<std::uint32_t>(_mm_popcnt_u32(mask)); }

SSJOIN_INLINE std::uint32_t not_above(bits values, std::uint32_t bound) {
  return _mm512_cmple_epu32_mask(raw(values), raw(bits{} + bound));
}

SSJOIN_INLINE bits count_if_above(bits counts, bits values, std::uint32_t bound) {
  const __mmask16 above = _mm512_cmpgt_epu32_mask(raw(values), raw(bits{} + bound));
  return cooked(_mm512_mask_add_epi32(raw(counts), above, raw(counts), _mm512_set1_epi32(1)));
}

struct equal_lanes {
  __mmask16 marked;

  SSJOIN_INLINE void mark(bits values, std::uint32_t value) {
    marked = _kor_mask16(marked, _mm512_cmpeq_epi32_mask(raw(values), raw(bits{} + value)));
  }
  [[nodiscard]] SSJOIN_INLINE std::uint32_t mask() const { return marked; }
};

#include <ssjoin/detail/simd/loops.inl>

}  // namespace ssjoin::detail::avx512
#endif
