// Finds the first occurrence of each token of a text. Hashes find an earlier token, and the bytes decide.
#pragma once

#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/simd/bytes.hpp>

namespace ssjoin::detail {

/// Tokens in the order of their places in a text, after which 64 more bytes can be read. No token starts with another.
struct hashed_tokens {
  const char* text;
  const std::uint32_t* starts;
  const std::uint32_t* ends;
  std::span<const std::uint64_t> hashes;
};

/// Less than `size` if the first so many bytes at the two places differ.
inline std::size_t equal_bytes(const char* earlier, const char* own, std::size_t size) noexcept {
  if (size > 63) [[unlikely]]
    return std::memcmp(earlier, own, size) == 0 ? size : 0;
  const auto equal = [&](std::size_t at) {
    return signs_of(as_bytes(load_bytes(earlier + at) == load_bytes(own + at))) << at;
  };
  return static_cast<std::size_t>(
      std::countr_zero(~(equal(0) | equal(16) | equal(32) | equal(48)) | std::uint64_t{1} << 63));
}

/// Each thread has its own.
class repeat_finder {
 public:
  /// For each token, the first that equals it. Valid until the next call.
  std::span<std::uint32_t> operator()(const hashed_tokens& tokens) {
    const std::size_t all = tokens.hashes.size();
    std::uint32_t* const unsettled = unsettled_.make_room(all);
    firsts_.make_room(all);
    std::size_t count = settle(tokens, all, 1, [](std::size_t at) { return static_cast<std::uint32_t>(at); });
    for (std::uint64_t factor = odd_factor; count != 0; factor *= odd_factor)
      count = settle(tokens, count, factor, [unsettled](std::size_t at) { return unsettled[at]; });
    return {firsts_.data(), all};
  }

 private:
  static constexpr std::uint64_t odd_factor = 0xD6E8'FEB8'6659'FD93U;

  /// Each slot goes to the first of so many tokens that hash to it, and the others are compared with that one. Those
  /// that differ are left in `unsettled_`, and it returns how many. Few branches depend on a token, so many are under
  /// way at once.
  template <std::invocable<std::size_t> Token>
  std::size_t settle(hashed_tokens tokens, std::size_t count, std::uint64_t factor, const Token& token_at) {
    const int shift = 64 - static_cast<int>(std::bit_width(count)) - (count < 1024 ? 3 : count < 32768 ? 2 : 1);
    std::uint32_t* const slots = slots_.make_room((~std::uint64_t{0} >> shift) + 1);
    std::uint32_t* const unsettled = unsettled_.data();
    std::uint32_t* const firsts = firsts_.data();
    const auto slot_of = [&](std::uint32_t token) -> std::uint32_t& {
      return slots[tokens.hashes[token] * factor >> shift];
    };
    for (std::size_t at = count; at-- != 0;) slot_of(token_at(at)) = token_at(at);
    for (std::size_t at = 0; at < count; ++at) firsts[token_at(at)] = slot_of(token_at(at));
    std::size_t displaced = 0;
    for (std::size_t at = 0; at < count; ++at) {
      const std::uint32_t token = unsettled[displaced] = token_at(at);
      displaced += firsts[token] != token ? 1U : 0U;
    }
    std::size_t differing = 0;
    for (const std::uint32_t token : std::span(unsettled, displaced)) {
      const std::size_t size = tokens.ends[token] - tokens.starts[token];
      unsettled[differing] = token;
      differing +=
          (equal_bytes(tokens.text + tokens.starts[firsts[token]], tokens.text + tokens.starts[token], size) - size) >>
          63;
    }
    return differing;
  }

  buffer<std::uint32_t> slots_;
  buffer<std::uint32_t> unsettled_;
  buffer<std::uint32_t> firsts_;
};

}  // namespace ssjoin::detail
