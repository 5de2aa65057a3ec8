// Beside a small input, most rows of a large one match nothing. Finding those costs less than numbering and ordering
// them.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <ranges>
#include <span>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/filter/signature/column_block.hpp>
#include <ssjoin/detail/filter/signature/column_counter.hpp>
#include <ssjoin/detail/filter/signature/probe_table.hpp>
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
    for (std::size_t at = 0; at < sets.size(); ++at) {
      if (at % kernels_.block_lanes == 0) blocks_.emplace_back(kernels_).reset(map_);
      std::vector<token_id> tokens(sets[at].size() + overread);
      std::ranges::transform(sets[at], tokens.begin(), folded<std::int64_t>);
      blocks_.back().add(0, {tokens.data(), sets[at].size()}, static_cast<std::uint32_t>(sets[at].size()));
    }
  }

  /// The positions of the rows that may match, ascending.
  template <std::ranges::random_access_range Rows>
  [[nodiscard]] std::vector<std::uint32_t> survivors_of(const Rows& large, thread_team& team) const {
    check_row_count(large.size() + blocks_.size() * kernels_.block_lanes);
    std::vector<std::uint8_t> kept(large.size());
    const std::size_t parts = parts_for(large.size(), team, 2);
    team.run(parts, [&](std::size_t part, std::size_t) {
      column_counter counter(kernels_);
      std::vector<group> groups((longest_row + 1) * (most_repeats + 1));
      std::vector<std::uint32_t> last_row(columns, ~std::uint32_t{0});
      const auto last = static_cast<std::uint32_t>(cut(large.size(), part + 1, parts));
      for (auto row = static_cast<std::uint32_t>(cut(large.size(), part, parts)); row < last; ++row) {
        const auto tokens = large.begin()[row];
        std::size_t repeats = 0;
        for (const auto id : tokens) repeats += std::exchange(last_row[folded(id)], row) == row ? 1U : 0U;
        kept[row] = tokens.size() > longest_row || repeats > most_repeats ? 1 : 0;
        if (kept[row] != 0) continue;
        group& own = groups[tokens.size() * (most_repeats + 1) + repeats];
        own.add(row, tokens, repeats);
        if (own.rows.size() < column_counter::batch) continue;
        team.poll();
        test(own, counter, kept);
      }
      for (group& each : groups) test(each, counter, kept);
    });
    std::vector<std::uint32_t> positions;
    for (std::uint32_t row = 0; row < kept.size(); ++row) {
      if (kept[row] != 0) positions.push_back(row);
    }
    return positions;
  }

 private:
  static constexpr std::uint32_t columns = 4096;
  /// Other rows are not worth a test.
  static constexpr std::size_t longest_row = 256;
  static constexpr std::size_t most_repeats = 7;

  template <std::integral Token>
  static token_id folded(Token id) noexcept {
    return static_cast<token_id>(id) % columns;
  }

  /// Waiting rows of one length, of which so many tokens are in columns of their own.
  struct group {
    probe_group shape{0};
    std::vector<std::uint16_t> probes;
    std::vector<std::uint32_t> rows;

    template <std::integral Token>
    void add(std::uint32_t row, std::span<const Token> tokens, std::size_t repeats) {
      if (probes.empty()) {
        const auto length = static_cast<std::uint32_t>(tokens.size());
        shape = {.size = length - static_cast<std::uint32_t>(repeats), .summed = length};
        probes.assign(column_counter::batch * shape.stride(), column_map::never_lacked);
      }
      std::ranges::transform(tokens, &probes[rows.size() * shape.stride()], [](Token id) {
        return static_cast<std::uint16_t>((folded(id) + column_map::reserved) * column_scale);
      });
      rows.push_back(row);
    }
  };

  void test(group& own, column_counter& counter, std::vector<std::uint8_t>& kept) const {
    const std::uint32_t length = own.shape.summed;
    for (const column_block& block : std::span(blocks_).first(own.rows.empty() ? 0 : blocks_.size())) {
      counter.clear_lanes();
      for (const lane_run& run : block.runs()) {
        const std::uint32_t need = std::max(small_is_left_ ? similarity_.least_overlap(run.size, own.shape.size)
                                                           : similarity_.least_overlap(own.shape.size, run.size),
                                            1U);
        counter.set_lanes(run.first, need <= std::min(run.size, length) ? length - need + 1 : 0);
      }
      counter.set_lanes(block.ids().size(), 0);
      if (!counter.start()) continue;
      for (const std::uint32_t survivor :
           counter.count({block.columns(), own.probes.data(), own.rows.size(), own.shape.rounds()}))
        kept[own.rows[survivor]] = 1;
    }
    own.rows.clear();
  }

  const kernel_table& kernels_ = choose_kernels();
  const column_map map_{{0, columns}, columns};
  measure similarity_;
  bool small_is_left_;
  std::vector<column_block> blocks_;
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
