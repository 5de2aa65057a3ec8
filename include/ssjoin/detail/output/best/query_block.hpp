// The column kernel with a bound for each lane.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/filter/segments.hpp>
#include <ssjoin/detail/filter/signature/column_block.hpp>
#include <ssjoin/detail/filter/signature/probe_table.hpp>
#include <ssjoin/detail/output/best/suffix_lists.hpp>
#include <ssjoin/detail/simd/extra_kernels.hpp>
#include <ssjoin/sink.hpp>
#include <utility>

namespace ssjoin::detail {

/// Finds the tokens of a set whose size is known, with no look at its offset, which would miss the cache.
class token_finder {
 public:
  token_finder(const collection& sets, id_range side) {
    for (const segment& each : runs_of_one_size(sets, side)) {
      while (runs_.size() <= each.size) runs_.push_back({each.tokens, each.ids.first});
    }
  }

  std::span<const token_id> operator()(set_id id, std::uint32_t size) const noexcept {
    return {runs_[size].tokens + std::size_t{id - runs_[size].first} * size, size};
  }

 private:
  struct run {
    const token_id* tokens;
    set_id first;
  };
  plain_list<run> runs_;
};

enum class probe_order : std::uint8_t {
  in_list,  ///< Any order. All have the first token of the lanes' suffixes.
  by_position,
  mutual,  ///< By bound. They are queries too, and pair only with the lanes that are no shorter.
};

/// Visits the groups outwards from a size.
template <std::invocable<const probe_group&> Visit>
void for_nearest_first(std::span<const probe_group> groups, std::uint32_t size, const Visit& visit) {
  const auto nearest =
      std::partition_point(groups.begin(), groups.end(), [&](const probe_group& each) { return each.size < size; });
  for_nearest_first(groups.size(), static_cast<std::size_t>(nearest - groups.begin()),
                    [&](std::size_t at) { visit(groups[at]); });
}

/// A block of queries, past which their neighbours are streamed. Each thread has one.
template <on_demand Used = void>
class query_block {
 public:
  query_block(const job& join, rising_bounds<Used>& bounds, const kernel_table& kernels)
      : left(join.sets, join.left),
        right(join.sets, join.right),
        sets_(join.sets),
        bounds_(bounds),
        kernels_(kernels),
        extra_kernels_(extra_kernels_for<Used>(kernels)),
        block_(kernels) {}

  /// The queries ascend by size. The lanes get only their suffixes, and pair only with probes that have none of their
  /// earlier tokens.
  void fill(std::span<const set_suffix> queries, const column_map& map) {
    assert(queries.size() <= kernels_.block_lanes);
    queries_ = queries;
    block_.reset(map);
    least_bound_ = rising_bounds<Used>::out_of_reach;
    most_remaining_ = 0;
    for (std::size_t lane = 0; lane < queries.size(); ++lane) {
      block_.add(queries[lane].id, left(queries[lane].id, queries[lane].size).last(queries[lane].remaining), 0);
      assert(lane == 0 || queries[lane - 1].size <= queries[lane].size);
      remaining_[lane] = queries[lane].remaining;
      lane_bounds_[lane] = bounds_.of(queries[lane].id);
      bounds_.expect_offers(queries[lane].id);
      least_bound_ = std::min(least_bound_, lane_bounds_[lane]);
      most_remaining_ = std::max<std::uint32_t>(most_remaining_, queries[lane].remaining);
    }
    for (std::size_t lane = queries.size(); lane-- != 0;) {
      run_ends_[lane] = lane + 1 < queries.size() && queries[lane + 1].size == queries[lane].size
                            ? run_ends_[lane + 1]
                            : static_cast<std::uint16_t>(lane + 1);
    }
    std::fill_n(&remaining_[queries.size()], overread, 0);
    std::fill_n(probe_bases_.data(), queries.size(), rising_bounds<Used>::out_of_reach);
    step_ = least_step;
  }

  /// Streams the probes from `first` up to `last` of a group.
  void stream(const probe_table& probes, const probe_group& group, std::size_t first, std::size_t last,
              probe_order order, sink& out) {
    const bool mutual = order == probe_order::mutual;
    order_ = order;
    if (!set_bases(group.size, mutual)) return;
    for (std::size_t lane = 0; order != probe_order::in_list && lane < queries_.size(); ++lane)
      lane_bounds_[lane] = bounds_.of(queries_[lane].id);
    const std::span<const set_id> ids = probes.ids(group);
    bounds_result start{};
    float probe_bound = 1;
    for (bool stale = true; first < last;) {
      // A step goes by its lowest bound, and those of a group's first probes lie far apart.
      const std::size_t count = std::min({step_, last - first, mutual ? least_step + first / 2 : most_step});
      if (mutual) {
        const float earlier = std::exchange(probe_bound, rising_bounds<Used>::out_of_reach);
        for (const set_id id : ids.subspan(first, count)) probe_bound = std::min(probe_bound, bounds_.of(id));
        stale = stale || probe_bound != earlier;
      }
      if (stale) {
        start = extra_kernels_.start_by_bounds(
            {lane_bounds_.data(), bases_.data(), probe_bases_.data(), probe_bound, remaining_.data(), queries_.size(),
             static_cast<std::int32_t>(group.size), fatal_misses_.data(), start_.data()});
      }
      if (start.latest_death == 0 && !mutual) return;
      stale = start.latest_death != 0 && run(probes, group, first, count, start);
      out.tested(start.latest_death != 0 ? count * queries_.size() : 0);
      first += count;
    }
  }

  [[nodiscard]] bool belongs_to_earlier_list(const set_suffix& query, std::span<const token_id> other) const noexcept {
    const std::span<const token_id> earlier =
        left(query.id, query.size).first(std::size_t{query.size} - query.remaining);
    return !earlier.empty() && kernels_.overlap(earlier, other, 1, 1) != 0;
  }

  const token_finder left;
  const token_finder right;
  std::uint64_t offered = 0;

 private:
  static constexpr std::size_t least_step = 8;
  static constexpr std::size_t most_step = 128;
  static constexpr std::size_t lane_capacity = most_block_lanes + overread;

  /// Returns false if no lane can match a probe of this size.
  bool set_bases(std::uint32_t size, bool mutual) noexcept {
    constexpr float never = rising_bounds<Used>::out_of_reach;
    if (!mutual &&
        least_bound_ * bounds_.basis(queries_[0].size, size) > static_cast<float>(std::min(size, most_remaining_)))
      return false;
    for (std::size_t lane = 0; lane < queries_.size(); lane = run_ends_[lane]) {
      const std::uint32_t own = queries_[lane].size;
      const float basis = mutual && own < size ? never : bounds_.basis(own, size);
      fill_run(bases_, lane, basis);
      // Sets of one size are paired twice, each once as the lane.
      if (mutual) fill_run(probe_bases_, lane, own > size ? basis : never);
    }
    return true;
  }

  /// It spills into the next run, which saves a branch that is hard to predict.
  void fill_run(std::array<float, lane_capacity>& values, std::size_t first, float value) const noexcept {
    for (std::size_t lane = first; lane < run_ends_[first]; lane += overread)
      std::fill_n(&values[lane], overread, value);
  }

  /// Returns whether a lane's bound has risen.
  bool run(const probe_table& probes, const probe_group& group, std::size_t first, std::size_t count,
           bounds_result start) {
    const std::size_t words = kernels_.block_lanes / 64;
    const std::size_t least_rounds = std::min(divide_up(start.latest_death, round_columns), group.rounds());
    const std::size_t blind_rounds = std::min(least_rounds + extra_rounds_.count, group.rounds());
    const column_result result = kernels_.add_columns(
        {block_.columns(), start_.data(), start.planes, probes.columns(group, first), count, group.rounds(), 0, nullptr,
         blind_rounds, saved_.data(), survivors_.data(), masks_.data(), 0, true});
    extra_rounds_.adapt(blind_rounds - least_rounds, result, count);
    // These miss the cache, so all are asked for before any is needed.
    for (std::size_t slot = 0; slot < result.survivors; ++slot) {
      const set_id probe = probes.ids(group)[first + survivors_[slot]];
      if (order_ == probe_order::mutual) bounds_.expect_offers(probe);
      if (order_ != probe_order::in_list) prefetch_vector(right(probe, group.size).data());
      positions_[slot] = order_ == probe_order::mutual ? bounds_.position(probe) : sets_.position(probe);
    }
    std::size_t looked_at = 0;
    bool risen = false;
    for (std::size_t slot = 0; slot < result.survivors; ++slot) {
      const set_id probe = probes.ids(group)[first + survivors_[slot]];
      const std::uint64_t* const counters = saved_.data() + slot * start.planes * words;
      for_each_bit({&masks_[slot * words], words}, [&](std::size_t lane) {
        const std::uint32_t misses =
            static_cast<std::uint32_t>(fatal_misses_[lane]) - misses_to_spare(counters, start.planes, words, lane);
        risen |= consider(lane, probe, {positions_[slot], group.size - misses, group.size});
        ++looked_at;
      });
    }
    // Fresh bounds cost about as much as ten pairs that they would have spared.
    step_ = std::clamp(risen && looked_at > 4 * count ? step_ / 2 : 2 * step_, least_step, most_step);
    return risen;
  }

  bool consider(std::size_t lane, set_id probe, neighbour other) {
    const std::uint32_t size = other.size;
    const set_suffix& own = queries_[lane];
    const float basis = bases_[lane];
    const auto real = static_cast<float>(other.common);
    bool for_lane = real >= lane_bounds_[lane] * basis && own.id != probe;
    if (for_lane && bounds_.loses_tie(own.id, other)) {
      for_lane = false;
      // So will all the later ones.
      if (order_ == probe_order::by_position) return lane_bounds_[lane] = (real + 0.5F) / basis, true;
    }
    const bool for_probe = probe_bases_[lane] == basis && real >= bounds_.of(probe) * basis &&
                           !bounds_.loses_tie(probe, {bounds_.position(own.id), other.common, own.size});
    if (!for_lane && !for_probe) return false;
    if (belongs_to_earlier_list(own, right(probe, size))) return false;
    const std::span<const token_id> tokens = left(own.id, own.size).last(own.remaining);
    // Shared columns can hide a miss. Rare tokens come first, and so do they.
    const column_map& map = block_.map();
    const bool only_list_token = order_ == probe_order::in_list && other.common == 1;
    if (!only_list_token && map.shares_columns() && tokens.front() < map.first_own_token &&
        right(probe, size).front() < map.first_own_token) {
      other.common = kernels_.overlap(tokens, right(probe, size), 0, ~std::uint32_t{0});
      if (other.common == 0) return false;
    }
    ++offered;
    if (for_probe) bounds_.offer(probe, size, {bounds_.position(own.id), other.common, own.size}, basis);
    if (!for_lane) return false;
    bounds_.offer(own.id, own.size, other, basis);
    return std::exchange(lane_bounds_[lane], bounds_.of(own.id)) != bounds_.of(own.id);
  }

  const collection& sets_;
  rising_bounds<Used>& bounds_;
  const kernel_table& kernels_;
  const extra_kernel_table& extra_kernels_;
  column_block block_;
  std::span<const set_suffix> queries_;
  float least_bound_ = 0;
  std::uint32_t most_remaining_ = 0;
  std::size_t step_ = least_step;
  extra_rounds extra_rounds_;
  probe_order order_ = probe_order::in_list;

  /// Where the lanes of the same size end.
  std::array<std::uint16_t, lane_capacity> run_ends_{};
  std::array<float, lane_capacity> lane_bounds_{};
  std::array<float, lane_capacity> bases_{};
  std::array<float, lane_capacity> probe_bases_{};
  std::array<std::int32_t, lane_capacity> remaining_{};
  std::array<std::int32_t, lane_capacity> fatal_misses_{};
  buffer<std::uint64_t> start_{(most_planes + 1) * most_block_lanes / 64};
  buffer<std::uint64_t> saved_{most_step * most_planes * most_block_lanes / 64};
  buffer<std::uint64_t> masks_{most_step * most_block_lanes / 64};
  std::array<std::uint32_t, most_step> survivors_{};
  std::array<std::uint64_t, most_step> positions_{};
};

}  // namespace ssjoin::detail
