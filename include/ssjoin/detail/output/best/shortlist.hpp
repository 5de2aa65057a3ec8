#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/output/best/neighbours.hpp>
#include <utility>

namespace ssjoin::detail {

/// What is left of a `list_length::capacity`.
class list_budget {
 public:
  explicit list_budget(std::uint64_t capacity) noexcept : capacity_(capacity) {}

  void take(std::uint64_t count) {
    if (taken_.fetch_add(count, std::memory_order_relaxed) + count > capacity_) throw lists_overflow();
  }

 private:
  std::uint64_t capacity_;
  std::atomic<std::uint64_t> taken_{0};
};

/// A neighbour with its `overlap_ratio`, which settles nearly every comparison.
struct ranked_neighbour {
  float ratio;
  std::uint32_t id;
  std::uint32_t common;
  std::uint32_t size;

  // NOLINTNEXTLINE(google-explicit-constructor): it is one
  operator neighbour() const noexcept { return {id, common, size}; }
};

/// The same order as `closer_first`, with no branch that is hard to predict.
class ranked_order {
 public:
  ranked_order(const measure& similarity, std::uint32_t left_size) noexcept : exactly_(similarity, left_size) {}

  bool operator()(const ranked_neighbour& a, const ranked_neighbour& b) const noexcept {
    const bool alike = are_alike(a, b);
    if (are_close(a, b) != alike) [[unlikely]]
      return before_exactly(a, b);
    const std::uint64_t mask = std::uint64_t{alike} - 1;
    return ((std::uint64_t{bits(a)} << 32 & mask) | b.id) > ((std::uint64_t{bits(b)} << 32 & mask) | a.id);
  }

  [[nodiscard]] bool tie(const ranked_neighbour& a, const ranked_neighbour& b) const noexcept {
    return are_close(a, b) && (are_alike(a, b) || exactly_.tie(a, b));
  }

 private:
  /// Floats that are not negative are in the order of their bits.
  static std::uint32_t bits(const ranked_neighbour& each) noexcept { return std::bit_cast<std::uint32_t>(each.ratio); }

  /// Within `overlap_ratio::margin`, which is at most 64 steps from one float to the next.
  static bool are_close(const ranked_neighbour& a, const ranked_neighbour& b) noexcept {
    return bits(a) - bits(b) + 64 <= 128;
  }
  static bool are_alike(const ranked_neighbour& a, const ranked_neighbour& b) noexcept {
    return ((a.common ^ b.common) | (a.size ^ b.size)) == 0;
  }

  [[nodiscard, gnu::noinline]] bool before_exactly(ranked_neighbour a, ranked_neighbour b) const noexcept {
    return exactly_(a, b);
  }

  closer_first exactly_;
};

/// The best few neighbours of one left set. It starts in memory that it is lent, so most lists never allocate, and a
/// large k costs only what is found.
template <on_demand = void>
class shortlist {
 public:
  void lend(std::span<ranked_neighbour> capacity) noexcept {
    neighbours_ = capacity.data();
    capacity_ = static_cast<std::uint32_t>(capacity.size());
  }

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::span<ranked_neighbour> neighbours() noexcept { return {neighbours_, size_}; }
  void clear() noexcept { size_ = 0; }

  /// There must be fewer than `most`.
  void append(const ranked_neighbour& added, std::size_t most, list_budget& budget) {
    assert(size_ < most && capacity_ != 0);
    if (size_ == capacity_) {
      const std::size_t capacity = std::min(2 * std::size_t{capacity_}, most);
      budget.take(own_ ? capacity - capacity_ : capacity);
      auto larger = std::make_unique<buffer<ranked_neighbour>>(capacity);
      std::copy_n(neighbours_, size_, larger->data());
      lend({larger->data(), capacity});
      own_ = std::move(larger);
    }
    neighbours_[size_++] = added;
  }

  /// Keeps the best `k` in a heap, and any ties after it. Returns the worst of the heap if that has changed, or null.
  const ranked_neighbour* offer(const ranked_neighbour& offered, list_length length, const ranked_order& order,
                                list_budget& budget) {
    if (size_ < length.k) {
      append(offered, length.k, budget);
      if (size_ < length.k) return nullptr;
      std::make_heap(neighbours_, neighbours_ + size_, order);
      return neighbours_;
    }
    const ranked_neighbour worst = *neighbours_;
    if (length.ties && order.tie(offered, worst)) {
      append(offered, length.most(), budget);
      return nullptr;
    }
    if (!order(offered, worst)) return nullptr;
    replace_worst(offered, length.k, order);
    if (length.ties && order.tie(worst, *neighbours_)) {
      append(worst, length.most(), budget);
    } else {
      size_ = static_cast<std::uint32_t>(length.k);
    }
    return neighbours_;
  }

 private:
  void replace_worst(const ranked_neighbour& added, std::size_t k, const ranked_order& order) noexcept {
    ranked_neighbour* const heap = neighbours_;
    std::size_t hole = 0;
    for (std::size_t child = 1; child < k; child = 2 * hole + 1) {
      child += order(heap[child], heap[std::min(child + 1, k - 1)]) ? 1U : 0U;
      if (!order(added, heap[child])) break;
      heap[std::exchange(hole, child)] = heap[child];
    }
    heap[hole] = added;
  }

  ranked_neighbour* neighbours_ = nullptr;
  std::uint32_t size_ = 0;
  std::uint32_t capacity_ = 0;
  std::unique_ptr<buffer<ranked_neighbour>> own_;
};

}  // namespace ssjoin::detail
