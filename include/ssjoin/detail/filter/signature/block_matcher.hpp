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
  block_matcher(const pass& pairs, const kernel_table& kernels)
      : pairs_(&pairs),
        kernels_(kernels),
        words_(kernels.block_lanes / 64),
        start_((most_planes + 1) * words_),
        saved_(batch * most_planes * words_),
        masks_(2 * batch * words_) {}

  /// For the other pass of the same join.
  void turn_to(const pass& pairs) noexcept { pairs_ = &pairs; }

  /// The groups whose sizes can match those from `shortest` to `longest`.
  [[nodiscard]] std::span<const probe_group> in_reach(const probe_table& probes, std::uint32_t shortest,
                                                      std::uint32_t longest) const {
    const auto too_short = [&](const probe_group& group) {
      return pairs_->least_overlap(group.size, std::max(group.size, shortest)) > group.size;
    };
    const auto short_enough = [&](const probe_group& group) {
      return pairs_->least_partner_size(group.size) <= longest;
    };
    const auto first = std::partition_point(probes.groups().begin(), probes.groups().end(), too_short);
    return {first, std::partition_point(first, probes.groups().end(), short_enough)};
  }

  /// Matches the table's probes from `from` up to `to` with the block, whose ids must ascend. Proven pairs go to
  /// `out`, and the others that survive to `unsure(probe, lane, group)`.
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
      if (first < last && set_steps(block, group)) match_group(block, probes, group, first, last, out, unsure);
    }
    send_proven(block, out);
  }

 private:
  static constexpr std::size_t batch = 128;

  /// Works out how many misses each lane can take. Returns false if all are dead from the start.
  bool set_steps(const column_block& block, const probe_group& group) {
    const std::span<const lane_run> runs = block.runs();
    if (std::exchange(needed_for_, group.size) != group.size) {
      const auto too_short = [&](const lane_run& run) { return run.size < pairs_->least_partner_size(group.size); };
      first_run_ = static_cast<std::size_t>(std::partition_point(runs.begin(), runs.end(), too_short) - runs.begin());
      needed_.clear();
      for (const lane_run& run : runs.subspan(first_run_)) {
        needed_.push_back(pairs_->least_overlap(group.size, run.size));
        if (needed_.back() > group.size) break;
      }
    }
    const std::uint32_t remaining = group.size - group.vetoes;
    steps_.assign(1, {0, 0});
    latest_death_ = 0;
    live_lanes_ = 0;
    const auto step = [&](std::uint32_t lane, std::uint32_t fatal_miss) {
      if (steps_.back().fatal_miss == fatal_miss) return;
      if (steps_.back().fatal_miss != 0) live_lanes_ += lane - steps_.back().first;
      steps_.push_back({lane, fatal_miss});
      latest_death_ = std::max(latest_death_, fatal_miss);
    };
    for (std::size_t at = 0; at < needed_.size(); ++at) {
      const lane_run& run = runs[first_run_ + at];
      step(run.first, needed_[at] <= std::min(remaining, run.remaining) ? remaining - needed_[at] + 1 : 0);
    }
    step(static_cast<std::uint32_t>(block.ids().size()), 0);
    return latest_death_ != 0;
  }

  template <std::invocable<set_id, set_id, const probe_group&> Unsure>
  void match_group(const column_block& block, const probe_table& probes, const probe_group& group, std::size_t first,
                   std::size_t last, sink& out, const Unsure& unsure) {
    const std::span<const set_id> ids = probes.ids(group);
    const std::size_t planes = kernels_.start_counters(steps_, start_.data());
    const std::size_t least_rounds = std::min(divide_up(latest_death_, round_columns), group.rounds());
    out.tested((last - first) * live_lanes_);
    for (std::size_t count = 0; first < last; first += count) {
      count = std::min(batch, last - first);
      const std::size_t blind_rounds = std::min(least_rounds + extra_rounds_.count, group.rounds());
      std::uint64_t* const masks = masks_.data() + proven_ * words_;
      const column_result result = kernels_.add_columns(
          {block.columns(), start_.data(), planes, probes.columns(group, first), count, group.rounds(), group.vetoes,
           first_lanes(block, ids.subspan(first, count)), blind_rounds, saved_.data(), survivors_.data(), masks,
           block.map().first_own_column, scoring_});
      extra_rounds_.adapt(blind_rounds - least_rounds, result, count);

      for (std::size_t slot = 0; slot < result.survivors; ++slot) {
        const std::size_t member = first + survivors_[slot];
        const std::span<std::uint64_t> mask(masks + slot * words_, words_);
        if (block.map().shares_columns()) {
          std::array<std::uint64_t, most_block_lanes / 64> lanes{};
          const std::uint16_t* const which = probes.columns(group, member);
          const bool in_sum = block.take_unsure({which, group.summed}, mask, lanes.data());
          if (block.take_unsure({which + group.rounds() * round_columns, group.vetoes}, mask, lanes.data()) || in_sum)
            for_each_bit({lanes.data(), words_},
                         [&](std::size_t lane) { unsure(ids[member], block.ids()[lane], group); });
        }
        if (scoring_) {
          score(block, ids[member], group.size - group.vetoes, mask,
                {saved_.data() + slot * planes * words_, planes * words_});
        } else {
          proven_ids_[proven_++] = ids[member];
        }
      }
      if (proven_ >= batch || scored_.size() >= 8 * batch) send_proven(block, out);
    }
    out.poll();
  }

  /// Reads the overlaps of a probe's proven lanes from its counters.
  void score(const column_block& block, set_id probe, std::uint32_t remaining, std::span<const std::uint64_t> live,
             std::span<const std::uint64_t> counters) {
    const std::size_t planes = counters.size() / words_;
    const lane_step* step = steps_.data();
    for_each_bit(live, [&](std::size_t lane) {
      while (step[1].first <= lane) ++step;
      const std::uint32_t misses = step->fatal_miss - misses_to_spare(counters.data(), planes, words_, lane);
      assert(misses < step->fatal_miss && misses < remaining);
      scored_.push_back({probe, block.ids()[lane], remaining - misses});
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
    if (rows != 0) out.proven({{proven_ids_.data(), rows}, block.ids(), {masks_.data(), rows * words_}});
    if (!scored_.empty()) out.scored(scored_);
    scored_.clear();
  }

  const pass* pairs_;
  const kernel_table& kernels_;
  std::size_t words_;
  bool scoring_ = pairs_->need() == needs::scores;
  plain_list<verified_pair> scored_;

  /// The least overlaps of probes of size `needed_for_` with the runs from `first_run_` on.
  plain_list<std::uint32_t> needed_;
  std::uint32_t needed_for_ = 0;
  std::size_t first_run_ = 0;
  plain_list<lane_step> steps_;
  std::uint32_t latest_death_ = 0;
  std::size_t live_lanes_ = 0;
  extra_rounds extra_rounds_;

  buffer<std::uint64_t> start_;
  buffer<std::uint64_t> saved_;
  /// The masks of the `proven_` probes not yet sent, then those of the batch at hand.
  buffer<std::uint64_t> masks_;
  std::size_t proven_ = 0;
  std::array<set_id, 2 * batch> proven_ids_{};
  std::array<std::uint32_t, batch> survivors_{};
  std::array<std::uint16_t, batch> first_lanes_{};
};

}  // namespace ssjoin::detail
