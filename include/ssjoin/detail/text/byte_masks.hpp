// Tests of 64 bytes at a time, with one bit for each.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace ssjoin::detail {

inline std::uint64_t load_word(const void* bytes) noexcept {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

/// `std::popcount` is a library call where the instruction is not assured.
constexpr std::uint64_t count_ones(std::uint64_t bits) noexcept {
  bits -= (bits >> 1) & 0x5555'5555'5555'5555U;
  bits = (bits & 0x3333'3333'3333'3333U) + ((bits >> 2) & 0x3333'3333'3333'3333U);
  return ((bits + (bits >> 4)) & 0x0F0F'0F0F'0F0F'0F0FU) * 0x0101'0101'0101'0101U >> 56;
}

/// Bit `i` tells whether `block[i]` is from `Low` to `High`. For little-endian machines.
template <char Low, char High = Low>
std::uint64_t portable_bytes_in(const char* block) noexcept {
  std::array<std::uint8_t, 64> inside{};
  for (std::size_t at = 0; at < 64; ++at) inside[at] = static_cast<std::uint8_t>(block[at] - Low) <= High - Low ? 1 : 0;
  std::uint64_t mask = 0;
  for (std::size_t at = 0; at < 64; at += 8) mask |= load_word(&inside[at]) * 0x0102'0408'1020'4080U >> 56 << at;
  return mask;
}

template <char Low, char High = Low>
inline std::uint64_t bytes_in(const char* block) noexcept {
#ifdef __SSE2__  // Every x86-64 has it, and wider vectors would gain little: converting the numbers costs more.
  const auto quarter = [block](int first) {
    const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(block + first));
    const __m128i inside = Low == High ? _mm_cmpeq_epi8(bytes, _mm_set1_epi8(Low))
                                       : _mm_andnot_si128(_mm_cmpgt_epi8(bytes, _mm_set1_epi8(High)),
                                                          _mm_cmpgt_epi8(bytes, _mm_set1_epi8(Low - 1)));
    return std::uint64_t{static_cast<std::uint32_t>(_mm_movemask_epi8(inside))} << first;
  };
  return quarter(0) | quarter(16) | quarter(32) | quarter(48);
#else
  return portable_bytes_in<Low, High>(block);
#endif
}

}  // namespace ssjoin::detail
