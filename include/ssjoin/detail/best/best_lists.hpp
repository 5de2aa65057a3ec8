#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <mutex>
#include <span>
#include <ssjoin/detail/best/rivals.hpp>
#include <ssjoin/detail/scatter.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/match.hpp>
#include <thread>
#include <vector>

namespace ssjoin::detail {

/// The best `k` matches so far for each left row. Any number of threads may `offer` at once.
class best_lists {
 public:
  best_lists(const job& join, std::size_t k)
      : job_(join), k_(k), rows_(join.left.size()), bounds_(join.left.size()), right_sizes_(join.right.size()) {
    const collection& sets = join.sets;
    for (set_id id = join.left.first; id < join.left.last; ++id) rows_[sets.position(id)].size = sets.size_of(id);
    for (set_id id = join.right.first; id < join.right.last; ++id) right_sizes_[sets.position(id)] = sets.size_of(id);
  }

  void offer(std::uint64_t left, std::uint64_t right, double score) {
    if (score >= bounds_[left].load(std::memory_order_relaxed)) consider(left, right, score);
  }

  [[nodiscard]] bool full(std::uint64_t left) const noexcept { return rows_[left].best.size() == k_; }

  /// Empties a list, so that its matches can be offered again. Its bound still holds.
  void restart(std::uint64_t left) noexcept { rows_[left].best.clear(); }

  /// No later offer changes this list.
  void close(std::uint64_t left) noexcept {
    bounds_[left].store(std::numeric_limits<float>::infinity(), std::memory_order_relaxed);
  }

  void copy(std::uint64_t from, std::uint64_t to) { rows_[to].best = rows_[from].best; }

  /// Fills a list that has all the matches above 0 with the first of `others`, which ascend, at score 0.
  void fill_with_zeros(std::uint64_t left, std::span<const std::uint32_t> others) {
    std::vector<rival>& best = rows_[left].best;
    std::ranges::sort(best, {}, &rival::id);
    const std::size_t sharing = best.size();
    for (std::size_t at = 0, taken = 0; at < others.size() && best.size() < k_; ++at) {
      if (taken < sharing && best[taken].id == others[at]) {
        ++taken;
      } else if (!job_.self() || others[at] != left) {
        best.push_back({others[at], 0, right_sizes_[others[at]]});
      }
    }
  }

  std::vector<match> sorted_matches() {
    std::vector<std::size_t> starts(rows_.size() + 1);
    for (std::size_t left = 0; left < rows_.size(); ++left) starts[left + 1] = starts[left] + rows_[left].best.size();
    std::vector<match> result(starts.back());
    for_pieces(job_.team, rows_.size(), result.size(), [&](std::size_t first, std::size_t last, std::size_t) {
      for (std::size_t left = first; left < last; ++left) {
        row& own = rows_[left];
        std::ranges::sort(own.best, closer_first(job_.similarity.kind(), own.size));
        std::ranges::transform(own.best, result.data() + starts[left], [&](const rival& right) {
          return match{left, right.id, job_.similarity.score(right.common, own.size, right.size)};
        });
      }
    });
    return result;
  }

 private:
  struct row {
    std::vector<rival> best;
    std::uint32_t size = 0;
    std::atomic<bool> busy{false};

    // A row is held for nanoseconds, and there may be too many rows to give each a mutex.
    void lock() noexcept {
      while (busy.exchange(true, std::memory_order_acquire)) std::this_thread::yield();
    }
    void unlock() noexcept { busy.store(false, std::memory_order_release); }
  };

  /// A score is off by a few parts in 2^53 and an overlap is below 2^28, so rounding gives the overlap exactly.
  [[nodiscard]] std::uint32_t overlap_behind(double score, std::uint32_t left, std::uint32_t right) const noexcept {
    const double common = job_.similarity.kind() == measure_kind::jaccard
                              ? score * (left + right) / (1 + score)
                              : score / job_.similarity.score(1, left, right);
    return static_cast<std::uint32_t>(std::lrint(common));
  }

  void consider(std::uint64_t left, std::uint64_t right, double score) {
    constexpr std::size_t first_room = 8;
    // Keeps the bound below any score that rounding could have put on the wrong side of it.
    constexpr double margin = 1 - 1e-6;
    row& own = rows_[left];
    const std::uint32_t size = right_sizes_[right];
    const rival offered{right, overlap_behind(score, own.size, size), size};
    const std::scoped_lock lock(own);
    own.best.reserve(std::min(k_, first_room));
    keep_best(own.best, k_, offered, closer_first(job_.similarity.kind(), own.size));
    if (own.best.size() < k_) return;
    const rival& worst = own.best.front();
    const double bound = job_.similarity.score(worst.common, own.size, worst.size) * margin;
    bounds_[left].store(static_cast<float>(bound), std::memory_order_relaxed);
  }

  const job& job_;
  std::size_t k_;
  std::vector<row> rows_;
  /// A row has `k` matches above its bound. Most offers end here, so these are small and close together.
  std::vector<std::atomic<float>> bounds_;
  std::vector<std::uint32_t> right_sizes_;
};

}  // namespace ssjoin::detail
