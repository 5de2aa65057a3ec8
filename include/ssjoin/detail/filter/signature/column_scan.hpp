// The columns scan: every probe against every block in its size window, with no lists.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/filter/signature/block_matcher.hpp>
#include <ssjoin/detail/filter/signature/column_block.hpp>
#include <ssjoin/detail/filter/signature/plan.hpp>
#include <ssjoin/detail/filter/signature/probe_table.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/sink.hpp>
#include <vector>

namespace ssjoin::detail {

/// The column kernel counts misses, so a weighted probe has a token's column once for each whole unit of its weight.
/// That counts too few misses, never too many, and exactly so many if the unit divides every weight.
class column_units {
 public:
  column_units() = default;

  /// It counts exactly if the weights are small multiples of one unit.
  explicit column_units(const collection& sets) noexcept : exact_(0) {
    for (std::size_t token = 0; token < sets.weights().size() && exact_ != 1; ++token)
      exact_ = std::gcd(exact_, sets.weights()[token]);
    const std::uint64_t all = std::accumulate(sets.totals().begin(), sets.totals().end(), std::uint64_t{0});
    const std::uint64_t units = all / std::max(exact_, 1U);
    const std::uint64_t heaviest = *std::max_element(sets.totals().begin(), sets.totals().end());
    if (units > cost::weighted::most_exact_units * sets.tokens().size() || heaviest > exact_ * most_set_size)
      exact_ = 0;
  }

  [[nodiscard]] bool exact() const noexcept { return exact_ != 0; }

  /// Sets of nearly one weight go together, unless they are counted exactly.
  [[nodiscard]] std::uint32_t rounded_down(std::uint32_t weight) const noexcept {
    const int dropped = exact() ? 0 : std::max(static_cast<int>(std::bit_width(weight)) - 7, 0);
    return weight >> dropped << dropped;
  }

  /// The coarsest that loses a tolerable share of the overlap that this set needs. Coarse units are quicker, and let
  /// more pairs through.
  [[nodiscard, gnu::cold]] std::uint32_t of(const pass& pairs, set_id id) const noexcept {
    if (exact()) return exact_;
    const collection& sets = pairs.sets();
    const std::uint32_t weight = sets.weight_of(id);
    const double tolerable = cost::weighted::rounded_share * std::min(pairs.least_overlap(weight, weight), weight);
    const std::uint32_t mean = weight / std::max(sets.size_of(id), 1U);
    for (const std::uint64_t sixteenths :
         {80U, 64U, 56U, 48U, 40U, 32U, 28U, 24U, 20U, 16U, 13U, 10U, 8U, 6U, 5U, 4U, 3U}) {
      const auto unit = static_cast<std::uint32_t>(std::clamp<std::uint64_t>(mean * sixteenths / 16, 1, weight | 1));
      std::uint32_t lost = 0;
      for (const token_id token : sets[id]) lost += sets.weights()[token] % unit;
      if (lost <= tolerable) return unit;
    }
    return mean / 8 + 1;
  }

 private:
  /// The unit that divides every weight, or 0 for none.
  std::uint32_t exact_ = 1;
};

/// A task builds a few blocks and takes the probes past them a cacheful at a time, which saves most of the reads from
/// main memory.
class column_scan {
 public:
  column_scan(const pass& pairs, id_range probes, id_range lanes, std::uint32_t columns, column_units units,
              double share, const kernel_table& kernels, filter_context& context)
      : pairs_(pairs),
        kernels_(kernels),
        context_(context),
        map_(pairs.sets(), columns),
        units_(units),
        lanes_(lanes),
        scratch_(context.team().size()),
        share_(share) {
    tabulate(probes);
  }

  /// For neighbouring bands that have the same columns, and so can share their blocks.
  column_scan(const pass& pairs, const signature_plan& plan, std::span<const band> bands, const kernel_table& kernels,
              filter_context& context)
      : column_scan(pairs, plan.probes_of(bands.front(), bands.back()), plan.partners_of(bands.front(), bands.back()),
                    bands.front().columns, {}, plan.share_of(bands), kernels, context) {}

  void run() {
    constexpr std::size_t cached_block_bytes = std::size_t{768} << 10;
    constexpr std::size_t tasks_for_each_thread = 16;
    const std::size_t threads = context_.team().size();
    const std::size_t blocks = divide_up(lanes_.size(), kernels_.block_lanes);
    const std::size_t together =
        std::clamp<std::size_t>(std::min(cached_block_bytes / (map_.size * kernels_.block_lanes / 8),
                                         blocks / (threads * tasks_for_each_thread)),
                                1, 8);
    const std::size_t width = together * kernels_.block_lanes;
    // With too few blocks to go round, several threads build the same one and share out the probes.
    const std::size_t parts = divide_up(threads, blocks);
    const auto scan_task = [&](std::size_t task, sink& out) {
      // The longest sets go first, so that the tasks left at the end are short.
      const std::size_t last = lanes_.last - task / parts * width;
      scan({static_cast<set_id>(last - std::min(last - lanes_.first, width)), static_cast<set_id>(last)}, task % parts,
           parts, out);
    };
    context_.produce(divide_up(lanes_.size(), width) * parts, scan_task, share_);
  }

 private:
  struct scratch {
    block_matcher matcher;
    std::vector<column_block> blocks;
  };

  void tabulate(id_range probes) {
    const collection& sets = pairs_.sets();
    plain_list<set_id> ids;
    for (set_id id = probes.first; id < probes.last; ++id) {
      if (pairs_.owns(id)) ids.push_back(id);
    }
    const auto size_of = [&](set_id id) { return units_.rounded_down(sets.weight_of(id)); };
    probes_.make_groups(ids.size(), [&](std::size_t first) {
      const std::size_t count = run_length(ids, first, size_of);
      const std::uint32_t heaviest = sets.weight_of(ids[first + count - 1]);
      const std::uint32_t unit = units_.of(pairs_, ids[first + count / 2]);
      const std::uint32_t summed = std::min<std::uint32_t>(heaviest / unit, most_set_size);
      return probe_group{size_of(ids[first]), 0, summed, heaviest, unit, count};
    });
    const std::size_t tokens = sets.offsets()[probes.last] - sets.offsets()[probes.first];
    for_pieces(context_.team(), ids.size(), tokens, [&](std::size_t first, std::size_t last, std::size_t) {
      if (sets.weighted()) return write_in_units(ids, first, last);
      probes_.write(first, last, [&](std::size_t at) { return probe_tokens{ids[at], sets[ids[at]]}; }, map_, kernels_);
    });
  }

  void write_in_units(std::span<const set_id> ids, std::size_t first, std::size_t last) {
    const collection& sets = pairs_.sets();
    buffer<std::uint16_t> once;
    probes_.fill(first, last, [&](const probe_group& group, std::size_t at, std::uint16_t* next) {
      const std::span<const token_id> tokens = sets[ids[at]];
      kernels_.write_columns(map_, tokens, once.make_room(tokens.size() + overread));
      std::uint16_t* const end = next + group.stride();
      for (std::size_t token = 0; token < tokens.size(); ++token) {
        const std::ptrdiff_t units = sets.weights()[tokens[token]] / group.unit;
        next = std::fill_n(next, std::min(units, end - next), once[token]);
      }
      std::fill(next, end, column_map::never_lacked);
      return ids[at];
    });
  }

  std::span<const column_block> build(id_range lanes, std::vector<column_block>& blocks) const {
    const collection& sets = pairs_.sets();
    std::size_t used = 0;
    for (set_id id = lanes.first; id < lanes.last; ++id) {
      if ((id - lanes.first) % kernels_.block_lanes == 0) {
        if (used == blocks.size()) blocks.emplace_back(kernels_);
        blocks[used++].reset(map_);
      }
      blocks[used - 1].add(id, sets[id], units_.rounded_down(sets.weight_of(id)), sets.weight_of(id));
    }
    return {blocks.data(), used};
  }

  void scan(id_range lanes, std::size_t part, std::size_t parts, sink& out) {
    constexpr std::size_t cached_probe_columns = std::size_t{128} << 10;
    std::unique_ptr<scratch>& own = scratch_[out.worker()];
    if (!own) own = std::make_unique<scratch>(scratch{block_matcher(pairs_, kernels_, units_.exact()), {}});
    const std::span<const probe_group> groups =
        own->matcher.in_reach(probes_, pairs_.sets().weight_of(lanes.first), pairs_.sets().weight_of(lanes.last - 1));
    if (groups.empty()) return;
    const std::span<const column_block> blocks = build(lanes, own->blocks);
    const std::size_t count = groups.back().first + groups.back().count - groups.front().first;
    const std::size_t end = groups.front().first + cut(count, part + 1, parts);
    const std::size_t step = blocks.size() == 1 ? count : divide_up(cached_probe_columns, groups.back().stride());
    for (std::size_t from = groups.front().first + cut(count, part, parts); from < end; from += step) {
      for (const column_block& block : blocks) {
        own->matcher.match(block, probes_, from, std::min(from + step, end), out,
                           [&](set_id probe, set_id lane, const probe_group&) { out.candidate(probe, lane); });
      }
    }
  }

  const pass& pairs_;
  const kernel_table& kernels_;
  filter_context& context_;
  column_map map_;
  column_units units_;
  probe_table probes_;
  id_range lanes_;
  fixed_array<std::unique_ptr<scratch>> scratch_;
  double share_;
};

}  // namespace ssjoin::detail
