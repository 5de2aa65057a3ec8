// Which rank each of this rank's rows goes to, if to any.
#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/mpi/group.hpp>
#include <ssjoin/detail/mpi/ranked_rows.hpp>
#include <ssjoin/detail/mpi/size_ranges.hpp>
#include <ssjoin/measure.hpp>
#include <ssjoin/thread_team.hpp>
#include <string_view>
#include <vector>

namespace ssjoin::detail::mpi {

/// What the rows are dealt out for.
struct purpose {
  /// In the units of any weights.
  measure similarity;
  bool self;
  /// The answer needs only one of a rank's equal rows.
  bool skips_copies = false;
  const rank_weights* weights = nullptr;
};

class destinations {
 public:
  static constexpr std::uint32_t nowhere = ~std::uint32_t{0};

  destinations(const ranked_rows& rows, const purpose& goal, thread_team& team)
      : rows_(rows), goal_(goal), weights_(rows.rows()), ranks_of_rows_(rows.rows()) {
    for_pieces(team, rows.rows(), rows.tokens(), [&](std::size_t first, std::size_t last, std::size_t) {
      for (std::size_t row = first; row < last; ++row) {
        weights_[row] = weight_of(rows[row]);
        ranks_of_rows_[row] = may_match(row) ? 0 : nowhere;
      }
    });
  }

  /// Returns for each left row the first that matches it and has the same matches, which may be itself.
  std::vector<std::uint32_t> drop_copies() {
    std::vector<std::uint32_t> firsts(rows_.rows());
    std::iota(firsts.begin(), firsts.end(), 0);
    find_copies({0, static_cast<set_id>(rows_.left_rows)}, firsts);
    find_copies({static_cast<set_id>(rows_.left_rows), static_cast<set_id>(rows_.rows())}, firsts);
    firsts.resize(rows_.left_rows);
    return firsts;
  }

  /// Collective. By size, a rank indexes only its own sets and those near them. If all are near, ranges save nothing,
  /// and dealing in turn gives every rank a like sample, and so an equal share of the pairs.
  void choose(group& ranks) {
    size_ranges ranges;
    for_each_kept([&](std::size_t row) { ranges.add(weights_[row], load_of(row)); });
    ranges.cut_line(ranks, goal_.similarity, false);
    if (ranks.deal() == dealing::by_size || (ranks.deal() == dealing::automatic && !ranges.wide())) {
      for_each_kept([&](std::size_t row) {
        ranks_of_rows_[row] = static_cast<std::uint32_t>(ranges.deal(weights_[row], load_of(row)));
      });
      return;
    }
    std::uint64_t turn = 0;
    for_each_kept([&](std::size_t) { ++turn; });
    ranks.sum_before({&turn, 1});
    for_each_kept([&](std::size_t row) { ranks_of_rows_[row] = rank_in_turn(turn++, ranks.size()); });
  }

  std::uint32_t operator[](std::size_t row) const noexcept { return ranks_of_rows_[row]; }

 private:
  /// A hash picks who gets the first row of each round, so that no period in the input lines up.
  static std::uint32_t rank_in_turn(std::uint64_t turn, std::uint64_t ranks) noexcept {
    return static_cast<std::uint32_t>((turn % ranks + ((mix(mix(turn / ranks)) >> 32) * ranks >> 32)) % ranks);
  }

  [[nodiscard]] std::uint32_t weight_of(std::span<const token_id> tokens) const noexcept {
    if (goal_.weights == nullptr) return static_cast<std::uint32_t>(tokens.size());
    std::uint32_t total = 0;
    for (const token_id token : tokens) total += goal_.weights->by_rank[token];
    return total;
  }

  [[nodiscard]] std::uint64_t load_of(std::size_t row) const noexcept { return std::uint64_t{rows_.sizes[row]} + 4; }

  template <std::invocable<std::size_t> Visit>
  void for_each_kept(const Visit& visit) const {
    for (std::size_t row = 0; row < rows_.rows(); ++row) {
      if (ranks_of_rows_[row] != nowhere) visit(row);
    }
  }

  /// Its best partner would have all of its tokens that any other row has, and nothing else.
  [[nodiscard]] bool may_match(std::size_t row) const noexcept {
    const std::span<const token_id> set = rows_[row];
    const auto shared = [&](token_id token) { return token >= rows_.known.first_shared_token; };
    const std::uint32_t common = weights_[row] - weight_of({set.begin(), std::ranges::find_if(set, shared)});
    const bool left = row < rows_.left_rows;
    return (left && goal_.similarity.accepts(common, weights_[row], common)) ||
           ((goal_.self || !left) && goal_.similarity.accepts(common, common, weights_[row]));
  }

  [[nodiscard]] bool every_pair() const noexcept { return goal_.similarity.threshold().numerator == 0; }

  /// What a row's matches depend on.
  [[nodiscard]] std::span<const token_id> telling(std::size_t row) const noexcept {
    return rows_[row].first(every_pair() ? 0 : rows_.sizes[row]);
  }

  void find_copies(id_range side, std::vector<std::uint32_t>& firsts) {
    const std::size_t mask = std::bit_ceil(2 * std::size_t{side.size()}) - 1;
    buffer<std::uint32_t> slots(mask + 1, nowhere);
    for (set_id row = side.first; row < side.last; ++row) {
      if (ranks_of_rows_[row] == nowhere) continue;
      const std::span<const token_id> set = telling(row);
      std::size_t at = hash_of(std::string_view(reinterpret_cast<const char*>(set.data()), set.size_bytes())) & mask;
      while (slots[at] != nowhere && !std::ranges::equal(telling(slots[at]), set)) at = (at + 1) & mask;
      if (slots[at] == nowhere) slots[at] = row;
      firsts[row] = slots[at];
      if (firsts[row] != row) ranks_of_rows_[row] = nowhere;
    }
  }

  const ranked_rows& rows_;
  const purpose& goal_;
  /// Of each row. Without weights, its size.
  buffer<std::uint32_t> weights_;
  buffer<std::uint32_t> ranks_of_rows_;
};

}  // namespace ssjoin::detail::mpi
