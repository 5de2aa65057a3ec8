// What the reader of decimals needs of an instruction set.
#pragma once

#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <ssjoin/detail/simd/bytes.hpp>
#include <ssjoin/detail/simd/x86.hpp>
#include <string_view>

namespace ssjoin::detail {

/// For any little-endian machine.
struct portable_digits {
  /// Bit `i` tells whether `block[i]` is from `Low` to `High`, for 64 bytes.
  template <char Low, char High = Low>
  static std::uint64_t bytes_in(const char* block) noexcept {
    return signs_in_block(block, [](bytes16 bytes) { return (bytes >= Low) & (bytes <= High); });
  }

  /// The value of the digits at the start of a word. White space follows them, unless there are eight.
  static std::int32_t value_of(std::uint64_t word) noexcept {
    const int bits = std::countr_zero(~word & 0x1010'1010'1010'1010U) & ~7;  // White space lacks bit 4.
    word = (word << ((64 - bits) & 63) & 0x0F0F'0F0F'0F0F'0F0FU) * (10 << 8 | 1) >> 8;
    word = (word & 0x00FF'00FF'00FF'00FFU) * (100 << 16 | 1) >> 16;
    return static_cast<std::int32_t>((word & 0x0000'FFFF'0000'FFFFU) * (std::uint64_t{10000} << 32 | 1) >> 32);
  }

  static void convert(const std::uint64_t* words, std::size_t count, std::int32_t* values) noexcept {
    for (std::size_t at = 0; at < count; ++at) values[at] = value_of(words[at]);
  }

  /// Calls `loop(layer)`, compiled for this layer's instructions.
  template <std::invocable<portable_digits> Loop>
  [[gnu::flatten]] static auto run(const Loop& loop) noexcept {
    return loop(portable_digits{});
  }
};

#ifdef __x86_64__
#define SSJOIN_DIGITS_TARGET __attribute__((target("avx2,bmi,popcnt")))

struct avx2_digits {
  static bool usable() noexcept {
    __builtin_cpu_init();
    const char* cap = std::getenv("SSJOIN_ISA");
    const bool allowed = cap == nullptr || *cap == '\0' || std::string_view(cap).starts_with("avx");
    return allowed && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi");
  }

  template <char Low, char High = Low>
  SSJOIN_DIGITS_TARGET static std::uint64_t bytes_in(const char* block) noexcept {
    std::uint64_t mask = 0;
    for (int first = 0; first < 64; first += 32) {
      x86::i8x32 bytes;
      std::memcpy(&bytes, block + first, sizeof bytes);
      const auto inside = Low == High ? bytes == Low : (bytes > char{Low - 1}) & ~(bytes > High);
      const int bits = __builtin_ia32_pmovmskb256(reinterpret_cast<x86::i8x32>(inside));
      mask |= std::uint64_t{static_cast<std::uint32_t>(bits)} << first;
    }
    return mask;
  }

  SSJOIN_DIGITS_TARGET static void convert(const std::uint64_t* words, std::size_t count,
                                           std::int32_t* values) noexcept {
    std::size_t at = 0;
    for (; at + 8 <= count; at += 8) {
      const x86::i16x16 halves = __builtin_ia32_packusdw256(halves_of(words + at), halves_of(words + at + 4));
      const auto factors = reinterpret_cast<x86::i16x16>(x86::i32x8{} + (1 << 16 | 10000));
      const auto wholes = reinterpret_cast<x86::i64x4>(__builtin_ia32_pmaddwd256(halves, factors));
      const x86::i64x4 ordered = __builtin_ia32_permdi256(wholes, 0b11'01'10'00);
      std::memcpy(values + at, &ordered, sizeof ordered);
    }
    portable_digits::convert(words + at, count - at, values + at);
  }

  template <std::invocable<portable_digits> Loop>
  [[gnu::flatten]] SSJOIN_DIGITS_TARGET static auto run(const Loop& loop) noexcept {
    return loop(avx2_digits{});
  }

 private:
  /// For each of four words, the values of the upper and of the lower four decimal places.
  SSJOIN_DIGITS_TARGET static x86::i32x8 halves_of(const std::uint64_t* words) noexcept {
    using u64x4 = std::uint64_t __attribute__((vector_size(32)));
    x86::i8x32 bytes;
    std::memcpy(&bytes, words, sizeof bytes);
    const auto spaces = reinterpret_cast<u64x4>(bytes < '0');
    const auto after_digits = reinterpret_cast<x86::i8x32>(spaces | -spaces);
    const auto unused_bits = reinterpret_cast<x86::i64x4>(__builtin_ia32_psadbw256(after_digits & 8, x86::i8x32{}));
    const x86::i64x4 shifted = __builtin_ia32_psllv4di(reinterpret_cast<x86::i64x4>(bytes), unused_bits);
    const x86::i16x16 twos = __builtin_ia32_pmaddubsw256(reinterpret_cast<x86::i8x32>(shifted) & 0x0F,
                                                         reinterpret_cast<x86::i8x32>(x86::i16x16{} + (1 << 8 | 10)));
    return __builtin_ia32_pmaddwd256(twos, reinterpret_cast<x86::i16x16>(x86::i32x8{} + (1 << 16 | 100)));
  }
};

#undef SSJOIN_DIGITS_TARGET
#endif

/// Calls `loop(layer)` with the fastest layer that this machine runs and that `SSJOIN_ISA` allows.
template <std::invocable<portable_digits> Loop>
auto with_digit_layer(const Loop& loop) noexcept {
#ifdef __x86_64__
  if (avx2_digits::usable()) return avx2_digits::run(loop);
#endif
  return portable_digits::run(loop);
}

}  // namespace ssjoin::detail
