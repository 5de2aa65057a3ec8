// Loops over text for processors that can pack or permute the bytes of a vector in one instruction (AVX-512 VBMI2).
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>

#include <ssjoin/detail/simd/bytes.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>
#include <ssjoin/detail/simd/unit_hash.hpp>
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
#define SSJOIN_COMPRESSES __attribute__((target("avx512f,avx512bw,avx512dq,avx512vbmi,avx512vbmi2,bmi,bmi2,popcnt")))

namespace vbmi2 {

using bytes64 = signed char __attribute__((vector_size(64)));

SSJOIN_COMPRESSES inline std::uint64_t equal_bytes(bytes64 bytes, signed char value) {
  const bytes64 values = bytes64{} + value;
  return __builtin_ia32_cmpb512_mask(reinterpret_cast<x86::i8x64>(bytes), reinterpret_cast<x86::i8x64>(values), 0,
                                     ~0ULL);
}

/// The rest of the result is not cleared, which on some processors would wait for its register.
SSJOIN_COMPRESSES inline x86::i8x64 compress(bytes64 bytes, std::uint64_t kept) {
  return __builtin_ia32_compressqi512_mask(reinterpret_cast<x86::i8x64>(bytes), reinterpret_cast<x86::i8x64>(bytes),
                                           kept);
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

/// The hash of each run of `length` units, as a `run_scanner` makes it. `starts` has the end too. It reads up to 64
/// bytes past that, and writes up to 16 hashes more than there are units.
SSJOIN_COMPRESSES inline void hash_runs(const char* text, std::span<const std::uint32_t> starts, std::size_t length,
                                        std::uint64_t* hashes) {
  using words8 = std::uint64_t __attribute__((vector_size(64)));
  using places8 = std::uint32_t __attribute__((vector_size(32)));
  constexpr std::uint64_t in_each_byte = 0x0101'0101'0101'0101;
  const auto counting = reinterpret_cast<bytes64>(words8{} + 0x0706'0504'0302'0100);
  const std::size_t units = starts.size() - 1;
  for (std::size_t unit = 0; unit < units; unit += 8) {
    if (unit + 8 <= units && starts[unit] + 64 <= starts.back()) {
      std::array<places8, 2> bounds;
      std::memcpy(bounds.data(), &starts[unit], sizeof(places8));
      std::memcpy(&bounds[1], &starts[unit + 1], sizeof(places8));
      const words8 sizes = __builtin_convertvector(bounds[1] - bounds[0], words8);
      // Eight units of up to 16 bytes lie within two vectors.
      if (equal_bytes(reinterpret_cast<bytes64>((sizes - 1) >> 4), 0) == ~0ULL) {
        const auto places =
            reinterpret_cast<bytes64>(__builtin_convertvector(bounds[0] - starts[unit], words8) * in_each_byte) +
            counting;
        const auto ends = reinterpret_cast<bytes64>(sizes * in_each_byte);
        bytes64 low;
        bytes64 further;
        std::memcpy(&low, text + starts[unit], sizeof low);
        std::memcpy(&further, text + starts[unit] + 64, sizeof further);
        bytes64 high = low;
        // The two compilers have no name in common for this instruction.
        __asm__("vpermt2b %2, %1, %0" : "+v"(low) : "v"(places), "v"(further));
        __asm__("vpermt2b %2, %1, %0" : "+v"(high) : "v"(places + 8), "v"(further));
        words8 hash = reinterpret_cast<words8>(counting < ends ? low : bytes64{}) * unit_factor;
        hash = (hash ^ hash >> 32 ^ reinterpret_cast<words8>(counting + 8 < ends ? high : bytes64{})) * unit_factor;
        hash ^= hash >> 29;
        std::memcpy(hashes + unit, &hash, sizeof hash);
        continue;
      }
    }
    for (std::size_t at = unit; at < std::min(unit + 8, units); ++at)
      hashes[at] = hash_unit(text + starts[at], starts[at + 1] - starts[at]);
  }
  std::fill_n(hashes + units, 8, 0);
  for (std::size_t token = 0; length != 0 && token + length <= units; token += 8) {
    words8 rolled{};
    for (std::size_t at = 0; at < length; ++at) {
      words8 next;
      std::memcpy(&next, hashes + token + at, sizeof next);
      rolled = (rolled << unit_turn | rolled >> (64 - unit_turn)) ^ next;
    }
    std::memcpy(hashes + token, &rolled, sizeof rolled);
  }
}

}  // namespace vbmi2

#undef SSJOIN_COMPRESSES
#endif

}  // namespace ssjoin::detail
