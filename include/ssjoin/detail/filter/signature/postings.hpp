// The first step of building lists: one sweep over the sets scatters their prefix tokens into partitions that fit in
// the cache. A posting carries all that its tests need, so most pairs are settled without a look at either set.
#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/filter/list_tools.hpp>
#include <ssjoin/detail/filter/segments.hpp>
#include <ssjoin/detail/filter/signature/list_context.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/thread_team.hpp>

namespace ssjoin::detail {

struct signed_posting {
  static constexpr std::uint32_t lane_flag = 1;
  static constexpr std::uint32_t probe_flag = 2;

  /// The parity signature of the tokens from this one on.
  std::uint64_t suffix;
  set_id id;
  std::uint16_t list;
  std::uint16_t position_and_flags;

  [[nodiscard]] std::uint32_t position() const noexcept { return position_and_flags >> 2U; }
  /// 1 or 0, for whether the set may be the longer of a pair whose first common token is this.
  [[nodiscard]] std::uint32_t lanes() const noexcept { return position_and_flags & lane_flag; }
  /// The same for the shorter.
  [[nodiscard]] std::uint32_t probes() const noexcept { return (position_and_flags & probe_flag) / probe_flag; }
};

/// The bit that a token flips, by its low byte. A look-up is quicker than a shift on a plain x86 build.
inline constexpr auto token_bits = [] {
  std::array<std::uint64_t, 256> bits{};
  for (std::size_t byte = 0; byte < bits.size(); ++byte) bits[byte] = std::uint64_t{1} << byte % 64;
  return bits;
}();

inline std::uint64_t bit_of(token_id token) noexcept { return token_bits[static_cast<std::uint8_t>(token)]; }

/// Tokens take turns among the partitions, which evens them out. Within one, postings keep the segments' order.
class partitioned_postings {
 public:
  partitioned_postings(const list_plan& wanted, thread_team& team)
      : first_token_(wanted.pairs.sets().first_shared_token()), side_bits_(wanted.two_sided() ? 1 : 0) {
    const std::span<const segment> segments = wanted.plan.segments;
    constexpr std::size_t postings_in_partition = 2048;
    constexpr std::size_t most_streams = 2048;
    const std::size_t tokens = wanted.pairs.sets().universe() - first_token_;
    std::size_t postings = 0;
    for (const segment& each : segments) postings += std::size_t{prefix_of(each)} * each.ids.size();
    const std::size_t streams = std::min({postings / postings_in_partition, most_streams, tokens});
    shift_ = std::countr_zero(std::bit_ceil(std::max(streams, (tokens >> (16 - side_bits_)) + 1)));
    lists_ = ((tokens >> shift_) + 1) << side_bits_;

    const auto parts = cut_segments(segments, parts_for(postings, team), [](const segment& each) {
      return prefix_of(each) == 0 ? 0 : prefix_of(each) + each.size / 8;
    });
    partitions_ =
        scatter<signed_posting>(team, parts.size(), std::size_t{1} << shift_, [&](std::size_t part, auto emit) {
          for (const slice& piece : parts[part]) {
            const pass& pairs = wanted.pass_of(piece.ids.first);
            post(pairs, &pairs == &wanted.pairs ? 0 : 1, segments[piece.segment], piece.ids, emit);
          }
        });
  }

  [[nodiscard]] std::size_t size() const noexcept { return partitions_.size(); }
  [[nodiscard]] std::size_t lists_in_partition() const noexcept { return lists_; }
  /// With two sides, a token has a list for each, and a probe is tested in the one whose number differs by this bit.
  [[nodiscard]] std::uint32_t other_side() const noexcept { return side_bits_; }
  std::span<const signed_posting> operator[](std::size_t partition) const noexcept { return partitions_[partition]; }
  [[nodiscard]] plain_list<partition_task> tasks(const thread_team& team) const { return tasks_for(partitions_, team); }
  [[nodiscard]] token_id token_of(std::size_t partition, std::size_t list) const noexcept {
    return static_cast<token_id>(first_token_ + (list >> side_bits_ << shift_ | partition));
  }

 private:
  static std::uint32_t prefix_of(const segment& each) noexcept { return std::max(each.short_prefix, each.long_prefix); }

  template <std::invocable<std::size_t, signed_posting> Emit>
  void post(const pass pairs, std::uint32_t side, const segment own, id_range ids, Emit emit) const noexcept {
    const token_id first_token = first_token_;
    const int shift = shift_;
    const std::uint32_t side_bits = side_bits_;
    const std::uint32_t mask = (1U << shift) - 1;
    const std::uint32_t lane = own.long_prefix != 0 ? signed_posting::lane_flag : 0;
    const token_id* tokens = own.tokens_of(ids.first);
    for (set_id id = ids.first; id < ids.last; ++id, tokens += own.size) {
      const std::uint32_t probing = pairs.owns(id) ? own.short_prefix : 0;
      const std::uint32_t prefix = std::max(probing, own.long_prefix);
      std::uint64_t suffix = 0;
      if constexpr (!Emit::counting) {
        SSJOIN_UNROLL(4)
        for (const token_id token : std::span(tokens + prefix, tokens + own.size)) suffix ^= bit_of(token);
      }
      for (std::uint32_t at = prefix; at-- != 0;) {
        if (tokens[at] < first_token) break;
        suffix ^= bit_of(tokens[at]);
        const std::uint32_t token = tokens[at] - first_token;
        const std::uint32_t place = std::min(at, last_position) << 2U;
        emit(token & mask, signed_posting{suffix, id, static_cast<std::uint16_t>(token >> shift << side_bits | side),
                                          static_cast<std::uint16_t>(place | lane |
                                                                     (at < probing ? signed_posting::probe_flag : 0))});
      }
    }
  }

  token_id first_token_;
  std::uint32_t side_bits_;
  int shift_ = 0;
  std::size_t lists_ = 0;
  buckets<signed_posting> partitions_;
};

}  // namespace ssjoin::detail
