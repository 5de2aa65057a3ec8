// One-to-one matching without the list of all pairs. Taking pairs best first gives the one stable matching under that
// order, so deferred acceptance finds it too: each left row proposes to its matches in turn, and each right row holds
// the best proposal so far. A round fetches the next few matches of the left rows that have run out of them.
#pragma once

#include <algorithm>
#include <compare>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <ssjoin/detail/output/best/best_lists.hpp>
#include <ssjoin/detail/plan/row_groups.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/match.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

template <on_demand Used = void>
class matchmaker {
 public:
  /// The lists of one round hold at most `room` matches, or one for each row.
  matchmaker(ranked_sides sides, std::size_t room, thread_team& team)
      : sides_(std::move(sides)),
        room_(room),
        team_(team),
        suitors_(sides_.left_sizes.size()),
        held_(sides_.right_sizes.size()) {
    for (std::uint32_t left = 0; left < suitors_.size() && !held_.empty(); ++left) {
      if (sides_.left_sizes[left] != 0) waiting_.push_back(left);
    }
    batch_size_ = waiting_.size();
  }

  static std::size_t usual_room(std::size_t rows) noexcept { return 4 * rows + (std::size_t{1} << 20); }

  /// Returns the left rows to join next with all the right ones, above threshold 0. At the end there are none.
  const row_list& next_round() {
    if (lists_) settle_round();
    const auto count = static_cast<std::ptrdiff_t>(std::min(batch_size_, waiting_.size()));
    // The rows with the best prospects go first, or they would undo the others' work.
    std::nth_element(waiting_.begin(), waiting_.begin() + count, waiting_.end(),
                     [this](std::uint32_t one, std::uint32_t other) {
                       return before(one, suitors_[one].last, other, suitors_[other].last);
                     });
    batch_.assign(waiting_.begin(), waiting_.begin() + count);
    waiting_.erase(waiting_.begin(), waiting_.begin() + count);
    std::sort(batch_.begin(), batch_.end());
    if (batch_.empty()) return batch_;
    k_ = std::clamp<std::size_t>(std::min(k_ == 0 ? 2 : 8 * k_, room_ / batch_.size()), 1, held_.size());
    lists_.emplace(sides_, list_length{k_}, team_);
    return batch_;
  }

  // The optional is full from one round's start to the next.
  // NOLINTBEGIN(bugprone-unchecked-optional-access)
  [[nodiscard]] std::size_t k() const noexcept { return k_; }
  [[nodiscard]] best_lists<Used>& lists() noexcept { return *lists_; }

  /// Any thread may call it. Returns how many of the pairs were of no use.
  std::uint64_t add(const found_pairs& pairs) {
    return lists_->offer(pairs, false, [this](std::uint64_t left, const neighbour& right) {
      return would_win(static_cast<std::uint32_t>(left), {static_cast<std::uint32_t>(right.id), right.common});
    });
  }

  /// The pairs, by left row. At threshold 0, the rows that are left over pair off in order, within their groups.
  /// A row whose group is `std::nullopt` pairs with none.
  template <std::invocable<std::uint32_t> LeftGroup, std::invocable<std::uint32_t> RightGroup>
  [[nodiscard]] std::vector<match> finish(const LeftGroup& left_group, const RightGroup& right_group) const {
    std::vector<match> pairs;
    std::vector<bool> taken(suitors_.size());
    for (std::uint32_t right = 0; right < held_.size(); ++right) {
      const auto [left, common] = held_[right];
      if (left == nobody) continue;
      pairs.push_back(
          {left, right, sides_.similarity.score(common, sides_.left_sizes[left], sides_.right_sizes[right])});
      taken[left] = true;
    }
    if (sides_.similarity.threshold().numerator == 0) {
      const auto lefts = by_group(taken.size(), left_group, [&](std::uint32_t row) { return !taken[row]; });
      const auto rights =
          by_group(held_.size(), right_group, [&](std::uint32_t row) { return held_[row].row == nobody; });
      for (auto left = lefts.begin(), right = rights.begin(); left != lefts.end() && right != rights.end();) {
        const std::strong_ordering order = left->first <=> right->first;
        if (std::is_eq(order)) pairs.push_back({left->second, right->second, 0});
        left += std::is_lteq(order) ? 1 : 0;
        right += std::is_gteq(order) ? 1 : 0;
      }
    }
    std::sort(pairs.begin(), pairs.end(), [](const match& one, const match& other) { return one.left < other.left; });
    return pairs;
  }

 private:
  static constexpr std::uint32_t nobody = ~std::uint32_t{0};
  /// Matches that a row keeps from one round to the next, in case it is displaced.
  static constexpr std::size_t spare_choices = 3;

  /// A row of the other side.
  struct partner {
    std::uint32_t row = nobody;
    std::uint32_t common = 0;
  };

  struct suitor {
    std::vector<partner> choices;  ///< The best last.
    partner last{0, 0};            ///< Its latest proposal.
    bool has_more = false;         ///< Whether it may have matches beyond its choices.
  };

  [[nodiscard]] pair_sizes sizes_of(std::uint32_t left, partner right) const noexcept {
    return {right.common, sides_.left_sizes[left], sides_.right_sizes[right.row]};
  }

  /// The order of pairs, for two left rows.
  [[nodiscard]] bool before(std::uint32_t one, partner ones, std::uint32_t other, partner others) const noexcept {
    const std::strong_ordering order = sides_.similarity.compare(sizes_of(one, ones), sizes_of(other, others));
    return std::is_neq(order) ? std::is_gt(order) : one < other;
  }

  [[nodiscard]] bool would_win(std::uint32_t left, partner right) const noexcept {
    const partner holder = held_[right.row];
    return holder.row == nobody || before(left, right, holder.row, {right.row, holder.common});
  }

  /// Goes on with whoever is displaced, until a row is held or has run out.
  void propose(std::uint32_t left) {
    while (left != nobody && !suitors_[left].choices.empty()) {
      suitor& own = suitors_[left];
      own.last = own.choices.back();
      own.choices.pop_back();
      if (would_win(left, own.last)) left = std::exchange(held_[own.last.row], {left, own.last.common}).row;
    }
    if (left != nobody && suitors_[left].has_more) waiting_.push_back(left);
  }

  void settle_round() {
    for_pieces(team_, batch_.size(), batch_.size() * k_, [&](std::size_t first, std::size_t last, std::size_t) {
      for (const std::uint32_t left : std::span(batch_).subspan(first, last - first)) {
        const auto found = lists_->best_first(left);
        suitors_[left].has_more = found.size() == k_;
        suitors_[left].choices.resize(found.size());
        std::transform(found.begin(), found.end(), suitors_[left].choices.rbegin(), [](const neighbour& right) {
          return partner{static_cast<std::uint32_t>(right.id), right.common};
        });
      }
    });
    lists_.reset();
    const std::size_t earlier = waiting_.size();
    for (const std::uint32_t left : batch_) {
      team_.poll();
      propose(left);
    }
    for (const std::uint32_t left : batch_) trim(suitors_[left]);

    // Where rows want the same partners, fewer of them with longer lists get further.
    const std::size_t unsettled = waiting_.size() - earlier;
    if (4 * unsettled > 3 * batch_.size()) batch_size_ = batch_.size() / 4 + 1;
    if (4 * unsettled < batch_.size()) batch_size_ = 2 * batch_.size();
  }
  // NOLINTEND(bugprone-unchecked-optional-access)

  static void trim(suitor& own) {
    if (own.choices.capacity() <= spare_choices) return;
    const auto kept = static_cast<std::ptrdiff_t>(std::min(own.choices.size(), spare_choices));
    own.has_more = own.has_more || own.choices.size() > spare_choices;
    own.choices = std::vector(own.choices.end() - kept, own.choices.end());
  }

  template <std::invocable<std::uint32_t> Group, std::predicate<std::uint32_t> Free>
  static auto by_group(std::size_t rows, const Group& group_of, const Free& free) {
    std::vector<std::pair<std::uint32_t, std::uint32_t>> members;
    for (std::uint32_t row = 0; row < rows; ++row) {
      if (const std::optional<std::uint32_t> group = group_of(row); group && free(row))
        members.emplace_back(*group, row);
    }
    std::sort(members.begin(), members.end());
    return members;
  }

  ranked_sides sides_;
  std::size_t room_;
  thread_team& team_;
  std::vector<suitor> suitors_;
  std::vector<partner> held_;
  /// The left rows that are not held, and need more matches.
  row_list waiting_;
  row_list batch_;
  std::size_t batch_size_ = 0;
  std::size_t k_ = 0;
  std::optional<best_lists<Used>> lists_;
};

}  // namespace ssjoin::detail
