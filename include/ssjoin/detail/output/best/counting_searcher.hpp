// The top-k search in one list of unweighted sets. The queries go into blocks of columns, and their neighbours are
// streamed past.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/output/best/query_block.hpp>
#include <ssjoin/detail/output/best/suffix_lists.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/sink.hpp>

namespace ssjoin::detail {

/// Makes a group of each size, with nothing written yet.
inline void group_by_size(std::span<const set_suffix> probes, probe_table& table) {
  table.clear();
  for (std::size_t first = 0, last = 0; first < probes.size(); first = last) {
    while (last < probes.size() && probes[last].size == probes[first].size) ++last;
    table.add_group({.size = probes[first].size, .vetoes = 0, .summed = probes[first].size, .count = last - first});
  }
  table.allocate();
}

/// Each thread has one.
template <on_demand Used = void>
class counting_searcher {
 public:
  using suffix = set_suffix;

  counting_searcher(const job& join, rising_bounds<Used>& bounds, const kernel_table& kernels)
      : list(join, bounds),
        block(join, bounds, kernels),
        sets_(join.sets),
        bounds_(bounds),
        kernels_(kernels),
        map_(columns_for_lists(join.sets)) {}

  /// Does one of `parts` shares of the queries of a list.
  void search(std::span<const suffix> all, std::size_t part, std::size_t parts, sink& out) {
    const auto fetch_query = [&](const suffix& each) { prefetch(&block.left(each.id, each.size).back()); };
    const auto fetch_neighbour = [&](const suffix& each) { prefetch(block.right(each.id, each.size).data()); };
    if (!list.assign(all, part, parts, fetch_query, fetch_neighbour)) return;
    const std::span<const suffix> queries = list.queries;
    if (queries.size() * list.neighbours.size() < cost::top_k::least_block_pairs) return compare_directly();

    tabulate();
    for (std::size_t first = 0; first < queries.size(); first += kernels_.block_lanes) {
      out.poll();
      block.fill(queries.subspan(first, std::min(kernels_.block_lanes, queries.size() - first)), map_);
      for_nearest_first(table_.groups(), queries[first].size, [&](const probe_group& group) {
        block.stream(table_, group, 0, group.count, probe_order::in_list, out);
      });
    }
  }

  [[nodiscard]] std::uint64_t offered() const noexcept { return block.offered; }

  pruned_list<suffix, Used> list;
  query_block<Used> block;

 private:
  void tabulate() {
    const std::span<const suffix> probes = list.neighbours;
    group_by_size(probes, table_);
    for (const probe_group& group : table_.groups()) {
      for (std::size_t at = group.first; at < group.first + group.count; ++at) {
        const suffix& later = probes[std::min(at + list.ahead, probes.size() - 1)];
        prefetch_vector(block.right(later.id, later.size).data());
        table_.write(group, at - group.first, probes[at].id, block.right(probes[at].id, group.size).data(), map_,
                     kernels_);
      }
    }
  }

  void compare_directly() {
    for (const suffix& own : list.queries) {
      const std::span<const token_id> tokens = block.left(own.id, own.size);
      for (const suffix& other : list.neighbours) {
        const float basis = bounds_.basis(own.size, other.size);
        const float need = bounds_.of(own.id) * basis;
        if (own.id == other.id || static_cast<float>(std::min(own.remaining, other.remaining)) < need) continue;
        const std::span<const token_id> others = block.right(other.id, other.size);
        const std::uint32_t common =
            kernels_.overlap(tokens.last(own.remaining), others.last(other.remaining), 0, ~std::uint32_t{0});
        if (static_cast<float>(common) < need || block.belongs_to_earlier_list(own, others)) continue;
        bounds_.offer(own.id, own.size, {sets_.position(other.id), common, other.size}, basis);
        ++block.offered;
      }
    }
  }

  const collection& sets_;
  rising_bounds<Used>& bounds_;
  const kernel_table& kernels_;
  column_map map_;
  probe_table table_;
};

}  // namespace ssjoin::detail
