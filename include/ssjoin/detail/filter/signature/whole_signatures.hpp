#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/filter/segments.hpp>
#include <ssjoin/detail/filter/signature/plan.hpp>
#include <ssjoin/thread_team.hpp>

namespace ssjoin::detail {

/// Each token flips one bit. Token ids take the bits in turn, so the most frequent tokens never share a bit.
inline void flip_bits(std::span<const token_id> tokens, std::span<std::uint32_t> signature) noexcept {
  const std::size_t mask = signature.size() - 1;
  for (const token_id token : tokens) signature[token / 32 & mask] ^= 1U << token % 32;
}

/// Parity signatures of whole sets, for those too long for a suffix signature. A set keeps the widest that any of
/// its pairs needs; a narrower one is the exclusive or of its pieces.
class whole_signatures {
 public:
  whole_signatures(const signature_plan& plan, std::span<const segment> segments, thread_team& team)
      : layouts_(segments.size()) {
    for (const band& each : plan.bands) {
      if (!each.uses_lists() || each.signature_words == suffix_words) continue;
      for (std::size_t at = each.first_segment; at < segments[each.last_segment - 1].last_partner; ++at) {
        const bool used = segments[at].long_prefix != 0 || (at < each.last_segment && segments[at].short_prefix != 0);
        if (used) layouts_[at].words = std::max(layouts_[at].words, each.signature_words);
      }
    }
    std::size_t total = 0;
    std::size_t tokens = 0;
    for (std::size_t at = 0; at < segments.size(); ++at) {
      layouts_[at].first_id = segments[at].ids.first;
      layouts_[at].first_word = divide_up(total, line_words) * line_words;
      if (layouts_[at].words == 0) continue;
      total = layouts_[at].first_word + std::size_t{layouts_[at].words} * segments[at].ids.size();
      tokens += std::size_t{segments[at].size} * segments[at].ids.size();
    }
    if (total == 0) return;
    words_ = buffer<std::uint32_t>(total);
    const auto parts = cut_segments(segments, parts_for(tokens, team), [&](const segment& each) {
      return layouts_[static_cast<std::size_t>(&each - segments.data())].words != 0 ? each.size : 0;
    });
    team.run(parts.size(), [&](std::size_t part, std::size_t) {
      for (const slice& piece : parts[part]) {
        const segment& own = segments[piece.segment];
        for (set_id id = piece.ids.first; id < piece.ids.last; ++id) {
          const std::span<std::uint32_t> signature(words_.data() + start_of(piece.segment, id),
                                                   layouts_[piece.segment].words);
          std::fill(signature.begin(), signature.end(), 0);
          flip_bits({own.tokens_of(id), own.size}, signature);
        }
      }
    });
  }

  [[nodiscard]] std::span<const std::uint32_t> of(std::size_t segment, set_id id) const noexcept {
    return {words_.data() + start_of(segment, id), layouts_[segment].words};
  }

  /// Writes `signature` folded to `words` words, `stride` apart.
  static void fold(std::span<const std::uint32_t> signature, std::size_t words, std::uint32_t* target,
                   std::size_t stride) noexcept {
    for (std::size_t word = 0; word < words; ++word) target[word * stride] = signature[word];
    for (std::size_t word = words; word < signature.size(); ++word)
      target[(word & (words - 1)) * stride] ^= signature[word];
  }

 private:
  static constexpr std::size_t line_words = cache_line / sizeof(std::uint32_t);
  struct layout {
    std::size_t first_word = 0;
    set_id first_id = 0;
    std::uint32_t words = 0;
  };

  [[nodiscard]] std::size_t start_of(std::size_t segment, set_id id) const noexcept {
    const layout& own = layouts_[segment];
    return own.first_word + std::size_t{id - own.first_id} * own.words;
  }

  plain_list<layout> layouts_;
  buffer<std::uint32_t> words_;
};

}  // namespace ssjoin::detail
