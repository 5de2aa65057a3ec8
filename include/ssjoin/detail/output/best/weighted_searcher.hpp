// The top-k search in one list of weighted sets. The neighbours go into blocks of columns, and each query adds up its
// weights for a whole vector of them at once.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/filter/signature/column_block.hpp>
#include <ssjoin/detail/output/best/suffix_lists.hpp>
#include <ssjoin/detail/simd/extra_kernels.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/sink.hpp>

namespace ssjoin::detail {

/// Each thread has one.
template <on_demand Used = void>
class weighted_searcher {
 public:
  using suffix = weighted_suffix;
  /// The kernel's sums have a sign.
  static constexpr std::uint32_t most_weight = 0x7FFF'FFFF;

  weighted_searcher(const job& join, rising_bounds<Used>& bounds, const kernel_table& kernels)
      : list(join, bounds),
        sets_(join.sets),
        bounds_(bounds),
        kernels_(kernels),
        extra_kernels_(extra_kernels_for<Used>(kernels)),
        map_(columns_for_lists(sets_)),
        block_(kernels) {}

  /// Does one of `parts` shares of the queries, for the pairs that have no common token before their suffixes.
  void search(std::span<const suffix> all, std::size_t part, std::size_t parts, sink& out) {
    const auto fetch = [&](const suffix& each) { prefetch(&sets_.offsets()[each.id]); };
    if (!list.assign(all, part, parts, fetch, fetch)) return;
    tabulate();
    const std::span<const suffix> neighbours = list.neighbours;
    const std::uint32_t middle = list.queries[list.queries.size() / 2].total;
    const auto nearest = std::partition_point(neighbours.begin(), neighbours.end() - 1,
                                              [&](const suffix& each) { return each.total < middle; });
    const std::size_t width = kernels_.block_lanes;
    for_nearest_first(divide_up(neighbours.size(), width),
                      static_cast<std::size_t>(nearest - neighbours.begin()) / width, [&](std::size_t block) {
                        out.poll();
                        fill(neighbours.subspan(block * width, std::min(width, neighbours.size() - block * width)));
                        for (std::size_t at = 0; at < list.queries.size(); ++at) scan(at, out);
                      });
  }

  pruned_list<suffix, Used> list;
  std::uint64_t offered = 0;

 private:
  /// A query's place in `columns_`, and what it needs at a bound of 1.
  struct query_row {
    std::size_t first;
    std::span<const token_id> tokens;
    std::array<line, 2> basis;
  };

  void tabulate() {
    rows_.clear();
    std::size_t total = 0;
    for (const suffix& each : list.queries) {
      const std::span<const token_id> tokens = sets_[each.id];
      prefetch_vector(tokens.data() + each.skipped);
      rows_.push_back({total, tokens, bounds_.basis_lines(each.total)});
      total += tokens.size() - each.skipped;
    }
    weighted_column* const columns = columns_.make_room(total);
    for (std::size_t at = 0; at < rows_.size(); ++at) {
      weigh_columns(sets_, rows_[at].tokens.subspan(list.queries[at].skipped), map_, kernels_,
                    columns + rows_[at].first);
    }
  }

  void fill(std::span<const suffix> lanes) {
    lanes_ = lanes;
    most_remaining_ = 0;
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
      assert(lanes[lane].total <= most_weight);
      lane_tokens_[lane] = sets_[lanes[lane].id];
      prefetch_vector(lane_tokens_[lane].data() + lanes[lane].skipped);
      positions_[lane] = sets_.position(lanes[lane].id);
      terms_[lane] = bounds_.term(lanes[lane].total);
      remaining_[lane] = static_cast<float>(lanes[lane].remaining);
      most_remaining_ = std::max(most_remaining_, lanes[lane].remaining);
    }
    std::fill_n(&remaining_[lanes.size()], weight_lanes, -1.0F);
    block_.reset(map_);
    for (std::size_t lane = 0; lane < lanes.size(); ++lane)
      block_.add(lanes[lane].id, lane_tokens_[lane].subspan(lanes[lane].skipped));
  }

  void scan(std::size_t at, sink& out) {
    const suffix& own = list.queries[at];
    const query_row& row = rows_[at];
    float bound = bounds_.of(own.id);
    const auto basis_of = [&](std::size_t lane) {
      return std::min(row.basis[0](terms_[lane]), row.basis[1](terms_[lane]));
    };
    if (bound * basis_of(0) > static_cast<float>(std::min(own.remaining, most_remaining_))) return;
    bounds_.expect_offers(own.id);
    const std::size_t hits =
        extra_kernels_.add_weights({.columns = block_.columns(),
                                    .tokens = {&columns_[row.first], row.tokens.size() - own.skipped},
                                    .remaining = static_cast<std::int32_t>(own.remaining),
                                    .need = {row.basis[0] * bound, row.basis[1] * bound},
                                    .terms = terms_.data(),
                                    .lane_remaining = remaining_.data(),
                                    .lanes = lanes_.size(),
                                    .overlaps = overlaps_.data(),
                                    .hits = hits_.data()});
    out.tested(lanes_.size());
    for (const std::size_t lane : std::span(hits_).first(hits)) {
      const suffix& other = lanes_[lane];
      const float basis = basis_of(lane);
      std::uint32_t common = overlaps_[lane];
      if (static_cast<float>(common) < bound * basis || other.id == own.id) continue;
      if (bounds_.loses_tie(own.id, {positions_[lane], common, other.total})) continue;
      const std::span<const token_id> tokens = lane_tokens_[lane];
      if (own.skipped != 0 && other.skipped != 0 &&
          kernels_.overlap(row.tokens.first(own.skipped), tokens.first(other.skipped), 1, 1) != 0) {
        continue;
      }
      if (map_.shares_columns()) common -= hidden_weight(row, own.skipped, tokens.subspan(other.skipped), lane);
      if (common == 0 || static_cast<float>(common) < bound * basis) continue;
      bounds_.offer(own.id, own.total, {positions_[lane], common, other.total}, basis);
      bound = bounds_.of(own.id);
      ++offered;
    }
  }

  /// Of the query's tokens that the lane lacks, but whose shared column it has for another. Those come first.
  [[nodiscard]] std::uint32_t hidden_weight(const query_row& row, std::size_t skipped, std::span<const token_id> others,
                                            std::size_t lane) const noexcept {
    std::uint32_t hidden = 0;
    const weighted_column* column = &columns_[row.first];
    const token_id* next = others.data();
    for (const token_id token : row.tokens.subspan(skipped)) {
      if (token >= map_.first_own_token) break;
      if (!block_.lacks(lane, *column)) {
        while (next != &others.back() && *next < token) ++next;
        hidden += *next == token ? 0 : static_cast<std::uint32_t>(column->weight);
      }
      ++column;
    }
    return hidden;
  }

  const collection& sets_;
  rising_bounds<Used>& bounds_;
  const kernel_table& kernels_;
  const extra_kernel_table& extra_kernels_;
  column_map map_;

  plain_list<query_row> rows_;
  buffer<weighted_column> columns_;

  column_block block_;
  std::span<const suffix> lanes_;
  std::uint32_t most_remaining_ = 0;
  std::array<std::span<const token_id>, most_block_lanes> lane_tokens_{};
  std::array<std::uint64_t, most_block_lanes> positions_{};
  alignas(cache_line) std::array<float, most_block_lanes + weight_lanes> terms_{};
  alignas(cache_line) std::array<float, most_block_lanes + weight_lanes> remaining_{};
  alignas(cache_line) std::array<std::uint32_t, most_block_lanes> overlaps_{};
  std::array<std::uint16_t, most_block_lanes> hits_{};
};

}  // namespace ssjoin::detail
