#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <ssjoin/detail/simd/compress_bytes.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace ssjoin::detail {

/// Normalises ASCII text in vectors: it folds the case, and leaves one space for each run of bytes between words.
class ascii_words {
 public:
  /// With `alphanumeric`, a word is letters and digits. Otherwise it is anything above the space.
  ascii_words(bool fold_case, bool alphanumeric) : fold_(fold_case ? 0x20 : 0), alphanumeric_(alphanumeric) {}

  void append(std::string_view text, std::string& result) const {
    std::uint64_t in_word = !result.empty() && result.back() != ' ' ? 1 : 0;
    // A whole stretch is folded first, since loading across two vectors that were only just stored is slow.
    std::array<char, (stretch_blocks + 1) * 64> folded;
    std::array<char, (stretch_blocks + 1) * 64> packed;
    std::array<std::uint64_t, stretch_blocks> kept;
#ifdef __x86_64__
    while (compresses_ && text.size() >= 64) {
      const std::string_view stretch = text.substr(0, std::min(text.size() / 64, stretch_blocks) * 64);
      result.append(packed.data(),
                    static_cast<std::size_t>(vbmi2::pack_words(stretch, fold_, alphanumeric_, in_word, packed.data()) -
                                             packed.data()));
      text.remove_prefix(stretch.size());
    }
#endif
    while (!text.empty()) {
      std::size_t blocks = 0;
      for (; blocks < stretch_blocks && !text.empty(); ++blocks) {
        const std::size_t size = std::min<std::size_t>(text.size(), 64);
        char* const block = &folded[blocks * 64];
        if (size < 64) text.copy(static_cast<char*>(std::memset(block, 0, 64)), size);
        const std::uint64_t words = fold(size < 64 ? block : text.data(), block);
        kept[blocks] = (words | words << 1 | std::exchange(in_word, words >> 63)) & first_bits(size);
        text.remove_prefix(size);
      }
      char* end = packed.data();
      for (std::size_t block = 0; block < blocks; ++block) end = pack(&folded[block * 64], kept[block], end);
      result.append(packed.data(), static_cast<std::size_t>(end - packed.data()));
    }
  }

 private:
  static constexpr std::size_t stretch_blocks = 32;

  /// Writes 64 bytes, with a space for each that is in no word. Returns a bit for each of the others.
  std::uint64_t fold(const char* from, char* to) const noexcept {
    std::uint64_t words = 0;
    for (std::size_t at = 0; at < 64; at += sizeof(bytes16)) {
      const bytes16 bytes = load_bytes(from + at);
      const bytes16 letters = as_bytes(((bytes | 0x20) >= 'a') & ((bytes | 0x20) <= 'z'));
      const bytes16 in_word =
          alphanumeric_ ? letters | as_bytes((bytes >= '0') & (bytes <= '9')) : as_bytes(bytes > ' ');
      const bytes16 written = ((bytes | (letters & fold_)) & in_word) | (~in_word & ' ');
      std::memcpy(to + at, &written, sizeof written);
      words |= signs_of(in_word) << at;
    }
    return words;
  }

  /// Copies each run of kept bytes, and more after it that the next run overwrites.
  static char* pack(const char* block, std::uint64_t kept, char* end) noexcept {
    while (kept != 0) {
      const int first = std::countr_zero(kept);
      const int size = std::countr_one(kept >> first);
      std::memcpy(end, block + first, 32);
      if (size > 32) std::memcpy(end + 32, block + first + 32, 32);
      end += size;
      kept &= kept + (kept & -kept);
    }
    return end;
  }

  signed char fold_;
  bool alphanumeric_;
  [[maybe_unused]] bool compresses_ = compresses_bytes();
};

}  // namespace ssjoin::detail
