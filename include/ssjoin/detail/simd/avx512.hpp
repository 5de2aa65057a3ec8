// AVX-512 F and BW only: many servers lack the popcount and intersect extensions.
#pragma once

#ifdef __x86_64__
#include <ssjoin/detail/simd/prelude.hpp>
#include <ssjoin/detail/simd/x86.hpp>

#define SSJOIN_TARGET __attribute__((target("avx512f,avx512bw,bmi,bmi2,popcnt")))
#define SSJOIN_INLINE SSJOIN_TARGET __attribute__((always_inline)) inline

namespace ssjoin::detail::avx512 {

inline constexpr std::string_view name = "avx512";
using bits = std::uint32_t __attribute__((vector_size(64)));
using ints = std::int32_t __attribute__((vector_size(64)));

inline bool supported() noexcept {
  return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("bmi2");
}

using lane_mask = std::uint16_t;
inline constexpr lane_mask all_lanes = 0xFFFF;

// How the comparing instructions name their relations.
inline constexpr int is_equal = 0;
inline constexpr int is_at_most = 2;
inline constexpr int is_unequal = 4;
inline constexpr int is_above = 6;

SSJOIN_INLINE ints raw(bits value) { return reinterpret_cast<ints>(value); }
SSJOIN_INLINE bits cooked(ints value) { return reinterpret_cast<bits>(value); }

// The two compilers name these instructions differently.
#ifdef __clang__
SSJOIN_INLINE bool any(bits value) {
  return __builtin_ia32_cmpd512_mask(raw(value), ints{}, is_unequal, all_lanes) != 0;
}

SSJOIN_INLINE x86::i8x64 look_up(x86::i8x64 table, x86::i8x64 places) {
  return __builtin_ia32_pshufb512(table, places);
}

SSJOIN_INLINE bits add_bytes(bits value) {
  const x86::i16x32 pairs = __builtin_ia32_pmaddubsw512(reinterpret_cast<x86::i8x64>(value), x86::i8x64{} + 1);
  return cooked(__builtin_ia32_pmaddwd512(pairs, x86::i16x32{} + 1));
}

SSJOIN_INLINE bits count_if_above(bits counts, ints values, std::int32_t bound) {
  return values > bound ? counts + 1 : counts;
}

SSJOIN_INLINE ints subtract_if(ints sums, bits word, bits bit, std::int32_t amount) {
  return (word & bit) != 0 ? sums - amount : sums;
}
#else
SSJOIN_INLINE bool any(bits value) { return __builtin_ia32_ptestmd512(raw(value), raw(value), all_lanes) != 0; }

SSJOIN_INLINE x86::i8x64 look_up(x86::i8x64 table, x86::i8x64 places) {
  return __builtin_ia32_pshufb512_mask(table, places, x86::i8x64{}, ~0ULL);
}

SSJOIN_INLINE bits add_bytes(bits value) {
  const x86::i16x32 pairs =
      __builtin_ia32_pmaddubsw512_mask(reinterpret_cast<x86::i8x64>(value), x86::i8x64{} + 1, x86::i16x32{}, ~0U);
  return cooked(__builtin_ia32_pmaddwd512_mask(pairs, x86::i16x32{} + 1, ints{}, all_lanes));
}

SSJOIN_INLINE bits count_if_above(bits counts, ints values, std::int32_t bound) {
  const lane_mask above = __builtin_ia32_cmpd512_mask(values, ints{} + bound, is_above, all_lanes);
  return cooked(__builtin_ia32_paddd512_mask(raw(counts), ints{} + 1, raw(counts), above));
}

SSJOIN_INLINE ints subtract_if(ints sums, bits word, bits bit, std::int32_t amount) {
  return __builtin_ia32_psubd512_mask(sums, ints{} + amount, sums,
                                      __builtin_ia32_ptestmd512(raw(word), raw(bit), all_lanes));
}
#endif

SSJOIN_INLINE bits add_carry(bits& sum, bits a, bits b) {
  // The carry is worked out from the new sum, so that each instruction overwrites a value that is done with.
  constexpr int odd = 0x96;
  constexpr int both_or_one_without_sum = 0xB2;
  sum = cooked(__builtin_ia32_pternlogd512_mask(raw(sum), raw(a), raw(b), odd, all_lanes));
  return cooked(__builtin_ia32_pternlogd512_mask(raw(a), raw(sum), raw(b), both_or_one_without_sum, all_lanes));
}

struct bit_pair {
  bits one;
  bits other;
};

SSJOIN_INLINE bit_pair pair_of(bits a, bits b) { return {a, b}; }

SSJOIN_INLINE bits add_pair(bits& sum, bit_pair added) { return add_carry(sum, added.one, added.other); }

SSJOIN_INLINE bit_pair add_pairs(bits& sum, bit_pair first, bit_pair second) {
  return {add_pair(sum, first), add_pair(sum, second)};
}

SSJOIN_INLINE bits bits_in_nibbles(bits nibbles) {
  const bits table{0x02010100, 0x03020201, 0x03020201, 0x04030302, 0x02010100, 0x03020201, 0x03020201, 0x04030302,
                   0x02010100, 0x03020201, 0x03020201, 0x04030302, 0x02010100, 0x03020201, 0x03020201, 0x04030302};
  return reinterpret_cast<bits>(look_up(reinterpret_cast<x86::i8x64>(table), reinterpret_cast<x86::i8x64>(nibbles)));
}

SSJOIN_INLINE bits bits_in_bytes(bits value) {
  return bits_in_nibbles(value & 0x0F0F0F0FU) + bits_in_nibbles((value >> 4) & 0x0F0F0F0FU);
}

SSJOIN_INLINE std::uint32_t at_most(ints a, ints b) { return __builtin_ia32_cmpd512_mask(a, b, is_at_most, all_lanes); }

SSJOIN_INLINE std::uint32_t count_lanes(std::uint32_t mask) {
  return static_cast<std::uint32_t>(__builtin_popcount(mask));
}

SSJOIN_INLINE std::uint32_t not_above(bits values, std::uint32_t bound) {
  return __builtin_ia32_ucmpd512_mask(raw(values), raw(bits{} + bound), is_at_most, all_lanes);
}

struct equal_lanes {
  lane_mask marked;

  SSJOIN_INLINE void mark(bits values, std::uint32_t value) {
    marked = __builtin_ia32_korhi(marked,
                                  __builtin_ia32_cmpd512_mask(raw(values), raw(bits{} + value), is_equal, all_lanes));
  }
  [[nodiscard]] SSJOIN_INLINE std::uint32_t mask() const { return marked; }
};

#include <ssjoin/detail/simd/loops.inl>

}  // namespace ssjoin::detail::avx512
#endif
