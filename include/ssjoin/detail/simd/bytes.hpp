// Sixteen bytes at a time, which every processor that the library runs on can do, so nothing is chosen at run time.
#pragma once

#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace ssjoin::detail {

/// Signed, so a byte beyond ASCII is below 0. A comparison gives -1 where it holds.
using bytes16 = signed char __attribute__((vector_size(16)));

/// Compilers disagree on the type of a comparison's result.
template <class Vector>
  requires(sizeof(Vector) == sizeof(bytes16))
bytes16 as_bytes(Vector vector) noexcept {
  return __builtin_bit_cast(bytes16, vector);
}

inline bytes16 load_bytes(const char* from) noexcept {
  bytes16 bytes;
  std::memcpy(&bytes, from, sizeof bytes);
  return bytes;
}

inline std::uint64_t load_word(const void* bytes) noexcept {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

/// Bit `i` is the sign of byte `i`.
inline std::uint64_t signs_of(bytes16 bytes) noexcept {
#ifdef __x86_64__
  using chars = char __attribute__((vector_size(16)));
  return static_cast<std::uint32_t>(__builtin_ia32_pmovmskb128(reinterpret_cast<chars>(bytes)));
#else
  using halves = std::uint64_t __attribute__((vector_size(16)));
  const halves gathered = (reinterpret_cast<halves>(bytes) & 0x8080'8080'8080'8080U) * 0x0002'0408'1020'4081U >> 56;
  return gathered[0] | gathered[1] << 8;
#endif
}

/// The signs of `test(bytes)`, for 64 bytes.
template <std::invocable<bytes16> Test>
std::uint64_t signs_in_block(const char* block, const Test& test) noexcept {
  const auto signs = [&](std::size_t at) { return signs_of(as_bytes(test(load_bytes(block + at)))) << at; };
  return signs(0) | signs(16) | signs(32) | signs(48);
}

/// A bit for each of the first `count` places of a block.
constexpr std::uint64_t first_bits(std::size_t count) noexcept {
  return count >= 64 ? ~std::uint64_t{0} : (std::uint64_t{1} << count) - 1;
}

/// The first place from `at` on where `test` gives a sign, or else the text's size.
template <std::invocable<bytes16> Test>
std::size_t find_byte(std::string_view text, std::size_t at, const Test& test) noexcept {
  for (; at + sizeof(bytes16) <= text.size(); at += sizeof(bytes16)) {
    const std::uint64_t found = signs_of(as_bytes(test(load_bytes(&text[at]))));
    if (found != 0) return at + static_cast<std::size_t>(std::countr_zero(found));
  }
  for (bytes16 one{}; at < text.size(); ++at) {
    one[0] = static_cast<signed char>(text[at]);
    if ((signs_of(as_bytes(test(one))) & 1) != 0) break;
  }
  return at;
}

}  // namespace ssjoin::detail
