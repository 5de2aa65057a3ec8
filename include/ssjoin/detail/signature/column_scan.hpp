// The columns scan: every probe against every block in its size window, with no lists.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <ssjoin/detail/scatter.hpp>
#include <ssjoin/detail/segments.hpp>
#include <ssjoin/detail/signature/block_matcher.hpp>
#include <ssjoin/detail/signature/column_block.hpp>
#include <ssjoin/detail/signature/plan.hpp>
#include <ssjoin/detail/signature/probe_table.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/sink.hpp>
#include <vector>

namespace ssjoin::detail {

inline probe_table tabulate_probes(const pass& pairs, std::span<const segment> segments, const column_map& map,
                                   const kernel_table& kernels, thread_team& team) {
  probe_table table;
  std::vector<const segment*> sources;
  std::vector<set_id> owned;
  std::size_t tokens = 0;
  for (const segment& each : segments) {
    if (each.partners.empty()) continue;
    const std::size_t before = owned.size();
    for (set_id id = each.ids.first; id < each.ids.last; ++id) {
      if (pairs.owns(id)) owned.push_back(id);
    }
    table.add_group({.size = each.size, .vetoes = 0, .summed = each.size, .count = owned.size() - before});
    sources.push_back(&each);
    tokens += each.size * (owned.size() - before);
  }
  table.allocate();
  const std::span<const probe_group> groups = table.groups();
  for_pieces(team, owned.size(), tokens, [&](std::size_t first, std::size_t last, std::size_t) {
    auto group =
        static_cast<std::size_t>(std::ranges::upper_bound(groups, first, {}, &probe_group::first) - groups.begin() - 1);
    for (std::size_t probe = first; probe < last; ++probe) {
      while (probe >= groups[group].first + groups[group].count) ++group;
      table.write(groups[group], probe - groups[group].first, owned[probe], sources[group]->tokens_of(owned[probe]),
                  map, kernels);
    }
  });
  return table;
}

/// Scans neighbouring bands that have the same columns, and so can share their blocks.
inline void scan_columns(const pass& pairs, const signature_plan& plan, std::span<const band> bands,
                         const kernel_table& kernels, filter_context& context) {
  const column_map map(pairs.sets(), bands.front().columns);
  const std::span<const segment> segments(plan.segments.data() + bands.front().first_segment,
                                          plan.segments.data() + bands.back().last_segment);
  const probe_table probes = tabulate_probes(pairs, segments, map, kernels, context.team());

  double cost = 0;
  for (const band& each : bands) cost += each.cost;
  const id_range lanes = plan.partners_of(bands.front(), bands.back());
  const std::size_t blocks = divide_up(lanes.size(), kernels.block_lanes);
  // With too few blocks to go round, several threads build the same one and share out the probes.
  const std::size_t parts = divide_up(context.team().size(), blocks);

  struct scratch {
    column_block block;
    block_matcher matcher;
  };
  std::vector<std::unique_ptr<scratch>> scratches(context.team().size());
  const auto scan_block = [&](std::size_t task, sink& out) {
    std::unique_ptr<scratch>& own = scratches[out.worker()];
    if (!own) own = std::make_unique<scratch>(scratch{column_block(kernels), block_matcher(pairs, kernels)});
    auto& [block, matcher] = *own;
    // The longest sets go first, so that the tasks left at the end are short.
    const std::size_t last = lanes.last - task / parts * kernels.block_lanes;
    block.reset(map);
    for (auto id = static_cast<set_id>(last - std::min(last - lanes.first, kernels.block_lanes)); id < last; ++id) {
      block.add(id, pairs.sets()[id], pairs.sets().size_of(id));
    }
    matcher.match(block, probes, task % parts, parts, out,
                  [&](set_id probe, set_id lane, const probe_group&) { out.candidate(probe, lane); });
  };
  context.produce(blocks * parts, scan_block, plan.share_of(cost));
}

}  // namespace ssjoin::detail
