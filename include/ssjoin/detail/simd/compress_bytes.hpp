// Two loops over text for processors that can pack chosen bytes of a vector in one instruction (AVX-512 VBMI2).
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#include <ssjoin/detail/simd/bytes.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>
#include <ssjoin/detail/simd/x86.hpp>

namespace ssjoin::detail {

inline bool compresses_bytes() {
#ifdef __x86_64__
  return choose_kernels().name == "avx512" && __builtin_cpu_supports("avx512vbmi2");
#else
  return false;
#endif
}

#ifdef __x86_64__
#define SSJOIN_COMPRESSES __attribute__((target("avx512f,avx512bw,avx512vbmi2,bmi,bmi2,popcnt")))

namespace vbmi2 {

using bytes64 = signed char __attribute__((vector_size(64)));

SSJOIN_COMPRESSES inline std::uint64_t equal_bytes(bytes64 bytes, signed char value) {
  const bytes64 values = bytes64{} + value;
  return __builtin_ia32_cmpb512_mask(reinterpret_cast<x86::i8x64>(bytes), reinterpret_cast<x86::i8x64>(values), 0,
                                     ~0ULL);
}

SSJOIN_COMPRESSES inline x86::i8x64 compress(bytes64 bytes, std::uint64_t kept) {
  return __builtin_ia32_compressqi512_mask(reinterpret_cast<x86::i8x64>(bytes), x86::i8x64{}, kept);
}

/// As `ascii_words`, for whole blocks. It writes up to 64 bytes past the end that it returns.
SSJOIN_COMPRESSES inline char* pack_words(std::string_view text, signed char fold, bool alphanumeric,
                                          std::uint64_t& in_word, char* end) {
  const bytes64 spaces = bytes64{} + ' ';
  std::uint64_t carried = in_word;
  for (std::size_t at = 0; at < text.size(); at += 64) {
    bytes64 bytes;
    std::memcpy(&bytes, &text[at], sizeof bytes);
    const bytes64 folded = ((bytes >= 'A') & (bytes <= 'Z')) ? bytes | fold : bytes;
    const bytes64 lower = bytes | 0x20;
    const bytes64 digits = ((bytes >= '0') & (bytes <= '9')) ? bytes : spaces;
    const bytes64 written =
        alphanumeric ? (((lower >= 'a') & (lower <= 'z')) ? folded : digits) : (bytes > ' ' ? folded : spaces);
    const std::uint64_t words = ~equal_bytes(written, ' ');
    const std::uint64_t kept = words | words << 1 | carried;
    carried = words >> 63;
    const x86::i8x64 packed = compress(written, kept);
    std::memcpy(end, &packed, sizeof packed);
    end += __builtin_popcountll(kept);
  }
  in_word = carried;
  return end;
}

/// Writes the place after each separator, and up to 16 more values. It reads whole blocks, and returns how many it
/// found.
SSJOIN_COMPRESSES inline std::size_t list_word_starts(std::string_view text, signed char separator,
                                                      std::uint32_t* places) {
  using ints16 = std::uint32_t __attribute__((vector_size(64)));
  bytes64 counting{};
  for (int at = 0; at < 64; ++at) counting[at] = static_cast<signed char>(at + 1);
  std::size_t count = 0;
  for (std::size_t first = 0; first < text.size(); first += 64) {
    bytes64 bytes;
    std::memcpy(&bytes, &text[first], sizeof bytes);
    for (std::uint64_t rest = equal_bytes(bytes, separator) & first_bits(text.size() - first); rest != 0;) {
      // The first 16 places, each in the low byte of a 32-bit lane.
      const x86::i8x64 spread =
          __builtin_ia32_expandqi512_mask(compress(counting, rest), x86::i8x64{}, 0x1111'1111'1111'1111);
      const ints16 found = reinterpret_cast<ints16>(spread) + static_cast<std::uint32_t>(first);
      std::memcpy(places + count, &found, sizeof found);
      const std::uint64_t taken = __builtin_ia32_pdep_di(0xFFFF, rest);
      count += static_cast<std::size_t>(__builtin_popcountll(taken));
      rest ^= taken;
    }
  }
  return count;
}

}  // namespace vbmi2

#undef SSJOIN_COMPRESSES
#endif

}  // namespace ssjoin::detail
