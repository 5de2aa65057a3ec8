// The short escapes of JSON strings, taken a block at a time. Text has a line end every few dozen bytes.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "reading/lines.hpp"

namespace ssjoin::cli {

/// What the byte after a backslash stands for, or 0.
inline constexpr auto short_escapes = [] {
  constexpr std::string_view written = "\"\\/bfnrt";
  constexpr std::string_view meant = "\"\\/\b\f\n\r\t";
  std::array<char, 256> table{};
  for (std::size_t at = 0; at < written.size(); ++at) table[static_cast<unsigned char>(written[at])] = meant[at];
  return table;
}();

inline constexpr auto is_special_in_string = [](bytes16 bytes) {
  return (bytes == '"') | (bytes == '\\') | ((bytes & -0x20) == 0);
};

/// Copies from `place` up to the next quote, control character or other escape, and moves `place` there. It writes up
/// to 64 bytes past the end that it returns.
inline char* copy_unescaped(std::string_view whole, std::size_t& place, char* end) noexcept {
  const char* const text = whole.data();
  std::size_t at = place;
  while (at + 128 <= whole.size()) {
    const std::size_t block = at;
    for (std::uint64_t special = signs_in_block(text + block, is_special_in_string);;) {
      const std::size_t next = block + static_cast<std::size_t>(std::countr_zero(special));
      std::memcpy(end, text + at, 64);
      end += next - at;
      at = next;
      if (special == 0) break;
      const char meant = text[at] == '\\' ? short_escapes[static_cast<unsigned char>(text[at + 1])] : '\0';
      if (meant == 0) {
        place = at;
        return end;
      }
      *end++ = meant;
      at += 2;
      if (at >= block + 64) break;
      special &= ~std::uint64_t{0} << (at - block);
    }
  }
  place = find_byte(whole, at, is_special_in_string);
  return end + whole.copy(end, place - at, at);
}

#ifdef __x86_64__
// NOLINTBEGIN(portability-simd-intrinsics): the function above serves all other processors
/// The same with AVX-512 VBMI2, which needs no branch for an escape.
__attribute__((target("avx512f,avx512bw,avx512vbmi,avx512vbmi2,bmi,bmi2,popcnt"))) inline char* compress_unescaped(
    std::string_view text, std::size_t& place, char* end) noexcept {
  constexpr std::uint64_t odd_places = 0xAAAA'AAAA'AAAA'AAAA;
  const __m512i low_escapes = _mm512_loadu_si512(short_escapes.data());
  const __m512i high_escapes = _mm512_loadu_si512(short_escapes.data() + 64);
  for (std::uint64_t open = 0, at = place;; at += 64) {
    // The zeros after the text stop it, as control characters do.
    const __m512i bytes = _mm512_maskz_loadu_epi8(
        _bzhi_u64(~0ULL, static_cast<unsigned>(std::min<std::size_t>(text.size() - at, 64))), text.data() + at);
    const std::uint64_t backslashes = _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8('\\')) & ~open;
    // In a run of backslashes, every other one escapes. The borrow tells runs that start at odd places from the rest.
    const std::uint64_t escaping = (((backslashes << 1 | odd_places) - backslashes) ^ odd_places) & backslashes;
    const std::uint64_t escaped = escaping << 1 | open;
    const __m512i meant = _mm512_maskz_permutex2var_epi8(~_mm512_movepi8_mask(bytes), low_escapes, bytes, high_escapes);
    const std::uint64_t special =
        _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8('"')) | _mm512_cmplt_epu8_mask(bytes, _mm512_set1_epi8(' '));
    const std::uint64_t stops = (special & ~escaped) | _mm512_mask_testn_epi8_mask(escaped, meant, meant);
    const std::uint64_t kept = ~escaping & ~stops & (stops - 1);
    const __m512i plain = _mm512_mask_mov_epi8(bytes, escaped, meant);
    _mm512_storeu_si512(end, _mm512_mask_compress_epi8(plain, kept, plain));
    end += _mm_popcnt_u64(kept);
    open = escaping >> 63;
    if (stops == 0) continue;
    place = at + _tzcnt_u64(stops) - (escaped >> _tzcnt_u64(stops) & 1);
    return end;
  }
}
// NOLINTEND(portability-simd-intrinsics)
#endif

/// The quicker of the two that this processor runs.
inline auto* unescaper() {
#ifdef __x86_64__
  static const bool compresses = text::compresses_bytes();
  if (compresses) return &compress_unescaped;
#endif
  return &copy_unescaped;
}

}  // namespace ssjoin::cli
