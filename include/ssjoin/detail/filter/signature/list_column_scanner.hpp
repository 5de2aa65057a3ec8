#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/filter/signature/block_matcher.hpp>
#include <ssjoin/detail/filter/signature/column_block.hpp>
#include <ssjoin/detail/filter/signature/deferred_checks.hpp>
#include <ssjoin/detail/filter/signature/list_context.hpp>
#include <ssjoin/detail/filter/signature/probe_table.hpp>
#include <ssjoin/detail/filter/signature/sorted_lists.hpp>
#include <ssjoin/sink.hpp>

namespace ssjoin::detail {

/// Runs the column kernel on one list at a time, for probes short enough that their postings hold exact positions.
/// Each thread has one.
class list_column_scanner {
 public:
  list_column_scanner(const list_context& shared, deferred_checks& checks)
      : shared_(shared), checks_(checks), matcher_(shared.lists.pairs, shared.kernels), block_(shared.kernels) {}

  void scan(const sorted_lists& lists, std::span<const parity_probe> probes, std::uint32_t last_lane,
            std::uint32_t columns, sink& out) {
    const column_map map(shared_.lists.pairs.sets(), columns);
    matcher_.turn_to(shared_.lists.pass_of(probes.front().id));
    tabulate(probes, map);

    // A set that has the token late can only match much shorter probes. Blocks of such lanes are skipped by most.
    const std::uint32_t first_lane = probes.front().first_lane;
    const bool in_tiers = last_lane - first_lane > shared_.kernels.block_lanes;
    std::uint32_t* const early = tiers_.make_room(2 * std::size_t{last_lane - first_lane});
    std::uint32_t* const late = early + (last_lane - first_lane);
    std::size_t late_count = 0;
    for (std::uint32_t lane = first_lane; lane < last_lane; ++lane) {
      const std::int32_t own_size_needs =
          shared_.bound.of_shorter(shared_.segments[lists.segment_of(lane)].size) + lists.need()[lane];
      early[lane - first_lane - late_count] = late[late_count] = lane;
      late_count += static_cast<std::size_t>(in_tiers & (lists.remaining()[lane] < own_size_needs));
    }
    for (const std::span<const std::uint32_t> tier :
         {std::span(early, late - late_count), std::span(late, late_count)}) {
      for (std::size_t first = 0; first < tier.size(); first += shared_.kernels.block_lanes) {
        fill_block(lists, tier.subspan(first, std::min(shared_.kernels.block_lanes, tier.size() - first)), map);
        match_block(probes.front().token, out);
      }
    }
  }

 private:
  static constexpr std::size_t ahead = 16;
  struct placed_probe {
    std::uint32_t segment;
    std::uint32_t position;
    set_id id;
  };

  [[nodiscard]] const token_id* tokens_of(std::uint32_t segment, set_id id) const noexcept {
    return shared_.segments[segment].tokens_of(id);
  }

  /// Groups the probes by size and position, since those fix the misses that they can take.
  void tabulate(std::span<const parity_probe> probes, const column_map& map) {
    const std::span<placed_probe> placed(placed_.make_room(probes.size()), probes.size());
    std::transform(probes.begin(), probes.end(), placed.begin(), [&](const parity_probe& probe) {
      const std::uint32_t size = shared_.segments[probe.segment].size;
      return placed_probe{probe.segment, size - shared_.bound.from_fixed(probe.remaining), probe.id};
    });
    const auto position_bits = std::bit_width(shared_.segments[probes.back().segment].size);
    const auto key = [position_bits](const placed_probe& probe) {
      return std::uint64_t{probe.segment} << position_bits | probe.position;
    };
    radix_sort(placed, sort_scratch_, key);

    table_.clear();
    for (std::size_t first = 0, last = 0; first < placed.size(); first = last) {
      while (last < placed.size() && key(placed[last]) == key(placed[first])) ++last;
      const std::uint32_t size = shared_.segments[placed[first].segment].size;
      const std::uint32_t position = placed[first].position;
      table_.add_group({.size = size, .vetoes = position, .summed = size - position - 1, .count = last - first});
    }
    table_.allocate();
    for (const probe_group& group : table_.groups()) {
      for (std::size_t at = group.first; at < group.first + group.count; ++at) {
        const placed_probe& later = placed[std::min(at + ahead, placed.size() - 1)];
        prefetch_vector(tokens_of(later.segment, later.id));
        table_.write(group, at - group.first, placed[at].id, tokens_of(placed[at].segment, placed[at].id), map,
                     shared_.kernels);
      }
    }
  }

  void fill_block(const sorted_lists& lists, std::span<const std::uint32_t> lanes, const column_map& map) {
    block_.reset(map);
    for (std::size_t at = 0; at < lanes.size(); ++at) {
      const std::uint32_t later = lanes[std::min(at + ahead, lanes.size() - 1)];
      prefetch_vector(tokens_of(lists.segment_of(later), lists.id(later)));
      const segment& own = shared_.segments[lists.segment_of(lanes[at])];
      const set_id id = lists.id(lanes[at]);
      block_.add(id, {own.tokens_of(id), own.size}, shared_.bound.from_fixed(lists.remaining()[lanes[at]]));
    }
  }

  void match_block(token_id token, sink& out) {
    const collection& sets = shared_.lists.pairs.sets();
    matcher_.match(block_, table_, 0, table_.size(), out, [&](set_id probe, set_id lane, const probe_group& group) {
      checks_.check_first_token(probe, sets[probe].first(group.vetoes), lane, tokens_before(sets[lane], token), out);
    });
  }

  const list_context& shared_;
  deferred_checks& checks_;
  block_matcher matcher_;
  column_block block_;
  probe_table table_;
  buffer<placed_probe> placed_;
  buffer<placed_probe> sort_scratch_;
  buffer<std::uint32_t> tiers_;
};

}  // namespace ssjoin::detail
