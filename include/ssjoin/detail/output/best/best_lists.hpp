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
#include <ssjoin/detail/basics/function_ref.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/output/best/neighbours.hpp>
#include <ssjoin/detail/output/best/overlap_ratio.hpp>
#include <ssjoin/detail/output/best/shortlist.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <thread>
#include <utility>

namespace ssjoin::detail {

/// Whether a left row can use a neighbour.
using neighbour_test = function_ref<bool(std::uint64_t, const neighbour&)>;

/// The best `k` matches so far for each left row. Any number of threads may `offer` at once.
template <on_demand = void>
class best_lists {
 public:
  /// With a test, `offer` takes only the neighbours that pass it.
  best_lists(const job& join, list_length length, const neighbour_test* wanted)
      : job_(join),
        ratio_(join.similarity),
        length_(length),
        wanted_(wanted),
        budget_(length.capacity),
        first_capacity_(std::min<std::size_t>(length.k, join.similarity.threshold().numerator == 0 ? 32 : 8)),
        first_neighbours_(join.left.size() * first_capacity_),
        rows_(join.left.size()) {
    for (std::size_t left = 0; left < rows_.size(); ++left)
      rows_[left].best.lend({first_neighbours_.data() + left * first_capacity_, first_capacity_});
  }

  /// Returns how many of the pairs a higher threshold would have spared.
  std::uint64_t offer(const found_pairs& pairs) {
    struct found_pair {
      std::uint64_t left;
      std::uint64_t right;
      pair_sizes sizes;
    };
    const bool both_ways = job_.self() && job_.similarity.symmetric();
    std::uint64_t needless = 0;
    // The lists lie all over memory, so pairs wait in a batch while theirs are fetched.
    std::array<found_pair, 32> batch;
    std::size_t waiting = 0;
    const auto offer_batch = [&] {
      for (const found_pair& pair : std::span(batch).first(std::exchange(waiting, 0))) {
        const auto [common, left, right] = pair.sizes;
        const bool for_left = offer_one(pair.left, pair.right, pair.sizes);
        const bool for_right = both_ways && offer_one(pair.right, pair.left, {common, right, left});
        needless += for_left || for_right ? 0U : 1U;
      }
    };
    pairs.for_each_overlap([&](std::uint64_t left, std::uint64_t right, pair_sizes sizes) {
      expect_append(left);
      if (both_ways) expect_append(right);
      batch[waiting++] = {left, right, sizes};
      if (waiting == batch.size()) offer_batch();
    });
    offer_batch();
    return needless;
  }

  /// It calls `raise(worst)`, under the list's lock, if the k-th match has changed. Any thread may call it.
  template <std::invocable<const ranked_neighbour&> Raise>
  void keep(std::uint64_t left, std::uint32_t size, const ranked_neighbour& offered, const Raise& raise) {
    row& own = rows_[left];
    const std::scoped_lock lock(own);
    own.size = size;
    const ranked_order order(job_.similarity, size);
    if (const ranked_neighbour* const worst = own.best.offer(offered, length_, order, budget_)) raise(*worst);
  }

  void expect_append(std::uint64_t left) const noexcept {
    prefetch(&rows_[left]);
    const ranked_neighbour* const first = first_neighbours_.data() + left * first_capacity_;
    for (std::size_t at = 0; at < first_capacity_; at += cache_line / sizeof *first) prefetch(first + at);
    prefetch(first + first_capacity_ - 1);
  }

  [[nodiscard]] bool keeps_ties() const noexcept { return length_.ties; }
  [[nodiscard]] bool full(std::uint64_t left) const noexcept { return rows_[left].best.size() >= length_.k; }

  /// Empties a list, so that its matches can be offered again. Its bound still holds.
  void restart(std::uint64_t left) noexcept { rows_[left].best.clear(); }

  /// No later offer changes this list.
  void close(std::uint64_t left) noexcept {
    rows_[left].bound.store(std::numeric_limits<float>::infinity(), std::memory_order_relaxed);
  }

  /// `to` must be empty.
  void copy(std::uint64_t from, std::uint64_t to) {
    rows_[to].size = rows_[from].size;
    for (const ranked_neighbour& each : rows_[from].best.neighbours())
      rows_[to].best.append(each, length_.most(), budget_);
  }

  /// Fills a list that has all the matches above 0 with the first of `others`, which ascend, at score 0.
  void fill_with_zeros(std::uint64_t left, std::span<const std::uint32_t> others) {
    if (full(left)) return;
    shortlist<>& best = rows_[left].best;
    std::sort(best.neighbours().begin(), best.neighbours().end(),
              [](const ranked_neighbour& one, const ranked_neighbour& other) { return one.id < other.id; });
    const std::size_t sharing = best.size();
    for (std::size_t at = 0, taken = 0; at < others.size() && best.size() < length_.most(); ++at) {
      if (taken < sharing && best.neighbours()[taken].id == others[at]) {
        ++taken;
      } else if (!job_.self() || others[at] != left) {
        best.append({0, others[at], 0, 0}, length_.most(), budget_);
      }
    }
  }

  /// `make(left, neighbour, size of left)` for every entry, by left row and then best first.
  template <std::invocable<std::uint64_t, const neighbour&, std::uint32_t> Make>
  auto sorted(const Make& make) {
    buffer<std::size_t> starts(rows_.size());
    for (std::size_t left = 0; left < rows_.size(); ++left) starts[left] = rows_[left].best.size();
    auto result = large_vector<decltype(make(0, neighbour{}, 0))>(running_totals(starts, job_.team), job_.team);
    for_pieces(job_.team, rows_.size(), result.size(), [&](std::size_t first, std::size_t last, std::size_t) {
      for (std::size_t left = first; left < last; ++left) {
        const std::span<ranked_neighbour> best = rows_[left].best.neighbours();
        std::sort(best.begin(), best.end(), ranked_order(job_.similarity, rows_[left].size));
        std::transform(best.begin(), best.end(), result.data() + starts[left],
                       [&](const neighbour& right) { return make(left, right, rows_[left].size); });
      }
    });
    return result;
  }

 private:
  struct row {
    shortlist<> best;
    /// Known once it has a match above 0. No other needs it.
    std::uint32_t size = 0;
    /// The ratio of its k-th match, rounded well down. Most offers end here, without taking the lock.
    std::atomic<float> bound{0};
    std::atomic<bool> busy{false};

    // A row is held for nanoseconds, and there may be too many rows to give each a mutex.
    void lock() noexcept {
      while (busy.exchange(true, std::memory_order_acquire)) std::this_thread::yield();
    }
    void unlock() noexcept { busy.store(false, std::memory_order_release); }
  };

  /// Returns false if the pair is unwanted, or below the row's bound.
  bool offer_one(std::uint64_t left, std::uint64_t right, pair_sizes sizes) {
    row& own = rows_[left];
    const ranked_neighbour offered{ratio_(sizes.common, sizes.left, sizes.right), static_cast<std::uint32_t>(right),
                                   sizes.common, sizes.right};
    if (offered.ratio < own.bound.load(std::memory_order_relaxed)) return false;
    if (wanted_ != nullptr && !(*wanted_)(left, offered)) return false;
    keep(left, sizes.left, offered, [&](const ranked_neighbour& worst) {
      own.bound.store(worst.ratio * overlap_ratio::margin, std::memory_order_relaxed);
    });
    return true;
  }

  const job& job_;
  overlap_ratio ratio_;
  list_length length_;
  const neighbour_test* wanted_;
  list_budget budget_;
  /// What each list is lent to start in.
  std::size_t first_capacity_;
  buffer<ranked_neighbour> first_neighbours_;
  fixed_array<row> rows_;
};

}  // namespace ssjoin::detail
