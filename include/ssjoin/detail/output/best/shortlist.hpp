#pragma once

#include <algorithm>
#include <atomic>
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

/// The best few neighbours of one left set. It starts in memory that it is lent, so most lists never allocate, and a
/// large k costs only what is found.
template <on_demand = void>
class shortlist {
 public:
  void lend(std::span<neighbour> room) noexcept {
    neighbours_ = room.data();
    room_ = static_cast<std::uint32_t>(room.size());
  }

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::span<neighbour> neighbours() noexcept { return {neighbours_, size_}; }
  void clear() noexcept { size_ = 0; }

  /// There must be fewer than `most`.
  void append(const neighbour& added, std::size_t most, list_budget& budget) {
    if (size_ == room_) {
      const std::size_t room = std::min(2 * std::size_t{room_}, most);
      budget.take(own_ ? room - room_ : room);
      auto larger = std::make_unique<buffer<neighbour>>(room);
      std::copy_n(neighbours_, size_, larger->data());
      lend({larger->data(), room});
      own_ = std::move(larger);
    }
    neighbours_[size_++] = added;
  }

  /// Keeps the best `k` in a heap, and any ties after it. Returns the worst of the heap if that has changed, or null.
  const neighbour* offer(const neighbour& offered, list_length length, const closer_first& order, list_budget& budget) {
    if (size_ < length.k) {
      append(offered, length.k, budget);
      if (size_ < length.k) return nullptr;
      std::make_heap(neighbours_, neighbours_ + size_, order);
      return neighbours_;
    }
    const neighbour worst = *neighbours_;
    if (length.ties && order.tie(offered, worst)) {
      append(offered, length.most(), budget);
      return nullptr;
    }
    if (!order(offered, worst)) return nullptr;
    std::pop_heap(neighbours_, neighbours_ + length.k, order);
    neighbours_[length.k - 1] = offered;
    std::push_heap(neighbours_, neighbours_ + length.k, order);
    if (length.ties && order.tie(worst, *neighbours_)) {
      append(worst, length.most(), budget);
    } else {
      size_ = static_cast<std::uint32_t>(length.k);
    }
    return neighbours_;
  }

 private:
  neighbour* neighbours_ = nullptr;
  std::uint32_t size_ = 0;
  std::uint32_t room_ = 0;
  std::unique_ptr<buffer<neighbour>> own_;
};

}  // namespace ssjoin::detail
