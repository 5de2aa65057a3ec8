// The columns scan for one probe, on blocks that are built once and kept.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/filter/signature/column_counter.hpp>
#include <ssjoin/detail/index/set_store.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/found_pairs.hpp>
#include <vector>

namespace ssjoin::detail {

template <on_demand = void>
class stored_columns {
 public:
  struct scratch {
    explicit scratch(const kernel_table& kernels) : counter(kernels) {}

    column_counter counter;
    buffer<std::uint16_t> columns;
  };

  stored_columns(const set_store<>& sets, const kernel_table& kernels)
      : kernels_(&kernels), map_(map_for(sets)), block_words_(map_.size * kernels.block_lanes / 64) {
    const std::size_t lanes = kernels.block_lanes;
    blocks_ = buffer<std::uint64_t>(divide_up(sets.entries().size(), lanes) * block_words_, ~std::uint64_t{0});
    buffer<std::uint16_t> columns;
    for (std::size_t slot = 0; slot < sets.entries().size(); ++slot) {
      std::uint64_t* const block = &blocks_[slot / lanes * block_words_];
      if (slot % lanes == 0) std::fill_n(block, lanes / 64, 0);  // The column that is never lacked.
      const std::span<const token_id> tokens = sets.tokens_of(sets.entries()[slot]);
      kernels.write_columns(map_, tokens, columns.make_room(tokens.size() + overread));
      kernels.mark_lane(block, slot % lanes, {columns.data(), tokens.size()});
    }
  }

  /// A rough estimate, in nanoseconds.
  [[nodiscard]] double cost(const index_probe& probe, std::span<const wanted_run> runs) const noexcept {
    const std::size_t blocks = (runs.back().slots.last - runs.front().slots.first) / kernels_->block_lanes + 1;
    const wanted_run& middle = runs[runs.size() / 2];
    const double misses = probe.known() - middle.least;
    const double summed = cost::columns::tokens_for_a_miss * misses + cost::columns::further_tokens;
    return static_cast<double>(blocks) *
           (cost::index::block_visit + cost::index::column * std::min<double>(probe.known(), summed));
  }

  /// Adds each slot of the runs that may match to `slots`, once.
  void scan(const index_probe& probe, std::span<const wanted_run> runs, scratch& own,
            std::vector<set_id>& slots) const {
    const std::size_t rounds = std::max<std::size_t>(divide_up(probe.known(), round_columns), 1);
    std::fill_n(own.columns.make_room(rounds * round_columns), round_columns, column_map::never_lacked);
    kernels_->write_columns(map_, probe.tokens, own.columns.data());
    const std::size_t lanes = kernels_->block_lanes;
    const set_id end = runs.back().slots.last;
    for (std::size_t first = runs.front().slots.first / lanes * lanes; first < end; first += lanes) {
      own.counter.clear_lanes();
      for (; !runs.empty() && runs.front().slots.first < first + lanes; runs = runs.subspan(1)) {
        own.counter.set_lanes(std::max<std::size_t>(runs.front().slots.first, first) - first,
                              probe.known() - runs.front().least + 1);
        if (runs.front().slots.last > first + lanes) break;
      }
      own.counter.set_lanes(std::min(end - first, lanes), 0);
      const column_probes only{&blocks_[first / lanes * block_words_], own.columns.data(), 1, rounds};
      if (!own.counter.start() || own.counter.count(only).empty()) continue;
      for_each_bit(own.counter.masks(0), [&](std::size_t lane) { slots.push_back(static_cast<set_id>(first + lane)); });
    }
  }

 private:
  /// It takes about as much memory as the tokens do, which leaves the shared columns sparse. Newer tokens are lower.
  static column_map map_for(const set_store<>& sets) noexcept {
    id_range tokens{mirrored(0), mirrored(0) + 1};
    for (const set_store<>::entry& set : sets.entries()) {
      if (set.size != 0) tokens.first = std::min(tokens.first, sets.tokens_of(set).front());
    }
    const std::size_t affordable = std::bit_ceil(16 * sets.token_count() / sets.entries().size());
    return {tokens, static_cast<std::uint32_t>(std::clamp<std::size_t>(affordable, 256, 4096))};
  }

  const kernel_table* kernels_;
  column_map map_;
  std::size_t block_words_;
  buffer<std::uint64_t> blocks_;
};

}  // namespace ssjoin::detail
