#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <mutex>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/output/best/neighbours.hpp>
#include <ssjoin/detail/output/best/overlap_ratio.hpp>
#include <ssjoin/detail/output/best/shortlist.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// The size of each set of one side, by its position.
inline std::vector<std::uint32_t> sizes_by_position(const job& join, id_range side) {
  std::vector<std::uint32_t> sizes = large_vector<std::uint32_t>(side.size(), join.team);
  for_pieces(join.team, side.size(), side.size(), [&](std::size_t first, std::size_t last, std::size_t) {
    for (auto id = static_cast<set_id>(side.first + first); id < side.first + last; ++id)
      sizes[join.sets.position(id)] = join.sets.weight_of(id);
  });
  return sizes;
}

/// What it takes to rank the pairs of a join.
struct ranked_sides {
  measure similarity;
  std::vector<std::uint32_t> left_sizes;
  std::vector<std::uint32_t> right_sizes;

  static ranked_sides of(const job& join) {
    return {join.similarity, sizes_by_position(join, join.left), sizes_by_position(join, join.right)};
  }
};

/// The best `k` matches so far for each left row. Any number of threads may `offer` at once.
template <on_demand = void>
class best_lists {
 public:
  best_lists(const ranked_sides& sides, list_length length, thread_team& team)
      : similarity_(sides.similarity),
        ratio_(similarity_),
        length_(length),
        budget_(length.capacity),
        first_capacity_(std::min<std::size_t>(length_.k, similarity_.threshold().numerator == 0 ? 32 : 8)),
        first_neighbours_(sides.left_sizes.size() * first_capacity_),
        rows_(sides.left_sizes.size()),
        bounds_(sides.left_sizes.size()),
        right_sizes_(sides.right_sizes) {
    for_pieces(team, rows_.size(), rows_.size(), [&](std::size_t first, std::size_t last, std::size_t) {
      for (std::size_t left = first; left < last; ++left) {
        rows_[left].size = sides.left_sizes[left];
        rows_[left].best.lend({first_neighbours_.data() + left * first_capacity_, first_capacity_});
      }
    });
    // On sets up to this size, two similarities of one row are equal or differ by more than a part in 2^47.
    const auto small = [](std::uint32_t size) { return size <= 1U << 15; };
    scores_break_ties_ = !length.ties && similarity_.kind() != measure_kind::tversky &&
                         std::all_of(sides.left_sizes.begin(), sides.left_sizes.end(), small) &&
                         std::all_of(right_sizes_.begin(), right_sizes_.end(), small);
  }

  /// Offers the pairs that are `wanted(left, neighbour)`. Returns how many a higher threshold would have spared.
  template <std::predicate<std::uint64_t, const neighbour&> Wanted>
  std::uint64_t offer(const found_pairs& pairs, bool both_ways, const Wanted& wanted) {
    std::uint64_t needless = 0;
    // The lists lie all over memory, so pairs wait in a batch while theirs are fetched.
    std::array<scored_pair, 32> batch;
    std::size_t waiting = 0;
    const auto offer_batch = [&] {
      for (const scored_pair& pair : std::span(batch).first(std::exchange(waiting, 0))) {
        const bool for_left = offer_one(pair, wanted);
        const bool for_right = both_ways && offer_one({pair.right, pair.left, pair.score, pair.common}, wanted);
        needless += for_left || for_right ? 0U : 1U;
      }
    };
    pairs.for_each_overlap([&](std::uint64_t left, std::uint64_t right, pair_sizes sizes) {
      expect(left, right);
      if (both_ways) expect(right, left);
      batch[waiting++] = {left, right, similarity_.score(sizes.common, sizes.left, sizes.right), sizes.common};
      if (waiting == batch.size()) offer_batch();
    });
    offer_batch();
    return needless;
  }

  /// For a search that keeps bounds of its own. It calls `raise(worst)`, under the list's lock, if the k-th match has
  /// changed. Any thread may call it.
  template <std::invocable<const ranked_neighbour&> Raise>
  void keep(std::uint64_t left, const ranked_neighbour& offered, const Raise& raise) {
    row& own = rows_[left];
    const std::scoped_lock lock(own);
    if (const ranked_neighbour* const worst =
            own.best.offer(offered, length_, ranked_order(similarity_, own.size), budget_))
      raise(*worst);
  }

  void expect_append(std::uint64_t left) const noexcept {
    prefetch(&rows_[left]);
    const ranked_neighbour* const first = first_neighbours_.data() + left * first_capacity_;
    for (std::size_t at = 0; at < first_capacity_; at += cache_line / sizeof *first) prefetch(first + at);
    prefetch(first + first_capacity_ - 1);
  }

  [[nodiscard]] std::size_t k() const noexcept { return length_.k; }
  [[nodiscard]] bool keeps_ties() const noexcept { return length_.ties; }
  [[nodiscard]] bool full(std::uint64_t left) const noexcept { return rows_[left].best.size() >= length_.k; }

  /// Empties a list, so that its matches can be offered again. Its bound still holds.
  void restart(std::uint64_t left) noexcept { rows_[left].best.clear(); }

  /// No later offer changes this list.
  void close(std::uint64_t left) noexcept {
    bounds_[left].score.store(std::numeric_limits<double>::infinity(), std::memory_order_relaxed);
  }

  /// `to` must be empty.
  void copy(std::uint64_t from, std::uint64_t to) {
    for (const ranked_neighbour& each : rows_[from].best.neighbours())
      rows_[to].best.append(each, length_.most(), budget_);
  }

  /// Fills a list that has all the matches above 0 with the first of `others`, which ascend, at score 0.
  void fill_with_zeros(std::uint64_t left, std::span<const std::uint32_t> others, bool self) {
    if (full(left)) return;
    shortlist<>& best = rows_[left].best;
    std::sort(best.neighbours().begin(), best.neighbours().end(),
              [](const ranked_neighbour& one, const ranked_neighbour& other) { return one.id < other.id; });
    const std::size_t sharing = best.size();
    for (std::size_t at = 0, taken = 0; at < others.size() && best.size() < length_.most(); ++at) {
      if (taken < sharing && best.neighbours()[taken].id == others[at]) {
        ++taken;
      } else if (!self || others[at] != left) {
        best.append({0, others[at], 0, right_sizes_[others[at]]}, length_.most(), budget_);
      }
    }
  }

  /// Once no more is offered.
  std::span<const ranked_neighbour> best_first(std::uint64_t left) {
    row& own = rows_[left];
    std::sort(own.best.neighbours().begin(), own.best.neighbours().end(), ranked_order(similarity_, own.size));
    return own.best.neighbours();
  }

  /// `make(left, neighbour)` for every entry, by left row and then best first.
  template <std::invocable<std::uint64_t, const neighbour&> Make>
  auto sorted(thread_team& team, const Make& make) {
    std::vector<std::size_t> starts(rows_.size() + 1);
    for (std::size_t left = 0; left < rows_.size(); ++left) starts[left + 1] = starts[left] + rows_[left].best.size();
    auto result = large_vector<std::invoke_result_t<Make, std::uint64_t, const neighbour&>>(starts.back(), team);
    for_pieces(team, rows_.size(), result.size(), [&](std::size_t first, std::size_t last, std::size_t) {
      for (std::size_t left = first; left < last; ++left) {
        const std::span<const ranked_neighbour> best = best_first(left);
        std::transform(best.begin(), best.end(), result.data() + starts[left],
                       [&](const neighbour& right) { return make(left, right); });
      }
    });
    return result;
  }

 private:
  struct scored_pair {
    std::uint64_t left;
    std::uint64_t right;
    double score;
    std::uint32_t common;
  };

  /// The worst of a row's `k` matches, where most offers end without taking the lock. The id is written first and read
  /// last, so it goes with the score that was read or with a better one.
  struct bound {
    std::atomic<double> score{0};
    std::atomic<std::uint32_t> id{~std::uint32_t{0}};
  };

  struct row {
    shortlist<> best;
    std::uint32_t size = 0;
    std::atomic<bool> busy{false};

    // A row is held for nanoseconds, and there may be too many rows to give each a mutex.
    void lock() noexcept {
      while (busy.exchange(true, std::memory_order_acquire)) std::this_thread::yield();
    }
    void unlock() noexcept { busy.store(false, std::memory_order_release); }
  };

  /// Starts fetching what an offer will read.
  void expect(std::uint64_t left, std::uint64_t right) const noexcept {
    prefetch(&bounds_[left]);
    prefetch(&rows_[left]);
    prefetch(first_neighbours_.data() + left * first_capacity_);
    prefetch(&right_sizes_[right]);
  }

  /// Returns false if the pair is unwanted, or clearly below the row's bound.
  template <std::predicate<std::uint64_t, const neighbour&> Wanted>
  bool offer_one(const scored_pair& pair, const Wanted& wanted) {
    // Rounding cannot put a score this far on the wrong side of another.
    constexpr double margin = 1 - 0x1p-48;
    bound& own = bounds_[pair.left];
    const double least = own.score.load(std::memory_order_acquire);
    if (pair.score < least * margin) return false;
    if (pair.score == least && scores_break_ties_ && pair.right > own.id.load(std::memory_order_relaxed)) return true;
    const neighbour offered{pair.right, pair.common, right_sizes_[pair.right]};
    if (!wanted(pair.left, offered)) return false;
    const std::uint32_t size = rows_[pair.left].size;
    const ranked_neighbour ranked{ratio_(offered.common, size, offered.size), static_cast<std::uint32_t>(offered.id),
                                  offered.common, offered.size};
    keep(pair.left, ranked, [&](const ranked_neighbour& worst) {
      own.id.store(worst.id, std::memory_order_relaxed);
      own.score.store(similarity_.score(worst.common, size, worst.size), std::memory_order_release);
    });
    return true;
  }

  const measure& similarity_;
  overlap_ratio ratio_;
  list_length length_;
  list_budget budget_;
  /// What each list is lent to start in.
  std::size_t first_capacity_;
  buffer<ranked_neighbour> first_neighbours_;
  fixed_array<row> rows_;
  fixed_array<bound> bounds_;
  std::span<const std::uint32_t> right_sizes_;
  bool scores_break_ties_ = false;
};

}  // namespace ssjoin::detail
