// The ids of the latest short grams. Most grams are among a few thousand, and this table, unlike the dictionary, stays
// in the caches and is read with no branch.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/simd/bytes.hpp>
#include <ssjoin/detail/tokenize/characters.hpp>
#include <ssjoin/detail/tokenize/grams.hpp>

namespace ssjoin::detail {

class gram_cache {
 public:
  static constexpr std::size_t most_bytes = 7;

  struct entry {
    std::uint64_t key;  ///< 0 if there is none.
    std::int32_t id;
  };

  static std::uint64_t key_of(std::uint64_t bytes, std::size_t size) noexcept {
    return bytes | std::uint64_t{size} << 56;
  }

  /// A longer gram has a key that is never stored.
  static std::uint64_t key_of(gram own) noexcept {
    static constexpr auto masks = [] {
      std::array<std::uint64_t, most_grams> all{};
      for (std::size_t size = 0; size <= most_bytes; ++size) all[size] = first_bits(8 * size);
      return all;
    }();
    return key_of(low_first<8>(own.bytes) & masks[own.size], own.size);
  }

  entry& place_of(std::uint64_t key) noexcept {
    return entries_[key * 0x9E37'79B9'7F4A'7C15U >> 48 & (entries_.size() - 1)];
  }

  /// It grows with the text, so that a small call does not pay for clearing it.
  [[nodiscard]] bool too_small_for(std::size_t grams) const noexcept {
    return entries_.size() * 4 <= grams && entries_.size() < most_entries;
  }

  /// Also empties it.
  void grow() { entries_ = buffer<entry>(std::clamp<std::size_t>(entries_.size() * 16, 16, most_entries), {}); }

 private:
  static constexpr std::size_t most_entries = std::size_t{1} << 14;

  buffer<entry> entries_;
};

}  // namespace ssjoin::detail
