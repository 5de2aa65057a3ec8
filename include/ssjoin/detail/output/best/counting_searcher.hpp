// The top-k search in one list of unweighted sets. The queries go into blocks of columns, and their neighbours are
// streamed past.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/filter/segments.hpp>
#include <ssjoin/detail/filter/signature/column_block.hpp>
#include <ssjoin/detail/filter/signature/column_counter.hpp>
#include <ssjoin/detail/filter/signature/probe_table.hpp>
#include <ssjoin/detail/output/best/suffix_lists.hpp>
#include <ssjoin/detail/simd/extra_kernels.hpp>
#include <ssjoin/job.hpp>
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

  [[nodiscard]] probe_tokens probe(const set_suffix& set) const noexcept { return {set.id, (*this)(set.id, set.size)}; }

 private:
  struct run {
    const token_id* tokens;
    set_id first;
  };
  plain_list<run> runs_;
};

/// Makes a group of each size, with nothing written yet.
inline void group_by_size(std::span<const set_suffix> probes, probe_table& table) {
  table.make_groups(probes.size(), [&](std::size_t first) {
    const std::size_t count = run_length(probes, first, [](const set_suffix& each) { return each.size; });
    return probe_group{.size = probes[first].size, .count = count};
  });
}

/// The order of the neighbours of one size.
enum class probe_order : std::uint8_t {
  any,
  by_position,  ///< Once one loses a tie, so will all the later ones.
  mutual,       ///< By bound. They are queries too, and pair only with the lanes that are no shorter.
};

inline void sort_by_position(std::span<set_suffix> sets, const collection& all, buffer<set_suffix>& scratch) {
  radix_sort(sets, scratch,
             [&](const set_suffix& each) { return std::uint64_t{each.size} << 32 | all.position(each.id); });
}

/// Neighbours to stream past blocks of queries.
struct neighbour_stream {
  const probe_table& probes;
  const column_map& map;
  probe_order order;
  /// They all have the first token of the queries' suffixes.
  bool in_list = false;
};

/// The column kernel with a bound for each lane. Each thread has one.
template <on_demand Used = void>
class counting_searcher {
 public:
  using suffix = set_suffix;

  counting_searcher(const job& join, rising_bounds<Used>& bounds, const kernel_table& kernels)
      : list(join, bounds),
        sets_(join.sets),
        left_(sets_, join.left),
        right_(sets_, join.right),
        bounds_(bounds),
        kernels_(kernels),
        extra_kernels_(extra_kernels_for<Used>(kernels)),
        map_(columns_for_lists(sets_)),
        block_(kernels),
        counter_(kernels) {}

  /// Does one of `parts` shares of the queries of a list.
  void search(std::span<const suffix> all, std::size_t part, std::size_t parts, sink& out) {
    const auto fetch_query = [&](const suffix& each) { prefetch(&left_(each.id, each.size).back()); };
    const auto fetch_neighbour = [&](const suffix& each) { prefetch(right_(each.id, each.size).data()); };
    if (!list.assign(all, part, parts, fetch_query, fetch_neighbour)) return;
    const std::span<const suffix> queries = list.queries;
    const std::span<const suffix> neighbours = list.neighbours;
    if (queries.size() * neighbours.size() < cost::top_k::least_block_pairs) return compare_directly();

    // The last list tells whether ties abound.
    const std::size_t usual = cost::top_k::survivors_for_order * std::exchange(streamed_, neighbours.size());
    const bool ordered = std::exchange(survivors_, 0) > usual && queries.size() >= cost::top_k::least_ordered_queries;
    if (ordered) sort_by_position(list.neighbours, sets_, scratch_);
    group_by_size(neighbours, table_);
    table_.write(0, neighbours.size(), [&](std::size_t at) { return right_.probe(neighbours[at]); }, map_, kernels_);
    for (std::size_t first = 0; first < queries.size(); first += kernels_.block_lanes)
      search_block(queries.subspan(first), {table_, map_, ordered ? probe_order::by_position : probe_order::any, true},
                   0, 1, out);
  }

  /// Streams one of `parts` shares of the neighbours past as many of the queries as make a block. They ascend by size.
  void search_block(std::span<const suffix> queries, neighbour_stream neighbours, std::size_t part, std::size_t parts,
                    sink& out) {
    fill(queries.first(std::min(kernels_.block_lanes, queries.size())), neighbours.map);
    const std::span<const probe_group> groups = neighbours.probes.groups();
    const auto shorter = [&](const probe_group& each) {
      return each.size < queries_[neighbours.in_list ? 0 : queries_.size() / 2].size;
    };
    const auto nearest = std::partition_point(groups.begin(), groups.end(), shorter) - groups.begin();
    for_nearest_first(groups.size(), static_cast<std::size_t>(nearest), [&](std::size_t at) {
      out.poll();
      stream(neighbours, groups[at], cut(groups[at].count, part, parts), cut(groups[at].count, part + 1, parts), out);
    });
  }

  pruned_list<suffix, Used> list;
  std::uint64_t offered = 0;

 private:
  static constexpr float never = rising_bounds<Used>::out_of_reach;
  static constexpr std::size_t least_step = 8;
  static constexpr std::size_t lane_capacity = most_block_lanes + overread;

  [[nodiscard]] bool belongs_to_earlier_list(const suffix& query, std::span<const token_id> other) const noexcept {
    const std::span<const token_id> earlier =
        left_(query.id, query.size).first(std::size_t{query.size} - query.remaining);
    return !earlier.empty() && other.front() <= earlier.back() && kernels_.overlap(earlier, other, 1, 1) != 0;
  }

  void compare_directly() {
    for (const suffix& own : list.queries) {
      const std::span<const token_id> tokens = left_(own.id, own.size);
      for (const suffix& other : list.neighbours) {
        const float basis = bounds_.basis(own.size, other.size);
        const float need = bounds_.of(own.id) * basis;
        if (own.id == other.id || static_cast<float>(std::min(own.remaining, other.remaining)) < need) continue;
        const std::span<const token_id> others = right_(other.id, other.size);
        const std::uint32_t common =
            kernels_.overlap(tokens.last(own.remaining), others.last(other.remaining), 0, ~std::uint32_t{0});
        if (static_cast<float>(common) < need || belongs_to_earlier_list(own, others)) continue;
        bounds_.offer(own.id, own.size, {sets_.position(other.id), common, other.size}, basis);
        ++offered;
      }
    }
  }

  /// The lanes get only their suffixes, and pair only with probes that have none of their earlier tokens.
  void fill(std::span<const suffix> queries, const column_map& map) {
    queries_ = queries;
    block_.reset(map);
    least_bound_ = never;
    most_remaining_ = 0;
    for (std::size_t lane = 0; lane < queries.size(); ++lane) {
      const suffix& own = queries[lane];
      assert(lane == 0 || queries[lane - 1].size <= own.size);
      block_.add(own.id, left_(own.id, own.size).last(own.remaining), own.size);
      remaining_[lane] = own.remaining;
      lane_bounds_[lane] = bounds_.of(own.id);
      bounds_.expect_offers(own.id);
      least_bound_ = std::min(least_bound_, lane_bounds_[lane]);
      most_remaining_ = std::max<std::uint32_t>(most_remaining_, own.remaining);
    }
    std::fill_n(&remaining_[queries.size()], overread, 0);
    std::fill_n(probe_bases_.data(), queries.size(), never);
    // The first neighbours raise the bounds the most.
    step_ = least_step;
  }

  /// Streams the probes from `first` up to `last` of a group.
  void stream(neighbour_stream neighbours, const probe_group& group, std::size_t first, std::size_t last, sink& out) {
    const bool mutual = neighbours.order == probe_order::mutual;
    const auto most_common = static_cast<float>(std::min(group.size, most_remaining_));
    if (mutual ? group.size > queries_.back().size
               : least_bound_ * bounds_.basis(queries_[0].size, group.size) > most_common)
      return;
    set_bases(group.size, mutual);
    for (std::size_t lane = 0; neighbours.order != probe_order::any && lane < queries_.size(); ++lane)
      lane_bounds_[lane] = bounds_.of(queries_[lane].id);
    bounds_job lanes{lane_bounds_.data(),
                     bases_.data(),
                     probe_bases_.data(),
                     1,
                     remaining_.data(),
                     queries_.size(),
                     static_cast<std::int32_t>(group.size),
                     fatal_misses_.data()};
    for (bool stale = true, alive = false; first < last;) {
      // A step goes by its lowest bound, and those of a group's first probes lie far apart.
      const std::size_t count = std::min({step_, last - first, mutual ? least_step + first / 2 : step_});
      if (mutual) {
        const float earlier = std::exchange(lanes.probe_bound, never);
        for (const set_id id : neighbours.probes.ids(group).subspan(first, count))
          lanes.probe_bound = std::min(lanes.probe_bound, bounds_.of(id));
        stale = stale || lanes.probe_bound != earlier;
      }
      if (stale) alive = counter_.start(extra_kernels_, lanes);
      if (!alive && !mutual) return;
      stale = alive && count_step(neighbours, group, first, count);
      out.tested(alive ? count * queries_.size() : 0);
      first += count;
      step_ = std::min(2 * step_, column_counter::batch);
    }
  }

  void set_bases(std::uint32_t size, bool mutual) noexcept {
    const std::span<const lane_run> runs = block_.runs();
    for (std::size_t at = 0; at < runs.size(); ++at) {
      const float basis = mutual && runs[at].size < size ? never : bounds_.basis(runs[at].size, size);
      const std::size_t last = at + 1 < runs.size() ? runs[at + 1].first : queries_.size();
      // It spills into the next run, which saves a branch that is hard to predict.
      for (std::size_t lane = runs[at].first; lane < last; lane += overread) {
        std::fill_n(&bases_[lane], overread, basis);
        // Sets of one size are paired twice, each once as the lane.
        if (mutual) std::fill_n(&probe_bases_[lane], overread, runs[at].size > size ? basis : never);
      }
    }
  }

  /// Returns whether a lane's bound has risen.
  bool count_step(neighbour_stream neighbours, const probe_group& group, std::size_t first, std::size_t count) {
    const std::span<const set_id> ids = neighbours.probes.ids(group).subspan(first);
    const std::span<const std::uint32_t> survivors =
        counter_.count({block_.columns(), neighbours.probes.columns(group, first), count, group.rounds(), true});
    const bool mutual = neighbours.order == probe_order::mutual;
    // These miss the cache, so all are asked for before any is needed.
    for (std::size_t slot = 0; slot < survivors.size(); ++slot) {
      const set_id probe = ids[survivors[slot]];
      if (mutual) bounds_.expect_offers(probe);
      if (!neighbours.in_list) prefetch_vector(right_(probe, group.size).data());
      positions_[slot] = mutual ? bounds_.position(probe) : sets_.position(probe);
    }
    bool risen = false;
    for (std::size_t slot = 0; slot < survivors.size(); ++slot) {
      for_each_bit(counter_.masks(slot), [&](std::size_t lane) {
        const std::uint32_t misses =
            static_cast<std::uint32_t>(fatal_misses_[lane]) - counter_.misses_to_spare(slot, lane);
        ++survivors_;
        risen |= consider(lane, ids[survivors[slot]], {positions_[slot], group.size - misses, group.size}, neighbours);
      });
    }
    return risen;
  }

  bool consider(std::size_t lane, set_id probe, neighbour other, const neighbour_stream& neighbours) {
    const suffix& own = queries_[lane];
    const float basis = bases_[lane];
    const auto common = static_cast<float>(other.common);
    bool for_lane = common >= lane_bounds_[lane] * basis && own.id != probe;
    if (for_lane && bounds_.loses_tie(own.id, other)) {
      for_lane = false;
      if (neighbours.order == probe_order::by_position) return lane_bounds_[lane] = (common + 0.5F) / basis, true;
    }
    const bool for_probe = probe_bases_[lane] == basis && common >= bounds_.of(probe) * basis &&
                           !bounds_.loses_tie(probe, {bounds_.position(own.id), other.common, own.size});
    if (!for_lane && !for_probe) return false;
    const std::span<const token_id> others = right_(probe, other.size);
    if (belongs_to_earlier_list(own, others)) return false;
    // Shared columns can hide a miss. Rare tokens come first, and so do they.
    const std::span<const token_id> tokens = left_(own.id, own.size).last(own.remaining);
    const column_map& map = block_.map();
    const bool only_list_token = neighbours.in_list && other.common == 1;
    if (!only_list_token && map.shares_columns() && std::max(tokens.front(), others.front()) < map.first_own_token) {
      other.common = kernels_.overlap(tokens, others, 0, ~std::uint32_t{0});
      if (other.common == 0) return false;
    }
    ++offered;
    if (for_probe) bounds_.offer(probe, other.size, {bounds_.position(own.id), other.common, own.size}, basis);
    if (!for_lane) return false;
    bounds_.offer(own.id, own.size, other, basis);
    return std::exchange(lane_bounds_[lane], bounds_.of(own.id)) != bounds_.of(own.id);
  }

  const collection& sets_;
  token_finder left_;
  token_finder right_;
  rising_bounds<Used>& bounds_;
  const kernel_table& kernels_;
  const extra_kernel_table& extra_kernels_;
  column_map map_;
  buffer<suffix> scratch_;
  probe_table table_;
  column_block block_;
  column_counter counter_;

  std::span<const suffix> queries_;
  float least_bound_ = 0;
  std::uint32_t most_remaining_ = 0;
  std::size_t step_ = 0;
  /// In the last list, the neighbours, and the pairs that the kernel let through.
  std::size_t streamed_ = 0;
  std::size_t survivors_ = 0;
  std::array<float, lane_capacity> lane_bounds_{};
  std::array<float, lane_capacity> bases_{};
  std::array<float, lane_capacity> probe_bases_{};
  std::array<std::int32_t, lane_capacity> remaining_{};
  std::array<std::int32_t, lane_capacity> fatal_misses_{};
  std::array<std::uint64_t, column_counter::batch> positions_{};
};

}  // namespace ssjoin::detail
