// The dictionary's hash table. Looking tokens up is most of the cost of reading text, so unlike `code_table` it keeps a
// short token in its slot, and lets the caller fetch a slot ahead of time.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/compiler.hpp>
#include <ssjoin/detail/tokenize/characters.hpp>
#include <stdexcept>
#include <string_view>
#include <utility>

namespace ssjoin::detail {

/// A decimal of up to nine digits with no leading zero is its own id. For any other token, this is -1.
inline std::int32_t own_id(std::string_view token) noexcept {
  if (token.empty() || token.size() > 9 || (token.front() == '0' && token.size() > 1)) return -1;
  std::int32_t number = 0;
  for (const char byte : token) {
    if (!is_digit(byte)) return -1;
    number = number * 10 + (byte - '0');
  }
  return number;
}

/// A token of up to twelve bytes, or the hash of a longer one.
struct token_print {
  static constexpr std::uint32_t too_long = 13;
  std::uint64_t word = 0;
  std::uint32_t rest = 0;
  std::uint32_t size = 0;

  [[gnu::always_inline]] static token_print of(std::string_view token) noexcept {
    const char* bytes = token.data();
    const auto size = static_cast<std::uint32_t>(token.size());
    if (token.size() >= too_long) return {hash_of(token), 0, too_long};
    // The loads may overlap, so that none of them passes the end.
    if (size > 8) {
      return {low_first<8>(bytes), static_cast<std::uint32_t>(low_first<4>(bytes + size - 4) >> 8 * (12 - size)), size};
    }
    if (size >= 4) return {low_first<4>(bytes) | low_first<4>(bytes + size - 4) << 8 * (size - 4), 0, size};
    if (size >= 2) return {low_first<2>(bytes) | low_first<2>(bytes + size - 2) << 8 * (size - 2), 0, size};
    return {size == 1 ? low_first<1>(bytes) : 0, 0, size};
  }

  [[nodiscard]] bool whole() const noexcept { return size != too_long; }
};

/// Numbers tokens from -1 down, in the order of their first sight.
class token_table {
 public:
  void fetch(token_print print) const noexcept {
    const shelf& own = shelves_[print.size];
    prefetch(own.slots.data() + own.home(print.word, print.rest));
  }

  /// `text` is read only if the print is not whole.
  std::int32_t id_of(token_print print, std::string_view text) {
    shelf& own = shelves_[print.size];
    if (own.capacity == 0) own.grow();
    for (std::size_t at = own.home(print.word, print.rest);; at = own.after(at)) {
      slot& place = own.slots[at];
      if (place.id == 0) return add(place, print, text);
      if (place.word == print.word && place.rest == print.rest && (print.whole() || token(place.id) == text))
        return place.id;
    }
  }

  [[nodiscard]] std::size_t size() const noexcept { return tokens_.size(); }
  [[nodiscard]] std::string_view token(std::int32_t id) const noexcept {
    return tokens_[static_cast<std::size_t>(-1 - id)];
  }

 private:
  struct slot {
    std::uint64_t word;
    std::uint32_t rest;
    std::int32_t id;  ///< 0 if the slot is free.
  };

  /// The tokens of one size. Short ones are few and frequent, and apart from the others they stay in the caches.
  struct shelf {
    buffer<slot> slots;
    std::size_t capacity = 0;

    /// From the hash's high bits, so that growing walks both tables in order.
    [[nodiscard]] std::size_t home(std::uint64_t word, std::uint32_t rest) const noexcept {
      const std::uint64_t hash = (mix(word) + rest) * 0x9E37'79B9'7F4A'7C15U;
      return static_cast<std::size_t>(uint128{hash} * slots.size() >> 64);
    }

    [[nodiscard]] std::size_t after(std::size_t at) const noexcept { return (at + 1) & (slots.size() - 1); }

    [[gnu::noinline]] void grow() {
      constexpr std::size_t first_size = 256;
      const buffer<slot> old = std::exchange(slots, buffer<slot>(std::max(slots.size() * 2, first_size), slot{}));
      capacity = (slots.size() - old.size()) / 2;
      for (const slot& entry : old) {
        if (entry.id == 0) continue;
        std::size_t at = home(entry.word, entry.rest);
        while (slots[at].id != 0) at = after(at);
        slots[at] = entry;
      }
    }
  };

  std::int32_t add(slot& place, token_print print, std::string_view text) {
    if (size() == std::numeric_limits<std::int32_t>::max())
      throw std::length_error("there are 2^31 or more distinct tokens");
    std::array<char, token_print::too_long - 1> bytes{};
    for (std::size_t at = 0; at < 8; ++at) bytes[at] = static_cast<char>(print.word >> 8 * at);
    for (std::size_t at = 0; at < 4; ++at) bytes[8 + at] = static_cast<char>(print.rest >> 8 * at);
    tokens_.push_back(print.whole() ? std::string_view(bytes.data(), print.size) : text);
    place = {print.word, print.rest, -static_cast<std::int32_t>(size())};
    --shelves_[print.size].capacity;
    return place.id;
  }

  std::array<shelf, token_print::too_long + 1> shelves_;
  key_list<std::string_view> tokens_;
};

}  // namespace ssjoin::detail
