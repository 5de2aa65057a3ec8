// A token as a run of units in a stored text: a shingle of words, or a q-gram of characters. Its place names it, so
// its own text is never copied.
#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <cstring>
#include <span>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/simd/bytes.hpp>
#include <string_view>

namespace ssjoin::detail {

struct run_shape {
  /// Units in a token. A text with fewer is one token.
  std::size_t length = 1;
  /// Ends each word. With 0, the units are characters.
  char separator = ' ';
  /// A token counts as often as it occurs.
  bool repeats = false;
  /// Tests clear most of it, so that hashes collide.
  std::uint64_t hash_mask = ~std::uint64_t{0};
};

/// Ends a stored text, and is in no run of several units. A token's bytes hold its last separator, and those of a
/// short text's token hold this. So a token equals another exactly if the text at the other's place starts with it.
inline constexpr char end_mark = '\n';

/// Finds and hashes the tokens of one text at a time. Each thread has its own.
class run_scanner {
 public:
  run_scanner() noexcept : run_scanner(run_shape{}) {}
  explicit run_scanner(const run_shape& shape) noexcept : shape_(shape) {
    for (std::size_t unit = 0; unit < shape.length; ++unit) leaving_factor_ *= factor;
  }

  /// Finds the units of a stored text, after which 64 more bytes can be read.
  void cut(std::string_view text) {
    text_ = text.data();
    std::uint32_t* const starts = starts_.make_room(text.size() + 66);
    if (shape_.separator == 0) {
      units_ = list(text, starts, 0, [](bytes16 bytes) { return bytes >= -64; }) - 1;
    } else {
      const auto separator = static_cast<signed char>(shape_.separator);
      starts[0] = 0;
      units_ = list(text.substr(0, text.size() - 1), starts + 1, 1, [=](bytes16 bytes) { return bytes == separator; });
    }
    short_size_ = text.size();
  }

  [[nodiscard]] std::size_t tokens() const noexcept {
    return units_ >= shape_.length ? units_ - shape_.length + 1 : std::min<std::size_t>(units_, 1);
  }

  [[nodiscard]] std::uint32_t start_of(std::size_t token) const noexcept { return starts_[token]; }

  [[nodiscard]] std::string_view bytes_of(std::size_t token) const noexcept {
    const std::size_t end = units_ >= shape_.length ? starts_[token + shape_.length] : short_size_;
    return {text_ + starts_[token], end - starts_[token]};
  }

  /// The token as a tokenizer gives it.
  [[nodiscard]] std::string_view text_of(std::size_t token) const noexcept {
    const std::string_view bytes = bytes_of(token);
    return bytes.substr(0, bytes.size() - (units_ < shape_.length ? 1 : 0) - (shape_.separator != 0 ? 1 : 0));
  }

  /// A hash for each token, valid until the next call. Each unit is hashed once, and a token's hash rolls over them.
  std::span<std::uint64_t> hashes() {
    std::uint64_t* const hashes = hashes_.make_room(units_ + 1);
    const std::uint32_t* const starts = starts_.data();
    hashes[0] = 0;
    const char* const text = text_;
    for (std::size_t unit = 0, units = units_; unit < units; ++unit) {
      hashes[unit + 1] = hashes[unit] * factor + hash_unit(text + starts[unit], starts[unit + 1] - starts[unit]);
    }
    if (units_ < shape_.length) {
      hashes[0] = mix(hashes[units_] & shape_.hash_mask);
      return {hashes, units_ == 0 ? 0U : 1U};
    }
    const std::size_t length = shape_.length;
    const std::size_t tokens = units_ - length + 1;
    const std::uint64_t leaving_factor = leaving_factor_;
    const std::uint64_t mask = shape_.hash_mask;
    for (std::size_t token = 0; token < tokens; ++token) {
      hashes[token] = mix((hashes[token + length] - hashes[token] * leaving_factor) & mask);
    }
    return {hashes, tokens};
  }

  /// Cuts and hashes a text, and finds the members of its set: the tokens that are the first of their kind, or all if
  /// repeats count. Hashes find a token's earlier occurrence, and its bytes decide.
  std::span<std::uint64_t> scan(std::string_view text) {
    cut(text);
    const std::span<std::uint64_t> all = hashes();
    size_ = all.size();
    std::uint8_t* const repeated = repeated_.make_room(all.size());
    std::fill_n(repeated, all.size(), 0);
    if (shape_.repeats) return all;
    const int shift = 64 - static_cast<int>(std::bit_width(all.size() | 1)) - (all.size() < 8192 ? 2 : 1);
    const std::size_t mask = ~std::uint64_t{0} >> shift;
    std::uint32_t* const slots = slots_.make_room(mask + 1);
    std::fill_n(slots, mask + 1, none);
    // Most tokens find their slot free, and are settled without a branch.
    std::uint32_t* const displaced = displaced_.make_room(all.size());
    std::size_t count = 0;
    for (std::uint32_t token = 0; token < all.size(); ++token) {
      std::uint32_t& slot = slots[all[token] >> shift];
      displaced[count] = token;
      count += slot != none ? 1U : 0U;
      slot = std::min(slot, token);
    }
    for (const std::uint32_t token : std::span(displaced, count)) {
      std::size_t at = all[token] >> shift;
      while (slots[at] != none && (all[slots[at]] != all[token] || !starts_with(text_ + starts_[slots[at]], token)))
        at = (at + 1) & mask;
      repeated[token] = slots[at] != none ? 1 : 0;
      size_ -= repeated[token];
      slots[at] = std::min(slots[at], token);
    }
    return all;
  }

  /// These two are for the last text that was scanned.
  [[nodiscard]] std::uint32_t size() const noexcept { return static_cast<std::uint32_t>(size_); }
  template <std::invocable<std::size_t> Visit>
  void for_each_member(const Visit& visit) const {
    for (std::size_t token = 0, count = tokens(); token < count; ++token) {
      if (repeated_[token] == 0) visit(token);
    }
  }

  /// The hashes of a text's members alone.
  std::span<std::uint64_t> hashes_of_members(std::string_view text) {
    const std::span<std::uint64_t> all = scan(text);
    const std::uint8_t* const repeated = repeated_.data();
    for (std::size_t token = 0, count = 0; token < all.size(); count += 1U - repeated[token++]) all[count] = all[token];
    return all.first(size_);
  }

  /// Whether the stored text at an earlier place starts with this token.
  [[nodiscard]] bool starts_with(const char* earlier, std::size_t token) const noexcept {
    const std::string_view own = bytes_of(token);
    if (own.size() > 64) return std::memcmp(earlier, own.data(), own.size()) == 0;
    const auto differing = [&](std::size_t at) {
      return signs_of(as_bytes(load_bytes(earlier + at) != load_bytes(own.data() + at))) << at;
    };
    return ((differing(0) | differing(16) | differing(32) | differing(48)) & first_bits(own.size())) == 0;
  }

 private:
  static constexpr std::uint32_t none = ~std::uint32_t{0};
  static constexpr std::uint64_t factor = 0xD6E8'FEB8'6659'FD93U;

  static std::uint64_t hash_unit(const char* bytes, std::size_t size) noexcept {
    std::uint64_t hash = factor;
    for (; size > 16; bytes += 8, size -= 8) hash = mix(hash + load_word(bytes));
    // Both ends are loaded, even if they overlap: a branch on a word's length is often mispredicted.
    const std::size_t head = std::min<std::size_t>(size, 8);
    const std::size_t unused = 64 - 8 * head;
    return mix(hash + (load_word(bytes) << unused) * factor + std::rotl(load_word(bytes + size - head) << unused, 32) +
               size);
  }

  /// Writes each place where `test` holds, plus `shift`, and returns how many there are.
  template <std::invocable<bytes16> Test>
  static std::size_t list(std::string_view text, std::uint32_t* places, std::uint32_t shift,
                          const Test& test) noexcept {
    std::size_t count = 0;
    for (std::size_t first = 0; first < text.size(); first += 64) {
      const auto base = static_cast<std::uint32_t>(first + shift);
      // Eight at a time, even if fewer are left, makes the number of rounds predictable.
      for (std::uint64_t rest = signs_in_block(&text[first], test) & first_bits(text.size() - first); rest != 0;) {
        SSJOIN_UNROLL(8)
        for (int round = 0; round < 8; ++round, rest &= rest - 1) {
          places[count] = base + static_cast<std::uint32_t>(std::countr_zero(rest | std::uint64_t{1} << 63));
          count += rest != 0 ? 1U : 0U;
        }
      }
    }
    return count;
  }

  run_shape shape_;
  std::uint64_t leaving_factor_ = 1;
  const char* text_ = nullptr;
  std::size_t units_ = 0;
  std::size_t short_size_ = 0;
  buffer<std::uint32_t> starts_;
  buffer<std::uint64_t> hashes_;
  std::size_t size_ = 0;
  buffer<std::uint32_t> slots_;
  buffer<std::uint32_t> displaced_;
  buffer<std::uint8_t> repeated_;
};

}  // namespace ssjoin::detail
