// The bit-sliced scan for weighted sets. Where it counts exactly, the lanes that survive are proven in bulk. Elsewhere
// it gives a bound, and each survivor's overlap is then added up from the block, which is still in the cache.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/filter/overlap_bound.hpp>
#include <ssjoin/detail/filter/signature/column_block.hpp>
#include <ssjoin/detail/filter/weighted/units.hpp>
#include <ssjoin/detail/filter/weighted/weigh_columns.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/sink.hpp>
#include <vector>

namespace ssjoin::detail {

template <on_demand = void>
class weighted_column_scan {
 public:
  weighted_column_scan(const pass& pairs, std::uint32_t columns, unit_rule units, const kernel_table& kernels,
                       filter_context& context)
      : pairs_(pairs),
        sets_(pairs.sets()),
        kernels_(kernels),
        context_(context),
        bound_(pairs),
        map_(sets_, columns),
        scratch_(context.team().size()) {
    form_groups(units);
    tabulate();
  }

  /// A task builds a few blocks, and takes each group past all of them while it is in the cache.
  void run() {
    if (groups_.empty()) return;
    constexpr std::size_t cached_block_bytes = std::size_t{384} << 10;
    const id_range lanes{groups_[0].partners.first, groups_.back().partners.last};
    const std::size_t threads = context_.team().size();
    const std::size_t blocks = divide_up(lanes.size(), kernels_.block_lanes);
    const std::size_t affordable = cached_block_bytes / (map_.size * kernels_.block_lanes / 8);
    const std::size_t width =
        std::clamp<std::size_t>(std::min(affordable, blocks / (16 * threads)), 1, 8) * kernels_.block_lanes;
    const std::size_t parts = divide_up(threads, std::max<std::size_t>(blocks, 1));
    context_.produce(divide_up(lanes.size(), width) * parts, [&](std::size_t task, sink& out) {
      const std::size_t last = lanes.last - task / parts * width;
      scan({static_cast<set_id>(last - std::min(last - lanes.first, width)), static_cast<set_id>(last)}, task % parts,
           parts, out);
    });
  }

 private:
  static constexpr std::size_t most_probes = 128;

  /// Probes of nearly one weight, which share a unit and so their counters.
  struct group {
    id_range probes;  ///< Places in `ids_`.
    id_range partners;
    std::uint32_t unit;
    /// They have just one weight, and the unit divides that of every token.
    bool exact;
    std::size_t rounds;
    std::size_t first_column;
  };

  struct scratch {
    std::vector<column_block> blocks;
    plain_list<lane_step> steps;
    std::size_t extra_rounds = 0;
    alignas(cache_line) std::array<std::uint64_t, (most_planes + 1) * most_block_lanes / 64> start;
    alignas(cache_line) std::array<std::uint64_t, most_probes * most_planes * most_block_lanes / 64> saved;
    alignas(cache_line) std::array<std::uint64_t, most_probes * most_block_lanes / 64> masks;
    std::array<std::uint32_t, most_probes> survivors;
    std::array<std::uint16_t, most_probes> first_lanes;
    std::array<set_id, most_probes> proven;
    buffer<weighted_column> tokens;
    plain_list<verified_pair> scored;
  };

  [[nodiscard]] std::uint32_t weight_at(std::size_t place) const noexcept { return sets_.weight_of(ids_[place]); }

  void form_groups(unit_rule units) {
    set_id partner = pairs_.longer().first;
    for (set_id id = pairs_.shorter().first; id < pairs_.shorter().last; ++id) {
      if (!pairs_.owns(id) || sets_.weight_of(id) == 0) continue;
      const std::uint32_t least = pairs_.least_partner_size(sets_.weight_of(id));
      while (partner < pairs_.longer().last && (pairs_.self() ? partner <= id : sets_.weight_of(partner) < least))
        ++partner;
      ids_.push_back(id);
      first_partners_.push_back(partner);
    }
    std::size_t columns = 0;
    for (std::uint32_t first = 0, last = 0; first < ids_.size(); first = last) {
      const bool exact = units.is_exact_for(sets_, ids_[first]);
      const std::uint32_t widest = weight_at(first) + (exact ? 0 : weight_at(first) / 32);
      while (last < ids_.size() && last - first < most_probes && weight_at(last) <= widest) ++last;
      const id_range partners{first_partners_[first], pairs_.partners(ids_[last - 1]).last};
      const std::uint32_t unit = units.unit_for(pairs_, ids_[exact ? first : (first + last) / 2]);
      const std::size_t rounds =
          divide_up(std::min<std::size_t>(weight_at(last - 1) / unit + 1, most_set_size), round_columns);
      groups_.push_back({{first, last}, partners, unit, exact, rounds, columns});
      columns += (last - first) * rounds * round_columns;
    }
    columns_ = buffer<std::uint16_t>(columns);
  }

  void tabulate() {
    fixed_array<padded<buffer<std::uint16_t>>> once(context_.team().size());
    context_.team().run(groups_.size(), [&](std::size_t number, std::size_t worker) {
      const group& own = groups_[number];
      std::uint16_t* next = columns_.data() + own.first_column;
      for (std::size_t place = own.probes.first; place < own.probes.last; ++place) {
        const std::span<const token_id> tokens = sets_[ids_[place]];
        std::uint16_t* const which = once[worker].value.make_room(tokens.size() + overread);
        kernels_.write_columns(map_, tokens, which);
        std::uint16_t* const end = next + own.rounds * round_columns;
        for (std::size_t at = 0; at < tokens.size(); ++at) {
          assert(!own.exact || sets_.weights()[tokens[at]] % own.unit == 0);
          next = std::fill_n(next, std::min<std::ptrdiff_t>(sets_.weights()[tokens[at]] / own.unit, end - next),
                             which[at]);
        }
        next = std::fill_n(next, end - next, column_map::never_lacked);
      }
    });
  }

  void scan(id_range lanes, std::size_t part, std::size_t parts, sink& out) {
    std::unique_ptr<scratch>& own = scratch_[out.worker()];
    if (!own) own = std::make_unique<scratch>();
    std::size_t used = 0;
    for (set_id id = lanes.first; id < lanes.last; ++id) {
      if ((id - lanes.first) % kernels_.block_lanes == 0) {
        if (used == own->blocks.size()) own->blocks.emplace_back(kernels_);
        own->blocks[used++].reset(map_);
      }
      own->blocks[used - 1].add(id, sets_[id], 0);
    }
    for (std::size_t at = part; at < groups_.size() && groups_[at].partners.first < lanes.last; at += parts) {
      for (std::size_t block = 0; block < used; ++block) match(groups_[at], own->blocks[block], *own, out);
    }
  }

  /// Works out how many units each lane can miss, for a few lanes at a time. Returns the most.
  std::uint32_t set_steps(const group& probes, id_range lanes, set_id first_id, plain_list<lane_step>& steps) const {
    const std::int32_t own_need = bound_.of_shorter(weight_at(probes.probes.first));
    const std::uint32_t weight = weight_at(probes.probes.last - 1);
    steps.assign(1, {0, 0});
    for (set_id id = lanes.first; id < lanes.last; id += 32) {
      const std::uint32_t need = bound_.weight_of(own_need + bound_.of_longer(sets_.weight_of(id)));
      const std::size_t misses = (weight - std::min(need, weight)) / probes.unit;
      const auto fatal_miss = static_cast<std::uint32_t>(std::min(misses, probes.rounds * round_columns) + 1);
      if (fatal_miss != steps.back().fatal_miss) steps.push_back({id - first_id, fatal_miss});
    }
    steps.push_back({lanes.last - first_id, 0});
    return steps[1].fatal_miss;
  }

  /// The same for each run of lanes of one weight, with no rounding.
  std::uint32_t set_exact_steps(const group& probes, id_range lanes, set_id first_id,
                                plain_list<lane_step>& steps) const {
    const std::uint32_t weight = weight_at(probes.probes.first);
    const std::uint32_t* const totals = sets_.totals().data();
    steps.assign(1, {0, 0});
    for (set_id id = lanes.first; id < lanes.last;
         id = static_cast<set_id>(std::upper_bound(totals + id, totals + lanes.last, totals[id]) - totals)) {
      const std::uint32_t need = pairs_.least_overlap(weight, totals[id]);
      const std::uint32_t fatal_miss = need <= weight ? (weight - need) / probes.unit + 1 : 0;
      if (fatal_miss != steps.back().fatal_miss) steps.push_back({id - first_id, fatal_miss});
    }
    steps.push_back({lanes.last - first_id, 0});
    return steps[1].fatal_miss;
  }

  void match(const group& probes, const column_block& block, scratch& own, sink& out) const {
    const set_id first_id = block.ids().front();
    const id_range lanes{std::max(first_id, probes.partners.first),
                         std::min(block.ids().back() + 1, probes.partners.last)};
    if (lanes.first >= lanes.last) return;
    const std::size_t count = probes.probes.size();
    const set_id* const first_partners = &first_partners_[probes.probes.first];
    const bool staggered = first_partners[count - 1] > lanes.first;
    for (std::size_t at = 0; staggered && at < count; ++at) {
      own.first_lanes[at] = static_cast<std::uint16_t>(std::clamp(first_partners[at], first_id, lanes.last) - first_id);
    }
    const std::size_t least_rounds = divide_up(probes.exact ? set_exact_steps(probes, lanes, first_id, own.steps)
                                                            : set_steps(probes, lanes, first_id, own.steps),
                                               round_columns);
    if (least_rounds == 0) return;
    const column_result result =
        kernels_.add_columns({.columns = block.columns(),
                              .start = own.start.data(),
                              .planes = kernels_.start_counters(own.steps, own.start.data()),
                              .probes = columns_.data() + probes.first_column,
                              .count = count,
                              .rounds = probes.rounds,
                              .vetoes = 0,
                              .first_lanes = staggered ? own.first_lanes.data() : nullptr,
                              .blind_rounds = std::min(least_rounds + own.extra_rounds, probes.rounds),
                              .saved = own.saved.data(),
                              .survivors = own.survivors.data(),
                              .masks = own.masks.data()});
    // A round before the first look is about half the cost of one after it, so look once most probes are dead.
    if (result.survivors_of_blind_rounds > count / 2 && least_rounds + own.extra_rounds < probes.rounds)
      ++own.extra_rounds;
    if (result.survivors_of_blind_rounds <= count / 8 && own.extra_rounds != 0) --own.extra_rounds;

    out.tested(count * lanes.size());
    out.poll();
    if (result.survivors == 0) return;
    if (probes.exact && pairs_.need() != needs::scores) return prove(probes, block, result.survivors, own, out);
    own.scored.clear();
    for (std::size_t slot = 0; slot < result.survivors; ++slot)
      recount(ids_[probes.probes.first + own.survivors[slot]], block, live_lanes(own, slot), own, out);
    if (!own.scored.empty()) out.scored(own.scored);
  }

  [[nodiscard]] std::span<std::uint64_t> live_lanes(scratch& own, std::size_t slot) const noexcept {
    const std::size_t words = kernels_.block_lanes / 64;
    return {&own.masks[slot * words], words};
  }

  void prove(const group& probes, const column_block& block, std::size_t survivors, scratch& own, sink& out) const {
    for (std::size_t slot = 0; slot < survivors; ++slot) {
      const set_id probe = own.proven[slot] = ids_[probes.probes.first + own.survivors[slot]];
      if (!map_.shares_columns()) continue;
      const std::span which(&columns_[probes.first_column + own.survivors[slot] * probes.rounds * round_columns],
                            sets_.weight_of(probe) / probes.unit);
      std::array<std::uint64_t, most_block_lanes / 64> unsure{};
      if (block.take_unsure(which, live_lanes(own, slot), unsure.data()))
        for_each_bit(unsure, [&](std::size_t lane) { out.candidate(probe, block.ids()[lane]); });
    }
    out.proven(
        {{own.proven.data(), survivors}, block.ids(), {own.masks.data(), survivors * kernels_.block_lanes / 64}});
  }

  /// What a lane has by shared columns may be another token's, so such a pair goes to the Verifier.
  void recount(set_id probe, const column_block& block, std::span<const std::uint64_t> live, scratch& own,
               sink& out) const {
    const std::span<const token_id> tokens = sets_[probe];
    const std::span<weighted_column> columns(own.tokens.make_room(tokens.size()), tokens.size());
    weigh_columns(sets_, tokens, map_, kernels_, columns.data());
    const auto shared =
        static_cast<std::size_t>(std::lower_bound(tokens.begin(), tokens.end(), map_.first_own_token) - tokens.begin());
    const std::uint32_t weight = sets_.weight_of(probe);
    for_each_bit(live, [&](std::size_t lane) {
      const set_id other = block.ids()[lane];
      const std::uint32_t unsure = block.weight_held(lane, columns.first(shared));
      const std::uint32_t common = unsure + block.weight_held(lane, columns.subspan(shared));
      if (common < pairs_.least_overlap(weight, sets_.weight_of(other))) return;
      if (unsure != 0) return out.candidate(probe, other);
      own.scored.push_back({probe, other, common});
    });
  }

  const pass& pairs_;
  const collection& sets_;
  const kernel_table& kernels_;
  filter_context& context_;
  overlap_bound bound_;
  column_map map_;
  plain_list<set_id> ids_;
  plain_list<set_id> first_partners_;
  plain_list<group> groups_;
  buffer<std::uint16_t> columns_;
  fixed_array<std::unique_ptr<scratch>> scratch_;
};

}  // namespace ssjoin::detail
