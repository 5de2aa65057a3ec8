// The quick way to read the usual set file, which holds nothing but small decimals. A first pass checks that and
// counts, so that the second writes each token straight to its place, with no branch on its length.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <ssjoin/detail/buffer.hpp>
#include <ssjoin/detail/text/byte_masks.hpp>
#include <ssjoin/text/sets.hpp>
#include <ssjoin/thread_team.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// At most `parts` pieces of whole lines, none empty.
inline std::vector<std::string_view> cut_at_lines(std::string_view text, std::size_t parts) {
  std::vector<std::string_view> pieces;
  for (const std::size_t size = text.size() / parts; !text.empty(); text.remove_prefix(pieces.back().size())) {
    std::size_t end = size;
    while (end < text.size() && text[end] != '\n' && text[end] != '\r') ++end;
    if (end < text.size() && text.substr(end, 2) == "\r\n") ++end;
    pieces.push_back(text.substr(0, end + 1));
  }
  return pieces;
}

/// Walks through text 64 bytes at a time. Eight more can be read after each block, and spaces follow the text.
class number_blocks {
 public:
  explicit number_blocks(std::string_view text) noexcept : rest_(text) {}

  [[nodiscard]] bool done() const noexcept { return rest_.empty(); }

  struct block {
    const char* bytes;
    std::uint64_t digits;
    std::uint64_t token_starts;
    std::uint64_t line_ends;
  };

  [[gnu::always_inline]] block next() noexcept {
    const char* bytes = rest_.data();
    if (rest_.size() < tail_.size()) {
      tail_.fill(' ');
      rest_.copy(tail_.data(), rest_.size());
      bytes = tail_.data();
    }
    rest_.remove_prefix(std::min<std::size_t>(rest_.size(), 64));
    const std::uint64_t digits = bytes_in<'0', '9'>(bytes);
    const std::uint64_t returns = bytes_in<'\r'>(bytes);
    const std::uint64_t after_digit = digits << 1 | std::exchange(digits_, digits) >> 63;
    const std::uint64_t after_return = returns << 1 | std::exchange(returns_, returns) >> 63;
    return {bytes, digits, digits & ~after_digit, returns | (bytes_in<'\n'>(bytes) & ~after_return)};
  }

 private:
  std::string_view rest_;
  std::uint64_t digits_ = 0;
  std::uint64_t returns_ = 0;
  std::array<char, 72> tail_{};
};

struct line_counts {
  std::size_t tokens = 0;
  std::size_t rows = 0;
};

constexpr std::uint64_t runs_of_nine(std::uint64_t bits) noexcept {
  std::uint64_t runs = bits & bits >> 1;
  runs &= runs >> 2;
  return runs & runs >> 4 & bits >> 8;
}

constexpr bool ends_in_line_end(std::string_view text) noexcept { return text.ends_with('\n') || text.ends_with('\r'); }

/// Nothing, unless every token has from one to eight digits and no leading zero.
inline std::optional<line_counts> count_numbers(std::string_view piece) noexcept {
  line_counts counts{0, ends_in_line_end(piece) ? 0U : 1U};
  std::uint64_t earlier_digits = 0;
  std::uint64_t earlier_zeros = 0;
  for (number_blocks blocks(piece); !blocks.done();) {
    const auto [bytes, digits, starts, line_ends] = blocks.next();
    const std::uint64_t zeros = starts & bytes_in<'0'>(bytes);
    const std::uint64_t strange = ~(digits | bytes_in<' '>(bytes) | bytes_in<'\t', '\r'>(bytes));
    const std::uint64_t too_long = runs_of_nine(digits) | runs_of_nine(digits << 8 | earlier_digits >> 56);
    if ((strange | too_long | (digits & (zeros << 1 | earlier_zeros >> 63))) != 0) return std::nullopt;
    counts.tokens += count_ones(starts);
    counts.rows += count_ones(line_ends);
    earlier_digits = digits;
    earlier_zeros = zeros;
  }
  return counts;
}

inline std::int32_t number_at(const char* bytes) noexcept {
  std::uint64_t word = load_word(bytes);
  // Digits have bit 4 set, and white space does not.
  const int bits = std::countr_zero(~word & 0x1010'1010'1010'1010U) & ~7;
  word = (word << ((64 - bits) & 63) & 0x0F0F'0F0F'0F0F'0F0FU) * (10 << 8 | 1) >> 8;
  word = (word & 0x00FF'00FF'00FF'00FFU) * (100 << 16 | 1) >> 16;
  return static_cast<std::int32_t>((word & 0x0000'FFFF'0000'FFFFU) * (std::uint64_t{10000} << 32 | 1) >> 32);
}

/// Writes a piece that `count_numbers` accepts, its first token going to `tokens[next]`.
inline void convert_numbers(std::string_view piece, std::int32_t* tokens, std::size_t next,
                            std::uint64_t* row_ends) noexcept {
  for (number_blocks blocks(piece); !blocks.done();) {
    const auto [bytes, digits, starts, line_ends] = blocks.next();
    for (std::uint64_t rest = line_ends; rest != 0; rest &= rest - 1) {
      *row_ends++ = next + count_ones(starts & (rest ^ (rest - 1)));
    }
    for (std::uint64_t rest = starts; rest != 0; rest &= rest - 1) {
      tokens[next++] = number_at(bytes + std::countr_zero(rest));
    }
  }
  if (!ends_in_line_end(piece)) *row_ends = next;
}

/// Nothing if the text needs a dictionary.
inline std::optional<text::sets> parse_number_lines(std::string_view text, thread_team& team) {
  if (std::endian::native != std::endian::little) return std::nullopt;
  constexpr std::size_t piece_size = std::size_t{1} << 17;
  const std::vector<std::string_view> pieces = cut_at_lines(text, text.size() / piece_size + 1);
  std::vector<line_counts> counts(pieces.size());
  std::atomic<bool> numbers{true};
  team.run(pieces.size(), [&](std::size_t piece, std::size_t) {
    const std::optional<line_counts> found = numbers ? count_numbers(pieces[piece]) : std::nullopt;
    counts[piece] = found.value_or(line_counts{});
    if (!found) numbers = false;
  });
  if (!numbers) return std::nullopt;

  line_counts total;
  for (line_counts& each : counts) each = std::exchange(total, {total.tokens + each.tokens, total.rows + each.rows});
  buffer<std::int32_t> tokens(total.tokens);
  buffer<std::uint64_t> offsets(total.rows + 1);
  offsets[0] = 0;
  // Threads work far apart, so that no two of them wait for the same fresh page.
  const std::size_t stride = divide_up(pieces.size(), team.size());
  team.run(pieces.size() == 1 ? 1 : stride * team.size(), [&](std::size_t task, std::size_t) {
    const std::size_t piece = task % team.size() * stride + task / team.size();
    if (piece >= pieces.size()) return;
    convert_numbers(pieces[piece], tokens.data(), counts[piece].tokens, offsets.data() + counts[piece].rows + 1);
  });
  return text::sets(std::move(tokens), std::move(offsets));
}

}  // namespace ssjoin::detail
