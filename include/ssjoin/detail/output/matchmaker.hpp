// One-to-one matching without the list of all pairs. Taking pairs best first gives the one stable matching under that
// order, so deferred acceptance finds it too: each left row proposes to the best right row that it can win, and each
// right row holds the best proposal so far. A round fetches the next few matches of the left rows that have run out.
//
// Copies have the same matches, so lists are kept for classes of copies, and their entries are such classes. A right
// row is harder to win for a later copy than for an earlier one, and an earlier copy on the right is harder to win than
// a later one.
#pragma once

#include <algorithm>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <queue>
#include <span>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/output/best/best_of_parts.hpp>
#include <ssjoin/detail/output/copy_classes.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

template <on_demand Used = void>
class matchmaker {
 public:
  /// The lists of one round hold at most `capacity` entries, unless fewer would make no progress.
  matchmaker(const measure& similarity, const copy_classes<Used>& left, const copy_classes<Used>& right,
             std::size_t capacity)
      : similarity_(similarity),
        left_(left),
        right_(right),
        capacity_(capacity),
        proposers_(left.rows()),
        taken_(left.rows()),
        holders_(right.rows()),
        waiting_(right.rows() != 0 ? left.firsts() : row_list()),
        batch_size_(waiting_.size()) {
    for (const std::uint32_t first : waiting_) proposers_[first].free = static_cast<std::uint32_t>(left[first].size());
  }

  /// The left classes whose best `k()` are needed next. At the end there are none.
  const row_list& next_batch() {
    std::erase_if(waiting_, [this](std::uint32_t first) {
      proposer& own = proposers_[first];
      own.waiting = own.free != 0;
      return !own.waiting;
    });
    const auto count = static_cast<std::ptrdiff_t>(std::min(batch_size_, waiting_.size()));
    // The rows with the best prospects go first, or they would undo the others' work.
    std::nth_element(waiting_.begin(), waiting_.begin() + count, waiting_.end(),
                     [this](std::uint32_t one, std::uint32_t other) {
                       return turn{proposers_[other].prospect, other} < turn{proposers_[one].prospect, one};
                     });
    batch_.assign(waiting_.begin(), waiting_.begin() + count);
    waiting_.erase(waiting_.begin(), waiting_.begin() + count);
    if (!batch_.empty())
      k_ = std::max(std::min({k_ == 0 ? 2 : 8 * k_, capacity_ / batch_.size(), holders_.size() + 1}), least_k_);
    return batch_;
  }

  [[nodiscard]] std::size_t k() const noexcept { return k_; }
  [[nodiscard]] bool holds_none() const noexcept { return proposals_ == 0; }

  /// Whether the first free row of a left class could win a row of a right one. Any thread may call it.
  [[nodiscard]] bool could_win(std::uint64_t first, const neighbour& right) const noexcept {
    const proposer& own = proposers_[first];
    return wins(left_[first][own.first_free], own.size, choice_of(right), right_[right.id].back());
  }

  /// Takes the lists of the batch, in `list_order`.
  void settle(std::span<const listed_neighbour> lists, const thread_team& team) {
    take_lists(lists);
    const std::uint64_t earlier_proposals = proposals_;
    const std::size_t earlier_waiting = waiting_.size();
    for (const std::uint32_t first : batch_) enqueue(first);
    for (; !turns_.empty(); team.poll()) {
      const std::uint32_t row = turns_.top().row;
      turns_.pop();
      propose(row);
    }
    trim_lists();
    // Where rows want the same partners, fewer of them with longer lists get further.
    const std::size_t unsettled = waiting_.size() - earlier_waiting;
    if (4 * unsettled > 3 * batch_.size()) batch_size_ = batch_.size() / 4 + 1;
    if (4 * unsettled < batch_.size()) batch_size_ = 2 * batch_.size();
    least_k_ = proposals_ == earlier_proposals && unsettled == batch_.size() ? 2 * k_ : 1;
  }

  /// Pairs off, at score 0, the rows of these two that are still free.
  void pair_off(std::span<const std::uint32_t> left, std::span<const std::uint32_t> right) {
    auto next = right.begin();
    for (const std::uint32_t row : left) {
      while (next != right.end() && holders_[*next].row != nobody) ++next;
      if (next != right.end() && !taken_[row]) holders_[*next] = {row, {}};
    }
  }

  /// The pairs of this rank's left rows, in their order.
  [[nodiscard]] std::vector<listed_neighbour> finish() const {
    std::vector<listed_neighbour> pairs;
    for (std::uint32_t right = 0; right < holders_.size(); ++right) {
      const auto& [left, sizes] = holders_[right];
      if (left != nobody && left_.owners.owns(left))
        pairs.push_back({left, {right, sizes.common, sizes.right}, sizes.left});
    }
    buffer<listed_neighbour> scratch;
    radix_sort(std::span(pairs), scratch, [](const listed_neighbour& pair) { return pair.left; });
    return pairs;
  }

 private:
  static constexpr std::uint32_t nobody = ~std::uint32_t{0};

  /// A right class.
  struct choice {
    std::uint32_t first = 0;
    std::uint32_t common = 0;
    std::uint32_t size = 0;

    [[nodiscard]] pair_sizes sizes_with(std::uint32_t left) const noexcept { return {common, left, size}; }
  };

  struct holder {
    std::uint32_t row = nobody;
    pair_sizes sizes;
  };

  /// A left class. Its rows are known by their places in it.
  struct proposer {
    std::vector<choice> choices;  ///< The best last.
    choice end;                   ///< With `has_more`, every class that is not listed comes after this.
    std::uint32_t size = 0;
    std::uint32_t free = 0;
    std::uint32_t first_free = 0;
    std::uint32_t valid_from = 0;  ///< What is missing from the list could not be won by this row or a later one.
    float prospect = 0;
    bool has_more = true;
    bool waiting = true;
  };

  /// The order of turns changes only the time: best first, few rows are displaced.
  struct turn {
    float score;
    std::uint32_t row;

    bool operator<(const turn& other) const noexcept {
      return score != other.score ? score < other.score : row > other.row;
    }
  };

  static choice choice_of(const neighbour& right) noexcept {
    return {static_cast<std::uint32_t>(right.id), right.common, right.size};
  }

  [[nodiscard]] bool wins(std::uint32_t row, std::uint32_t size, const choice& wanted,
                          std::uint32_t right) const noexcept {
    const holder& held = holders_[right];
    if (held.row == nobody) return true;
    const std::strong_ordering order = similarity_.compare(wanted.sizes_with(size), held.sizes);
    return std::is_neq(order) ? std::is_gt(order) : row < held.row;
  }

  [[nodiscard]] bool tie(const proposer& own, const choice& a, const choice& b) const noexcept {
    return std::is_eq(similarity_.compare(a.sizes_with(own.size), b.sizes_with(own.size)));
  }

  void take_lists(std::span<const listed_neighbour> lists) {
    for (const std::uint32_t first : batch_) {
      proposer& own = proposers_[first];
      own.choices = {};
      own.has_more = own.waiting = false;
      own.valid_from = own.first_free;
    }
    for (std::size_t first = 0, last = 0; first < lists.size(); first = last) {
      while (last < lists.size() && lists[last].left == lists[first].left) ++last;
      proposer& own = proposers_[lists[first].left];
      own.choices.reserve(last - first);
      for (std::size_t at = last; at-- != first;) own.choices.push_back(choice_of(lists[at].right));
      own.end = own.choices.front();
      own.size = lists[first].left_size;
      own.has_more = last - first == k_;
    }
    listed_ += lists.size();
  }

  void wait(std::uint32_t first) {
    if (!std::exchange(proposers_[first].waiting, true)) waiting_.push_back(first);
  }

  void enqueue(std::uint32_t first) {
    proposer& own = proposers_[first];
    if (own.free == 0) return;
    if (own.choices.empty()) return own.has_more ? wait(first) : void();
    own.prospect = static_cast<float>(similarity_.score(own.choices.back().common, own.size, own.choices.back().size));
    turns_.push({own.prospect, left_[first][own.first_free]});
  }

  /// The lowest right row that this one can win among its best choices, which tie. It drops those that are lost.
  std::uint32_t choose(std::uint32_t row, proposer& own) const {
    const choice best = own.choices.back();
    std::uint32_t lowest = nobody;
    auto kept = own.choices.rbegin();
    auto next = kept;
    for (; next != own.choices.rend() && next->first < lowest && tie(own, *next, best); ++next) {
      const std::span<const std::uint32_t> rows = right_[next->first];
      const auto won = std::partition_point(rows.begin(), rows.end(),
                                            [&](std::uint32_t right) { return !wins(row, own.size, *next, right); });
      if (won == rows.end()) continue;
      lowest = std::min(lowest, *won);
      *kept++ = *next;
    }
    if (kept != next) own.valid_from = own.first_free;
    own.choices.erase(next.base(), kept.base());
    return lowest;
  }

  void propose(std::uint32_t row) {
    const std::uint32_t first = left_.original(row);
    proposer& own = proposers_[first];
    if (own.free == 0 || left_[first][own.first_free] != row) return;
    const std::uint32_t right = own.choices.empty() ? nobody : choose(row, own);
    if (right == nobody) return enqueue(first);
    const choice& won = *std::find_if(own.choices.rbegin(), own.choices.rend(),
                                      [&](const choice& each) { return each.first == right_.original(right); });
    if (own.has_more && right > own.end.first && tie(own, won, own.end)) return wait(first);

    const std::uint32_t displaced = std::exchange(holders_[right], {row, won.sizes_with(own.size)}).row;
    ++proposals_;
    taken_[row] = true;
    for (--own.free; own.free != 0 && taken_[left_[first][own.first_free]];) ++own.first_free;
    enqueue(first);
    if (displaced != nobody) set_free(displaced);
  }

  void set_free(std::uint32_t row) {
    const std::uint32_t first = left_.original(row);
    proposer& own = proposers_[first];
    const auto place = static_cast<std::uint32_t>(std::lower_bound(left_[first].begin(), left_[first].end(), row) -
                                                  left_[first].begin());
    taken_[row] = false;
    own.first_free = own.free++ == 0 ? place : std::min(own.first_free, place);
    if (place < own.valid_from) {
      own.choices = {};
      own.has_more = true;
    }
    enqueue(first);
  }

  /// Once the lists are too many, each keeps a few entries, in case its row is displaced.
  void trim_lists() {
    constexpr std::size_t spare_choices = 3;
    if (listed_ <= capacity_) return;
    listed_ = 0;
    for (proposer& own : proposers_) {
      if (own.choices.capacity() <= spare_choices) continue;
      const std::size_t kept = std::min(own.choices.size(), spare_choices);
      const bool cut = own.choices.size() > kept;
      own.choices = std::vector(own.choices.end() - static_cast<std::ptrdiff_t>(kept), own.choices.end());
      if (cut) own.end = own.choices.front();
      own.has_more = own.has_more || cut;
    }
  }

  measure similarity_;
  const copy_classes<Used>& left_;
  const copy_classes<Used>& right_;
  std::size_t capacity_;
  /// By the first row of the class.
  std::vector<proposer> proposers_;
  std::vector<bool> taken_;
  std::vector<holder> holders_;
  /// The left classes that have a free row, and need more matches.
  row_list waiting_;
  row_list batch_;
  std::size_t batch_size_;
  std::size_t k_ = 0;
  std::size_t least_k_ = 1;
  std::size_t listed_ = 0;
  std::uint64_t proposals_ = 0;
  std::priority_queue<turn> turns_;
};

}  // namespace ssjoin::detail
