#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/filter/signature/column_block.hpp>
#include <ssjoin/detail/filter/signature/column_counter.hpp>
#include <ssjoin/detail/filter/signature/probe_table.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/sink.hpp>
#include <utility>

namespace ssjoin::detail {

/// Streams probes past one block of columns. Each thread has one.
class block_matcher {
 public:
  /// Unless the counts are `exact`, the sizes of groups and runs are rounded down, and the survivors are recounted.
  block_matcher(const pass& pairs, const kernel_table& kernels, bool exact = true)
      : pairs_(&pairs), kernels_(kernels), exact_(exact), counter_(kernels) {}

  /// For the other pass of the same join.
  void turn_to(const pass& pairs) noexcept { pairs_ = &pairs; }

  /// The groups whose sizes can match those from `shortest` to `longest`.
  [[nodiscard]] std::span<const probe_group> in_reach(const probe_table& probes, std::uint32_t shortest,
                                                      std::uint32_t longest) const {
    const auto too_short = [&](const probe_group& group) {
      return pairs_->least_overlap(group.size, std::max(group.size, shortest)) > group.heaviest;
    };
    const auto short_enough = [&](const probe_group& group) { return least_lane_size(group) <= longest; };
    const auto first = std::partition_point(probes.groups().begin(), probes.groups().end(), too_short);
    return {first, std::partition_point(first, probes.groups().end(), short_enough)};
  }

  /// Matches the table's probes from `from` up to `to` with the block. Ids must ascend in it and in each group. Proven
  /// pairs go to `out`, and the others that survive to `unsure(probe, lane, group)`.
  template <std::invocable<set_id, set_id, const probe_group&> Unsure>
  void match(const column_block& block, const probe_table& probes, std::size_t from, std::size_t to, sink& out,
             const Unsure& unsure) {
    assert(!block.ids().empty() && block.ids().front() <= block.ids().back());
    needed_for_ = 0;
    const std::uint32_t longest = block.runs().back().size;
    for (const probe_group& group : in_reach(probes, block.runs().front().size, longest)) {
      const std::size_t first = std::max(from, group.first) - group.first;
      std::size_t last = std::min(std::max(to, group.first) - group.first, group.count);
      if (pairs_->self() && group.size == longest) {
        const std::span<const set_id> ids = probes.ids(group);
        last = std::min(
            last, static_cast<std::size_t>(std::lower_bound(ids.begin(), ids.end(), block.ids().back()) - ids.begin()));
      }
      if (first < last && start(block, group)) match_group(block, probes, group, first, last, out, unsure);
    }
    send_proven(block, out);
  }

 private:
  static constexpr std::size_t batch = column_counter::batch;

  [[nodiscard]] std::uint32_t least_lane_size(const probe_group& group) const noexcept {
    return exact_ ? pairs_->least_partner_size(group.size) : group.size;
  }

  /// Works out how many misses each lane can take. Returns false if all are dead from the start.
  bool start(const column_block& block, const probe_group& group) {
    const std::span<const lane_run> runs = block.runs();
    if (std::exchange(needed_for_, group.size) != group.size) {
      const auto too_short = [&](const lane_run& run) { return run.size < least_lane_size(group); };
      first_run_ = static_cast<std::size_t>(std::partition_point(runs.begin(), runs.end(), too_short) - runs.begin());
      needed_.clear();
      for (const lane_run& run : runs.subspan(first_run_)) {
        needed_.push_back(pairs_->least_overlap(group.size, run.size));
        if (needed_.back() > group.heaviest) break;
      }
    }
    const std::uint32_t remaining = group.heaviest - group.vetoes;
    counter_.clear_lanes();
    for (std::size_t at = 0; at < needed_.size(); ++at) {
      const lane_run& run = runs[first_run_ + at];
      const bool may_match = needed_[at] <= std::min(remaining, run.remaining);
      counter_.set_lanes(run.first, may_match ? std::min((remaining - needed_[at]) / group.unit, group.summed) + 1 : 0);
    }
    counter_.set_lanes(block.ids().size(), 0);
    return counter_.start();
  }

  template <std::invocable<set_id, set_id, const probe_group&> Unsure>
  void match_group(const column_block& block, const probe_table& probes, const probe_group& group, std::size_t first,
                   std::size_t last, sink& out, const Unsure& unsure) {
    out.tested((last - first) * counter_.live_lanes());
    for (; first < last; first += batch) {
      const std::span<const set_id> ids = probes.ids(group).subspan(first, std::min(batch, last - first));
      const std::size_t kept = proven_;
      const std::span<const std::uint32_t> survivors =
          counter_.count({block.columns(), probes.columns(group, first), ids.size(), group.rounds(), exact_ && scoring_,
                          group.vetoes, block.map().first_own_column, first_lanes(block, ids)},
                         kept);
      for (std::size_t slot = 0; slot < survivors.size(); ++slot) {
        const set_id probe = ids[survivors[slot]];
        const std::span<std::uint64_t> live = counter_.masks(kept + slot);
        if (!exact_) {
          recount(block, probe, live, out);
          continue;
        }
        if (block.map().shares_columns()) {
          std::array<std::uint64_t, most_block_lanes / 64> lanes{};
          const std::uint16_t* const which = probes.columns(group, first + survivors[slot]);
          const bool in_sum = block.take_unsure({which, group.summed}, live, lanes.data());
          if (block.take_unsure({which + group.rounds() * round_columns, group.vetoes}, live, lanes.data()) || in_sum)
            for_each_bit({lanes.data(), live.size()},
                         [&](std::size_t lane) { unsure(probe, block.ids()[lane], group); });
        }
        scoring_ ? score(block, probe, group, slot) : void(proven_ids_[proven_++] = probe);
      }
      if (proven_ >= batch || scored_.size() >= 8 * batch) send_proven(block, out);
    }
    out.poll();
  }

  /// Reads the overlaps of a survivor's proven lanes from its counters.
  void score(const column_block& block, set_id probe, const probe_group& group, std::size_t slot) {
    const lane_step* step = counter_.steps().data();
    for_each_bit(counter_.masks(slot), [&](std::size_t lane) {
      while (step[1].first <= lane) ++step;
      const std::uint32_t misses = step->fatal_miss - counter_.misses_to_spare(slot, lane);
      assert(misses < step->fatal_miss && misses * group.unit < group.size - group.vetoes);
      scored_.push_back({probe, block.ids()[lane], group.size - group.vetoes - misses * group.unit});
    });
  }

  /// Adds up the overlaps of a weighted survivor from the block, which is still in the cache. What a lane has by shared
  /// columns may be another token's, so such a pair goes to the Verifier.
  [[gnu::noinline]] void recount(const column_block& block, set_id probe, std::span<const std::uint64_t> live,
                                 sink& out) {
    const collection& sets = pairs_->sets();
    const std::span<const token_id> tokens = sets[probe];
    const std::span<weighted_column> columns(weighted_.make_room(tokens.size()), tokens.size());
    weigh_columns(sets, tokens, block.map(), kernels_, columns.data());
    const auto shared = static_cast<std::size_t>(
        std::lower_bound(tokens.begin(), tokens.end(), block.map().first_own_token) - tokens.begin());
    const std::uint32_t weight = sets.weight_of(probe);
    for_each_bit(live, [&](std::size_t lane) {
      const set_id other = block.ids()[lane];
      if (sets.weight_of(other) < pairs_->least_partner_size(weight)) return;
      const std::uint32_t unsure = block.weight_held(lane, columns.first(shared));
      const std::uint32_t common = unsure + block.weight_held(lane, columns.subspan(shared));
      if (common < pairs_->least_overlap(weight, sets.weight_of(other))) return;
      unsure != 0 ? out.candidate(probe, other) : scored_.push_back({probe, other, common});
    });
  }

  /// In a self-join, a probe pairs only with higher ids.
  const std::uint16_t* first_lanes(const column_block& block, std::span<const set_id> ids) noexcept {
    const std::span<const set_id> lanes = block.ids();
    if (!pairs_->self() || ids.back() < lanes.front()) return nullptr;
    auto lane = std::upper_bound(lanes.begin(), lanes.end(), ids.front());
    for (std::size_t at = 0; at < ids.size(); ++at) {
      while (lane != lanes.end() && *lane <= ids[at]) ++lane;
      first_lanes_[at] = static_cast<std::uint16_t>(lane - lanes.begin());
    }
    return first_lanes_.data();
  }

  void send_proven(const column_block& block, sink& out) {
    const std::size_t rows = std::exchange(proven_, 0);
    if (rows != 0) out.proven({{proven_ids_.data(), rows}, block.ids(), counter_.masks(0, rows)});
    if (!scored_.empty()) out.scored(scored_);
    scored_.clear();
  }

  const pass* pairs_;
  const kernel_table& kernels_;
  bool exact_;
  bool scoring_ = pairs_->need() == needs::scores;
  column_counter counter_;

  /// The least overlaps of probes of size `needed_for_` with the runs from `first_run_` on.
  plain_list<std::uint32_t> needed_;
  std::uint32_t needed_for_ = 0;
  std::size_t first_run_ = 0;

  /// The probes whose masks the counter keeps, as they are not yet sent.
  std::size_t proven_ = 0;
  std::array<set_id, 2 * batch> proven_ids_{};
  plain_list<verified_pair> scored_;
  std::array<std::uint16_t, batch> first_lanes_{};
  buffer<weighted_column> weighted_;
};

}  // namespace ssjoin::detail
