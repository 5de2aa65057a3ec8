// Beside a small input, most rows of a large one match nothing. Finding those costs less than numbering and ordering
// them.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <ranges>
#include <span>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>
#include <ssjoin/measure.hpp>
#include <ssjoin/prepared.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// The small input's rows are the lanes of a few blocks of columns, and the others go past them as they were read. A
/// token's column is a few bits of its id, so an overlap can only seem larger than it is, and a row only shorter.
class large_input_pruner {
 public:
  template <std::ranges::random_access_range Rows>
  static bool pays(const Rows& small, const Rows& large, const measure& similarity) {
    return small.size() != 0 && small.size() <= cost::parts::most_pruning_rows &&
           large.size() >= cost::parts::pruned_rows_factor * small.size() &&
           similarity.least_score() >= cost::parts::least_pruning_threshold;
  }

  template <std::ranges::random_access_range Rows>
  large_input_pruner(const Rows& small, bool small_is_left, const measure& similarity)
      : similarity_(similarity), small_is_left_(small_is_left) {
    std::vector<std::vector<std::int64_t>> sets;
    for (const auto& row : small) {
      std::vector<std::int64_t>& own = sets.emplace_back(row.begin(), row.end());
      std::ranges::sort(own);
      own.erase(std::unique(own.begin(), own.end()), own.end());
    }
    std::ranges::sort(sets, {}, &std::vector<std::int64_t>::size);
    blocks_.resize(divide_up(sets.size(), kernels_.block_lanes));
    for (std::size_t at = 0; at < sets.size(); ++at) {
      block& own = blocks_[at / kernels_.block_lanes];
      if (own.sizes.empty()) {
        own.columns = buffer<std::uint64_t>((columns + column_map::reserved) * words_, ~std::uint64_t{0});
        std::fill_n(own.columns.data(), words_, 0);
      }
      std::vector<std::uint16_t> which(sets[at].size());
      std::ranges::transform(sets[at], which.begin(), column_of);
      kernels_.mark_lane(own.columns.data(), own.sizes.size(), which);
      own.sizes.push_back(static_cast<std::uint32_t>(which.size()));
    }
  }

  /// The positions of the rows that may match, ascending.
  template <std::ranges::random_access_range Rows>
  [[nodiscard]] std::vector<std::uint32_t> survivors_of(const Rows& large, thread_team& team) const {
    check_row_count(large.size() + blocks_.size() * kernels_.block_lanes);
    std::vector<std::uint8_t> kept(large.size());
    const std::size_t parts = parts_for(large.size(), team, 2);
    team.run(parts, [&](std::size_t part, std::size_t) {
      waiting_rows rows;
      const auto keep = [&](std::size_t row) { kept[row] = 1; };
      for (std::size_t row = cut(large.size(), part, parts), last = cut(large.size(), part + 1, parts); row < last;
           ++row) {
        group* const own = rows.add(row, large.begin()[static_cast<std::ptrdiff_t>(row)]);
        if (own == nullptr) keep(row);
        if (own == nullptr || own->count < batch) continue;
        team.poll();
        test(*own, rows, keep);
      }
      for (group& each : rows.groups) test(each, rows, keep);
    });
    std::vector<std::uint32_t> positions;
    for (std::uint32_t row = 0; row < kept.size(); ++row) {
      if (kept[row] != 0) positions.push_back(row);
    }
    return positions;
  }

 private:
  static constexpr std::size_t columns = 4096;
  static constexpr std::size_t longest_row = 256;
  static constexpr std::size_t most_repeats = 7;
  static constexpr std::size_t batch = 64;

  static std::uint16_t column_of(std::int64_t id) noexcept {
    return static_cast<std::uint16_t>((static_cast<std::size_t>(id) % columns + column_map::reserved) * column_scale);
  }

  struct block {
    buffer<std::uint64_t> columns;
    std::vector<std::uint32_t> sizes;
  };

  /// The counters for one block.
  struct start {
    std::vector<std::uint64_t> counters;
    std::size_t planes = 0;
    std::uint32_t latest_death = 0;
  };

  /// Rows of one length, of which so many tokens are in columns of their own.
  struct group {
    std::uint32_t length = 0;
    std::uint32_t least_size = 0;
    std::size_t count = 0;
    std::vector<std::uint16_t> probes;
    std::vector<std::size_t> rows;
    std::vector<start> starts;

    [[nodiscard]] std::size_t rounds() const noexcept {
      return length / round_columns + (length % round_columns != 0 || length == 0 ? 1 : 0);
    }
  };

  /// One thread's.
  struct waiting_rows {
    std::vector<group> groups = std::vector<group>((longest_row + 1) * (most_repeats + 1));
    std::vector<std::uint32_t> last_row = std::vector<std::uint32_t>(columns, ~std::uint32_t{0});
    buffer<std::uint64_t> saved{batch * 8 * most_block_lanes / 64};
    buffer<std::uint64_t> masks{batch * most_block_lanes / 64};

    /// Null for a row that is not worth a test.
    template <std::integral Token>
    group* add(std::size_t row, std::span<const Token> tokens) {
      if (tokens.size() > longest_row) return nullptr;
      std::size_t repeats = 0;
      for (const Token id : tokens) {
        repeats += std::exchange(last_row[static_cast<std::size_t>(id) % columns], static_cast<std::uint32_t>(row)) ==
                           static_cast<std::uint32_t>(row)
                       ? 1U
                       : 0U;
      }
      if (repeats > most_repeats) return nullptr;
      group& own = groups[tokens.size() * (most_repeats + 1) + repeats];
      if (own.rows.empty()) {
        own.length = static_cast<std::uint32_t>(tokens.size());
        own.least_size = static_cast<std::uint32_t>(tokens.size() - repeats);
        own.probes.assign(batch * own.rounds() * round_columns, column_map::never_lacked);
        own.rows.resize(batch);
      }
      std::ranges::transform(tokens, &own.probes[own.count * own.rounds() * round_columns],
                             [](Token id) { return column_of(id); });
      own.rows[own.count++] = row;
      return &own;
    }
  };

  [[nodiscard]] start start_of(const group& own, const block& lanes) const {
    start result{std::vector<std::uint64_t>((most_planes + 1) * words_)};
    std::vector<lane_step> steps;
    for (std::uint32_t lane = 0; lane < lanes.sizes.size(); ++lane) {
      const std::uint32_t size = lanes.sizes[lane];
      if (lane != 0 && size == lanes.sizes[lane - 1]) continue;
      const std::uint32_t need = std::max(small_is_left_ ? similarity_.least_overlap(size, own.least_size)
                                                         : similarity_.least_overlap(own.least_size, size),
                                          1U);
      steps.push_back({lane, need <= std::min(size, own.length) ? own.length - need + 1 : 0});
      result.latest_death = std::max(result.latest_death, steps.back().fatal_miss);
    }
    steps.push_back({static_cast<std::uint32_t>(lanes.sizes.size()), 0});
    result.planes = kernels_.start_counters(steps, result.counters.data());
    return result;
  }

  template <std::invocable<std::size_t> Keep>
  void test(group& own, waiting_rows& scratch, const Keep& keep) const {
    std::array<std::uint32_t, batch> survivors{};
    for (std::size_t at = 0; at < blocks_.size() && own.count != 0; ++at) {
      if (at == own.starts.size()) own.starts.push_back(start_of(own, blocks_[at]));
      const start& from = own.starts[at];
      if (from.latest_death == 0) continue;
      const std::size_t blind_rounds =
          std::min(divide_up(2 * std::size_t{from.latest_death}, round_columns), own.rounds());
      const column_result result = kernels_.add_columns(
          {blocks_[at].columns.data(), from.counters.data(), from.planes, own.probes.data(), own.count, own.rounds(), 0,
           nullptr, blind_rounds, scratch.saved.data(), survivors.data(), scratch.masks.data()});
      for (const std::uint32_t survivor : std::span(survivors).first(result.survivors)) keep(own.rows[survivor]);
    }
    own.count = 0;
  }

  const kernel_table& kernels_ = choose_kernels();
  std::size_t words_ = kernels_.block_lanes / 64;
  measure similarity_;
  bool small_is_left_;
  std::vector<block> blocks_;
};

/// Prepares a small and a large input, with each row that can match nothing as an empty set. It counts those in
/// `pruned`.
template <std::ranges::random_access_range Rows>
collection_arrays prepare_pruned(const Rows& small, const Rows& large, bool small_is_left, const measure& similarity,
                                 thread_team& team, std::uint64_t& pruned) {
  const std::vector<std::uint32_t> positions =
      large_input_pruner(small, small_is_left, similarity).survivors_of(large, team);
  std::vector<std::ranges::range_value_t<Rows>> few(small.begin(), small.end());
  std::vector<std::ranges::range_value_t<Rows>> kept;
  kept.reserve(positions.size());
  for (const std::uint32_t row : positions) kept.push_back(large.begin()[row]);
  const auto both = prepare_both(small_is_left ? few : kept, small_is_left ? kept : few, team);

  // Empty sets come first on their side.
  const collection& some = both.first.sets();
  const set_id first = small_is_left ? both.second.ids().first : 0;
  const auto dropped = static_cast<set_id>(large.size() - kept.size());
  pruned = dropped;
  collection_arrays all = arrays_like(some, some.size() + dropped, some.tokens().size());
  std::ranges::copy(some.tokens(), all.tokens.data());
  std::fill_n(all.offsets.data() + first, dropped, some.offsets()[first]);
  for (std::uint32_t row = 0, next = 0; row < large.size(); ++row) {
    next < positions.size() && positions[next] == row ? ++next : all.positions[first + row - next] = row;
  }
  for (set_id id = 0; id < some.size(); ++id) {
    const set_id moved = id < first ? id : id + dropped;
    all.offsets[moved] = some.offsets()[id];
    all.positions[moved] =
        id - first < kept.size() ? positions[some.position(id)] : static_cast<std::uint32_t>(some.position(id));
  }
  const auto end = static_cast<set_id>(all.positions.size());
  all.offsets[end] = some.tokens().size();
  return all;
}

}  // namespace ssjoin::detail
