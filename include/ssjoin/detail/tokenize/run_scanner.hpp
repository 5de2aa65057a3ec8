// A token as a run of units in a stored text: a shingle of words, or a q-gram of characters. Its place names it, so
// its own text is never copied.
#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/simd/compress_bytes.hpp>
#include <ssjoin/detail/tokenize/repeat_finder.hpp>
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
  run_scanner() = default;
  explicit run_scanner(const run_shape& shape) : shape_(shape), compresses_(compresses_bytes()) {}

  /// Finds the units of a stored text, after which 64 more bytes can be read.
  void cut(std::string_view text) {
    text_ = text.data();
    std::uint32_t* const starts = starts_.make_room(text.size() + 66);
    if (shape_.separator == 0) {
      units_ = list(text, starts, 0, [](bytes16 bytes) { return bytes >= -64; }) - 1;
    } else {
      starts[0] = 0;
      units_ = list_word_starts(text.substr(0, text.size() - 1), starts + 1);
    }
    starts[units_ + 1] = static_cast<std::uint32_t>(text.size());
    ends_ = starts + std::min(shape_.length, units_ + 1);
  }

  [[nodiscard]] std::size_t tokens() const noexcept {
    return units_ >= shape_.length ? units_ - shape_.length + 1 : std::min<std::size_t>(units_, 1);
  }

  [[nodiscard]] std::uint32_t start_of(std::size_t token) const noexcept { return starts_[token]; }

  [[nodiscard]] std::string_view bytes_of(std::size_t token) const noexcept {
    return {text_ + starts_[token], ends_[token] - starts_[token]};
  }

  /// The token as a tokenizer gives it.
  [[nodiscard]] std::string_view text_of(std::size_t token) const noexcept {
    const std::string_view bytes = bytes_of(token);
    return bytes.substr(0, bytes.size() - (units_ < shape_.length ? 1 : 0) - (shape_.separator != 0 ? 1 : 0));
  }

  /// A hash for each token, valid until the next call. Each unit is hashed once, and a token's hash rolls over them.
  std::span<std::uint64_t> hashes() {
    std::uint64_t* const hashes = hashes_.make_room(units_ + 16);
    const std::uint32_t* const starts = starts_.data();
    const char* const text = text_;
    const std::size_t units = units_;
    const std::span all(hashes, tokens());
    const std::size_t length = std::min(shape_.length, units);
    if (!hash_in_vectors(length)) {
      std::uint64_t rolled = hashes[0] = 0;
      for (std::size_t unit = 0; unit < units; ++unit)
        hashes[unit + 1] = rolled =
            std::rotl(rolled, unit_turn) ^ hash_unit(text + starts[unit], starts[unit + 1] - starts[unit]);
      const auto leaving = static_cast<int>(length * unit_turn % 64);
      for (std::size_t token = 0; token < all.size(); ++token)
        hashes[token] = hashes[token + length] ^ std::rotl(hashes[token], leaving);
    }
    if (shape_.hash_mask != ~std::uint64_t{0}) {
      for (std::uint64_t& hash : all) hash = mix(hash & shape_.hash_mask);
    }
    return all;
  }

  /// Cuts a text and hashes its tokens.
  hashed_tokens tokens_of(std::string_view text) {
    cut(text);
    return {text_, starts_.data(), ends_, hashes()};
  }

  /// Finds the members of a text's set: the tokens that are the first of their kind, or all if repeats count. Returns
  /// their hashes, which like `members()` are valid until the next call.
  std::span<std::uint64_t> scan(std::string_view text) {
    const hashed_tokens all = tokens_of(text);
    std::uint64_t* const hashes = hashes_.data();
    if (shape_.repeats) {
      members_ = {every_token_.make_room(all.hashes.size()), all.hashes.size()};
      std::iota(members_.begin(), members_.end(), 0U);
      return {hashes, members_.size()};
    }
    const std::span<std::uint32_t> firsts = find_repeats_(all);
    std::size_t count = 0;
    for (std::uint32_t token = 0; token < firsts.size(); ++token) {
      const bool is_first = firsts[token] == token;
      firsts[count] = token;
      hashes[count] = hashes[token];
      count += is_first ? 1 : 0;
    }
    members_ = firsts.first(count);
    return {hashes, count};
  }
  [[nodiscard]] std::span<const std::uint32_t> members() const noexcept { return members_; }

 private:
  /// Returns false if it cannot.
  bool hash_in_vectors([[maybe_unused]] std::size_t length) noexcept {
#ifdef __x86_64__
    if (compresses_ && length <= 12)
      return vbmi2::hash_runs(text_, {starts_.data(), units_ + 1}, length, hashes_.data()), true;
#endif
    return false;
  }

  std::size_t list_word_starts(std::string_view text, std::uint32_t* places) const noexcept {
    const auto separator = static_cast<signed char>(shape_.separator);
#ifdef __x86_64__
    if (compresses_) return vbmi2::list_word_starts(text, separator, places);
#endif
    return list(text, places, 1, [=](bytes16 bytes) { return bytes == separator; });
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
  [[maybe_unused]] bool compresses_ = false;
  const char* text_ = nullptr;
  std::size_t units_ = 0;
  buffer<std::uint32_t> starts_;
  /// Among the starts.
  const std::uint32_t* ends_ = nullptr;
  buffer<std::uint64_t> hashes_;
  repeat_finder find_repeats_;
  std::span<std::uint32_t> members_;
  buffer<std::uint32_t> every_token_;
};

}  // namespace ssjoin::detail
