// The two scans over prefix lists. A pair belongs to the list of its first common token, so lists are independent:
// any thread may take any, with the kernel that suits its length, and no step has to remove duplicates.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/filter/list_tools.hpp>
#include <ssjoin/detail/filter/overlap_bound.hpp>
#include <ssjoin/detail/filter/signature/block_matcher.hpp>
#include <ssjoin/detail/filter/signature/column_block.hpp>
#include <ssjoin/detail/filter/signature/postings.hpp>
#include <ssjoin/detail/filter/signature/probe_table.hpp>
#include <ssjoin/detail/filter/signature/sorted_lists.hpp>
#include <ssjoin/sink.hpp>
#include <utility>

namespace ssjoin::detail {

/// Sorts one partition at a time into lists, and scans them. Each thread has one.
class list_scanner {
 public:
  list_scanner(const list_plan& wanted, const kernel_table& kernels)
      : wanted_(wanted),
        kernels_(kernels),
        bound_(wanted.pairs),
        checks_(kernels),
        matcher_(wanted.pairs, kernels),
        block_(kernels) {
    for (const band& each : wanted.plan.bands) {
      if (each.scan == filter::scan::list_columns && each.least_column_probes == 0) least_long_list_ = 1;
    }
  }

  void scan(const partitioned_postings& postings, partition_task task, sink& out) {
    lists_.sort(postings, task.partition, segments_, bound_, least_long_list_);
    const auto share_of = [&](std::size_t first, std::size_t last) {
      const std::size_t skipped = cut(last - first, task.part, task.parts);
      return lists_.probes().subspan(first + skipped, cut(last - first, task.part + 1, task.parts) - skipped);
    };
    std::size_t done = 0;
    for (const id_range places : lists_.long_lists()) {
      scan_suffixes(share_of(std::exchange(done, places.last), places.first), out);
      scan_long_list(share_of(places.first, places.last), places.size(), out);
    }
    scan_suffixes(share_of(done, lists_.probes().size()), out);
    checks_.flush(out);
  }

 private:
  struct placed_probe {
    std::uint32_t segment;
    std::uint32_t position;
    set_id id;
  };

  /// Scans probes of one list, which has `list_probes` in all. Neighbouring bands that agree on a kernel go together.
  void scan_long_list(std::span<const parity_probe> probes, std::size_t list_probes, sink& out) {
    const auto columns_for = [&](const parity_probe& probe) {
      const band& own = wanted_.plan.band_of(probe.segment);
      return own.scan == filter::scan::list_columns && list_probes >= own.least_column_probes ? own.columns : 0;
    };
    while (!probes.empty()) {
      const std::uint32_t columns = columns_for(probes.front());
      auto end = probes.begin();
      while (end != probes.end() && columns_for(*end) == columns) {
        const std::size_t band_end = wanted_.plan.band_of(end->segment).last_segment;
        end =
            std::partition_point(end, probes.end(), [&](const parity_probe& each) { return each.segment < band_end; });
      }
      columns != 0 ? scan_columns({probes.begin(), end}, columns, out) : scan_suffixes({probes.begin(), end}, out);
      probes = {end, probes.end()};
    }
  }

  /// Tests probes of any number of lists by the suffix signatures that came with them.
  void scan_suffixes(std::span<const parity_probe> probes, sink& out) {
    const auto earlier = [&](std::uint32_t segment, set_id id, std::int32_t remaining, token_id token) {
      return tokens_before(tokens_of(segment, id), token, segments_[segment].size - bound_.from_fixed(remaining));
    };
    const auto pass_on = [&](const parity_probe& probe, std::size_t lane) {
      // The bound on the overlap is a little generous.
      if (!segments_[probe.segment].partners.contains(lists_.id(lane))) return;
      checks_.add(probe.id, earlier(probe.segment, probe.id, probe.remaining, probe.token), lists_.id(lane),
                  earlier(lists_.segment_of(lane), lists_.id(lane), lists_.remaining()[lane], probe.token), out);
    };
    for_each_passing({lists_.suffix_lanes(bound_.fraction_bits()), probes}, lists_.lane_count(), hits_, kernels_, out,
                     pass_on);
  }

  /// Tests probes of one list by the column kernel. They must be short enough that their postings hold exact positions.
  void scan_columns(std::span<const parity_probe> probes, std::uint32_t columns, sink& out) {
    const parity_probe& front = probes.front();
    const set_id beyond = segments_[probes.back().segment].partners.last;
    const std::size_t last_lane = first_failing({front.first_lane, front.last_lane},
                                                [&](std::uint32_t lane) { return lists_.id(lane) < beyond; });
    if (last_lane == front.first_lane) return;
    const collection& sets = wanted_.pairs.sets();
    const column_map map(sets, columns);
    matcher_.turn_to(wanted_.pass_of(front.id));
    tabulate(probes, map);
    for (std::size_t first = front.first_lane; first < last_lane; first += kernels_.block_lanes) {
      fill_block(first, std::min(first + kernels_.block_lanes, last_lane), map);
      matcher_.match(block_, table_, 0, table_.size(), out, [&](set_id probe, set_id lane, const probe_group& group) {
        checks_.add(probe, sets[probe].first(group.vetoes), lane, tokens_before(sets[lane], front.token), out);
      });
    }
  }

  [[nodiscard]] std::span<const token_id> tokens_of(std::uint32_t segment, set_id id) const noexcept {
    return {segments_[segment].tokens_of(id), segments_[segment].size};
  }

  /// Groups the probes by size and position, since those fix the misses that they can take.
  void tabulate(std::span<const parity_probe> probes, const column_map& map) {
    const std::span<placed_probe> placed(placed_.make_room(probes.size()), probes.size());
    std::transform(probes.begin(), probes.end(), placed.begin(), [&](const parity_probe& probe) {
      const std::uint32_t size = segments_[probe.segment].size;
      return placed_probe{probe.segment, size - bound_.from_fixed(probe.remaining), probe.id};
    });
    const auto position_bits = std::bit_width(segments_[probes.back().segment].size);
    const auto key = [position_bits](const placed_probe& probe) {
      return std::uint64_t{probe.segment} << position_bits | probe.position;
    };
    radix_sort(placed, sort_scratch_, key);
    table_.make_groups(placed.size(), [&](std::size_t first) {
      const std::uint32_t size = segments_[placed[first].segment].size;
      const std::uint32_t position = placed[first].position;
      return probe_group{
          .size = size, .vetoes = position, .summed = size - position - 1, .count = run_length(placed, first, key)};
    });
    const auto probe_at = [&](std::size_t at) {
      return probe_tokens{placed[at].id, tokens_of(placed[at].segment, placed[at].id)};
    };
    table_.write(0, placed.size(), probe_at, map, kernels_);
  }

  void fill_block(std::size_t first, std::size_t last, const column_map& map) {
    constexpr std::size_t ahead = 16;
    const auto tokens_at = [&](std::size_t lane) { return tokens_of(lists_.segment_of(lane), lists_.id(lane)); };
    block_.reset(map);
    for (std::size_t lane = first; lane < last; ++lane) {
      prefetch_vector(tokens_at(std::min(lane + ahead, last - 1)).data());
      block_.add(lists_.id(lane), tokens_at(lane), segments_[lists_.segment_of(lane)].size,
                 bound_.from_fixed(lists_.remaining()[lane]));
    }
  }

  const list_plan& wanted_;
  const std::span<const segment> segments_ = wanted_.plan.segments;
  const kernel_table& kernels_;
  const overlap_bound bound_;
  std::uint32_t least_long_list_ = sorted_lists::long_list;
  sorted_lists lists_;
  first_token_check checks_;
  buffer<parity_hit> hits_;
  block_matcher matcher_;
  column_block block_;
  probe_table table_;
  buffer<placed_probe> placed_;
  buffer<placed_probe> sort_scratch_;
};

inline void scan_lists(const list_plan& lists, const kernel_table& kernels, filter_context& context) {
  const partitioned_postings postings(lists, context.team());
  const plain_list<partition_task> tasks = postings.tasks(context.team());
  fixed_array<std::unique_ptr<list_scanner>> scanners(context.team().size());
  const auto scan = [&](std::size_t task, sink& out) {
    std::unique_ptr<list_scanner>& own = scanners[out.worker()];
    if (!own) own = std::make_unique<list_scanner>(lists, kernels);
    own->scan(postings, tasks[task], out);
  };
  context.produce(tasks.size(), scan, lists.share);
}

}  // namespace ssjoin::detail
