// Finds the q-grams of valid UTF-8 by bit masks, with no branch on the size of a character.
#pragma once

#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/simd/bytes.hpp>
#include <string_view>

namespace ssjoin::detail {

/// So many bytes after the text must be readable.
inline constexpr std::size_t gram_slack = 64;

/// In one block.
inline constexpr std::size_t most_grams = 64;

/// Unlike a `string_view`, it can be left uninitialised.
struct gram {
  const char* bytes;
  std::size_t size;
};

/// The n-th gram runs from the n-th bit of `firsts` up to the n-th of `lasts`.
struct gram_block {
  const char* text;
  std::uint64_t firsts;
  std::uint64_t lasts;
};

/// A callback for tokens that also takes many at once, and returns the `firsts` that are left over.
template <class Emit>
concept gram_callback = requires(Emit& emit, gram_block grams) {
  { emit.add_grams(grams) } -> std::same_as<std::uint64_t>;
};

/// Returns the text that is still to be cut: all of it if it is shorter than a gram, and more if one outgrows a block.
template <gram_callback Emit>
std::string_view emit_grams(std::string_view text, std::size_t q, Emit& emit) {
  while (q < most_grams) {
    const char* const block = text.data();
    const std::uint64_t starts = signs_in_block(block, [](bytes16 bytes) { return bytes >= -64; });
    const std::uint64_t within = first_bits(text.size());
    const std::uint64_t firsts = (starts & within) | (within + 1);
    std::uint64_t lasts = firsts;
    for (std::size_t skipped = 0; skipped < q; ++skipped) lasts &= lasts - 1;
    if (lasts == 0) break;
    const std::uint64_t later = emit.add_grams({block, firsts, lasts});
    if (text.size() < 64) return {};
    text.remove_prefix(static_cast<std::size_t>(std::countr_zero(later)));
  }
  return text;
}

}  // namespace ssjoin::detail
