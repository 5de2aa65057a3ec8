// The hash of a word or a character. Every processor must give the same, as ranks compare them.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include <ssjoin/detail/simd/bytes.hpp>

namespace ssjoin::detail {

inline constexpr std::uint64_t unit_factor = 0xD6E8'FEB8'6659'FD93U;
/// The hash of a run of units turns by so many bits for each.
inline constexpr int unit_turn = 7;

/// It reads 16 bytes whatever the size: a branch on that is often mispredicted.
inline std::uint64_t hash_unit(const char* bytes, std::size_t size) noexcept {
  static constexpr auto masks = [] {
    std::array<std::array<std::uint64_t, 2>, 17> all{};
    for (std::size_t length = 0; length <= 16; ++length)
      all[length] = {first_bits(8 * length), length > 8 ? first_bits(8 * length - 64) : 0};
    return all;
  }();
  std::uint64_t hash = 0;
  const auto add = [&](std::size_t length) {
    hash = (hash ^ (load_word(bytes) & masks[length][0])) * unit_factor;
    hash = (hash ^ hash >> 32 ^ (load_word(bytes + 8) & masks[length][1])) * unit_factor;
    hash ^= hash >> 29;
  };
  for (; size > 16; bytes += 16, size -= 16) [[unlikely]]
    add(16);
  add(size);
  return hash;
}

}  // namespace ssjoin::detail
