#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/filter/list_tools.hpp>
#include <ssjoin/detail/filter/overlap_bound.hpp>
#include <ssjoin/detail/filter/segments.hpp>
#include <ssjoin/detail/filter/signature/plan.hpp>
#include <ssjoin/detail/filter/signature/postings.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <stdexcept>
#include <utility>

namespace ssjoin::detail {

/// The lists of one partition, end to end, in the form that the parity kernel reads. Each list is in size order, and
/// each probe knows the lanes that follow it in its list.
class sorted_lists {
 public:
  /// Lists with fewer lanes are never worth a choice of kernel.
  static constexpr std::uint32_t long_list = 24;

  /// A counting sort of the partition by token. Lists of `least_lanes` or more are noted as long.
  void sort(const partitioned_postings& postings, std::size_t partition, std::span<const segment> segments,
            const overlap_bound bound, std::uint32_t least_lanes) {
    const std::span<const signed_posting> unsorted = postings[partition];
    const std::uint32_t other_side = postings.other_side();
    const std::uint32_t spare_lane = count(unsorted, postings.lists_in_partition(), other_side, least_lanes);
    const auto spare_probe = static_cast<std::uint32_t>(probe_count_);
    std::uint32_t* const lanes = lanes_[0];
    const std::size_t stride = lanes_.stride();
    // The stores below could alias the originals.
    cursor* const cursors = cursors_.data();
    parity_probe* const probes = probes_.data();
    const token_id first_token = postings.token_of(partition, 0);
    const token_id token_step = postings.token_of(partition, 1 + other_side) - first_token;
    const signed_posting* next = unsorted.data();
    const signed_posting* const end = next + unsorted.size();
    for (std::uint32_t index = 0; next != end; ++index) {
      const id_range ids = segments[index].ids;
      if (!ids.contains(next->id)) continue;
      const std::uint32_t size = segments[index].size;
      const std::int32_t lane_need = bound.of_longer(size);
      const std::int32_t probe_need = bound.of_shorter(size);
      for (; next != end && ids.contains(next->id); ++next) {
        // Both records are always written; one that is not wanted goes to a spare place, with no branch.
        const signed_posting posting = *next;
        cursor& list = cursors[posting.list];
        const std::uint32_t lane_place = spare_lane + (list.lane - spare_lane) * posting.lanes();
        list.lane += posting.lanes();
        cursor& probed = cursors[posting.list ^ other_side];
        const std::uint32_t probe_place = spare_probe + (probed.probe - spare_probe) * posting.probes();
        const std::uint32_t first_lane = probed.lane;
        const std::uint32_t last_lane = probed.last_lane;
        probed.probe += posting.probes();

        const std::int32_t remaining = bound.to_fixed(size - posting.position());
        const auto low = static_cast<std::uint32_t>(posting.suffix);
        const auto high = static_cast<std::uint32_t>(posting.suffix >> 32);
        std::uint32_t* const lane = lanes + lane_place;
        lane[suffix_field * stride] = low;
        lane[(suffix_field + 1) * stride] = high;
        lane[need_field * stride] = static_cast<std::uint32_t>(lane_need);
        lane[remaining_field * stride] = static_cast<std::uint32_t>(remaining);
        lane[id_field * stride] = posting.id;
        lane[segment_field * stride] = index;
        probes[probe_place] = {
            {low, high}, probe_need, remaining, first_lane,
            last_lane,   posting.id, index,     first_token + (posting.list >> other_side) * token_step};
      }
    }
  }

  [[nodiscard]] std::span<const parity_probe> probes() const noexcept { return {probes_.data(), probe_count_}; }
  /// The probes of each long list, in order.
  [[nodiscard]] std::span<const id_range> long_lists() const noexcept { return long_lists_; }
  [[nodiscard]] std::size_t lane_count() const noexcept { return lane_count_; }
  [[nodiscard]] set_id id(std::size_t lane) const noexcept { return lanes_[id_field][lane]; }
  [[nodiscard]] std::uint32_t segment_of(std::size_t lane) const noexcept { return lanes_[segment_field][lane]; }
  [[nodiscard]] const std::int32_t* need() const noexcept { return lanes_.fixed_point(need_field); }
  [[nodiscard]] const std::int32_t* remaining() const noexcept { return lanes_.fixed_point(remaining_field); }

  [[nodiscard]] parity_lanes suffix_lanes(int fraction_bits) const noexcept {
    return {lanes_[suffix_field], lanes_.stride(), suffix_words, need(), remaining(), remaining(), fraction_bits};
  }

 private:
  enum : std::uint8_t { suffix_field, need_field = suffix_words, remaining_field, id_field, segment_field, fields };
  struct cursor {
    std::uint32_t lane;
    std::uint32_t probe;
    std::uint32_t last_lane;
  };

  /// Sets each list's cursors, and returns the number of lanes.
  std::uint32_t count(std::span<const signed_posting> unsorted, std::size_t lists, std::uint32_t other_side,
                      std::uint32_t least_lanes) {
    if (unsorted.size() > most_sets) throw std::length_error("too many sets share the same few tokens");
    cursor* const cursors = cursors_.make_room(lists);
    std::fill_n(cursors, lists, cursor{});
    for (const signed_posting& posting : unsorted) {
      cursors[posting.list].lane += posting.lanes();
      cursors[posting.list ^ other_side].probe += posting.probes();
    }
    long_lists_.clear();
    std::uint32_t lanes = 0;
    std::uint32_t probes = 0;
    for (cursor& list : std::span(cursors, lists)) {
      const cursor counts = std::exchange(list, {lanes, probes, lanes + list.lane});
      if (counts.lane >= least_lanes && counts.probe != 0) long_lists_.push_back({probes, probes + counts.probe});
      lanes += counts.lane;
      probes += counts.probe;
    }
    lanes_.resize(fields, lanes);
    probes_.make_room(probes + 1);
    lane_count_ = lanes;
    probe_count_ = probes;
    return lanes;
  }

  buffer<cursor> cursors_;
  lane_fields lanes_;
  std::size_t lane_count_ = 0;
  buffer<parity_probe> probes_;
  std::size_t probe_count_ = 0;
  plain_list<id_range> long_lists_;
};

}  // namespace ssjoin::detail
