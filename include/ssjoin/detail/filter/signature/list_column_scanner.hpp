#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/filter/list_tools.hpp>
#include <ssjoin/detail/filter/signature/block_matcher.hpp>
#include <ssjoin/detail/filter/signature/column_block.hpp>
#include <ssjoin/detail/filter/signature/list_context.hpp>
#include <ssjoin/detail/filter/signature/probe_table.hpp>
#include <ssjoin/detail/filter/signature/sorted_lists.hpp>
#include <ssjoin/sink.hpp>

namespace ssjoin::detail {

/// Runs the column kernel on one list at a time, for probes short enough that their postings hold exact positions.
/// Each thread has one.
class list_column_scanner {
 public:
  list_column_scanner(const list_context& shared, first_token_check& checks)
      : shared_(shared), checks_(checks), matcher_(shared.lists.pairs, shared.kernels), block_(shared.kernels) {}

  void scan(const sorted_lists& lists, std::span<const parity_probe> probes, std::uint32_t last_lane,
            std::uint32_t columns, sink& out) {
    const column_map map(shared_.lists.pairs.sets(), columns);
    matcher_.turn_to(shared_.lists.pass_of(probes.front().id));
    tabulate(probes, map);
    const collection& sets = shared_.lists.pairs.sets();
    const token_id token = probes.front().token;
    for (std::size_t first = probes.front().first_lane; first < last_lane; first += shared_.kernels.block_lanes) {
      fill_block(lists, first, std::min<std::size_t>(first + shared_.kernels.block_lanes, last_lane), map);
      matcher_.match(block_, table_, 0, table_.size(), out, [&](set_id probe, set_id lane, const probe_group& group) {
        checks_.add(probe, sets[probe].first(group.vetoes), lane, tokens_before(sets[lane], token), out);
      });
    }
  }

 private:
  struct placed_probe {
    std::uint32_t segment;
    std::uint32_t position;
    set_id id;
  };

  [[nodiscard]] std::span<const token_id> tokens_of(std::uint32_t segment, set_id id) const noexcept {
    return {shared_.segments[segment].tokens_of(id), shared_.segments[segment].size};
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
    table_.make_groups(placed.size(), [&](std::size_t first) {
      const std::uint32_t size = shared_.segments[placed[first].segment].size;
      const std::uint32_t position = placed[first].position;
      return probe_group{
          .size = size, .vetoes = position, .summed = size - position - 1, .count = run_length(placed, first, key)};
    });
    const auto probe_at = [&](std::size_t at) {
      return probe_tokens{placed[at].id, tokens_of(placed[at].segment, placed[at].id)};
    };
    table_.write(0, placed.size(), probe_at, map, shared_.kernels);
  }

  void fill_block(const sorted_lists& lists, std::size_t first, std::size_t last, const column_map& map) {
    constexpr std::size_t ahead = 16;
    const auto tokens_at = [&](std::size_t lane) { return tokens_of(lists.segment_of(lane), lists.id(lane)); };
    block_.reset(map);
    for (std::size_t lane = first; lane < last; ++lane) {
      prefetch_vector(tokens_at(std::min(lane + ahead, last - 1)).data());
      block_.add(lists.id(lane), tokens_at(lane), shared_.segments[lists.segment_of(lane)].size,
                 shared_.bound.from_fixed(lists.remaining()[lane]));
    }
  }

  const list_context& shared_;
  first_token_check& checks_;
  block_matcher matcher_;
  column_block block_;
  probe_table table_;
  buffer<placed_probe> placed_;
  buffer<placed_probe> sort_scratch_;
};

}  // namespace ssjoin::detail
