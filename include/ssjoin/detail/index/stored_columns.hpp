// The columns scan for one probe, on blocks that are built once and kept.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/index/set_store.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/found_pairs.hpp>
#include <vector>

namespace ssjoin::detail {

template <on_demand = void>
class stored_columns {
 public:
  struct scratch {
    std::vector<std::uint16_t> columns;
    std::vector<lane_step> steps;
    alignas(cache_line) std::array<std::uint64_t, (most_planes + 1) * most_block_lanes / 64> start;
    alignas(cache_line) std::array<std::uint64_t, most_planes * most_block_lanes / 64> saved;
    alignas(cache_line) std::array<std::uint64_t, most_block_lanes / 64> mask;
  };

  stored_columns(const set_store<>& sets, const kernel_table& kernels)
      : kernels_(&kernels), words_(kernels.block_lanes / 64) {
    const std::span<const set_store<>::entry> entries = sets.entries();
    for (const set_store<>::entry& set : entries) {
      if (set.size != 0) codes_ = std::max(codes_, mirrored(sets.tokens_of(set).front()) + 1);
    }
    // About as much memory as the tokens take, which leaves the shared columns sparse.
    const auto affordable = static_cast<std::uint32_t>(
        std::clamp<std::size_t>(std::bit_ceil(16 * sets.token_count() / entries.size()), 256, 4096));
    own_columns_ = codes_ <= affordable ? codes_ : affordable / 2;
    block_words_ = (reserved + std::min(codes_, affordable)) * words_;

    const std::size_t lanes = kernels.block_lanes;
    blocks_ = buffer<std::uint64_t>(divide_up(entries.size(), lanes) * block_words_, ~std::uint64_t{0});
    for (std::size_t slot = 0; slot < entries.size(); ++slot) {
      std::uint64_t* const word = blocks_.data() + slot / lanes * block_words_ + slot % lanes / 64;
      word[never_lacked * words_] = 0;
      const std::uint64_t others = ~(std::uint64_t{1} << slot % 64);
      for (const token_id token : sets.tokens_of(entries[slot])) word[column_of(token) * words_] &= others;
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
    own.columns.assign(rounds * round_columns, never_lacked * column_scale);
    std::transform(probe.tokens.begin(), probe.tokens.end(), own.columns.begin(),
                   [this](token_id token) { return static_cast<std::uint16_t>(column_of(token) * column_scale); });
    const std::size_t lanes = kernels_->block_lanes;
    for (std::size_t block = runs.front().slots.first / lanes; !runs.empty(); ++block) {
      const std::size_t blind_rounds = std::min((probe.known() - runs.front().least) / round_columns + 1, rounds);
      runs = set_steps(probe, runs, block * lanes, own.steps);
      std::uint32_t survivor = 0;
      const column_result result =
          kernels_->add_columns({.columns = blocks_.data() + block * block_words_,
                                 .start = own.start.data(),
                                 .planes = kernels_->start_counters(own.steps, own.start.data()),
                                 .probes = own.columns.data(),
                                 .count = 1,
                                 .rounds = rounds,
                                 .vetoes = 0,
                                 .first_lanes = nullptr,
                                 .blind_rounds = blind_rounds,
                                 .saved = own.saved.data(),
                                 .survivors = &survivor,
                                 .masks = own.mask.data()});
      if (result.survivors == 0) continue;
      for_each_bit({own.mask.data(), words_},
                   [&](std::size_t lane) { slots.push_back(static_cast<set_id>(block * lanes + lane)); });
    }
  }

 private:
  static constexpr std::uint16_t never_lacked = 0;
  static constexpr std::uint16_t always_lacked = 1;
  static constexpr std::size_t reserved = 2;

  /// Frequent tokens have a column each. The others share as many again, which can only hide a miss.
  [[nodiscard]] std::size_t column_of(token_id token) const noexcept {
    const std::uint32_t code = mirrored(token);
    if (code >= codes_) return always_lacked;
    return reserved + (code < own_columns_ ? code : own_columns_ + (code & (own_columns_ - 1)));
  }

  /// Works out how many misses each lane of a block can take. Returns the runs that go on past the block.
  std::span<const wanted_run> set_steps(const index_probe& probe, std::span<const wanted_run> runs, std::size_t first,
                                        std::vector<lane_step>& steps) const {
    const std::size_t last = first + kernels_->block_lanes;
    const auto lane_of = [&](std::size_t slot) { return static_cast<std::uint32_t>(std::max(slot, first) - first); };
    const set_id end = runs.back().slots.last;
    steps.assign(1, {0, 0});
    for (; !runs.empty() && runs.front().slots.first < last; runs = runs.subspan(1)) {
      steps.push_back({lane_of(runs.front().slots.first), probe.known() - runs.front().least + 1});
      if (runs.front().slots.last > last) break;
    }
    if (end < last) steps.push_back({lane_of(end), 0});
    return runs;
  }

  const kernel_table* kernels_;
  std::size_t words_;
  /// No set here has a token with this code or a higher one.
  std::uint32_t codes_ = 0;
  std::uint32_t own_columns_ = 0;
  std::size_t block_words_ = 0;
  buffer<std::uint64_t> blocks_;
};

}  // namespace ssjoin::detail
