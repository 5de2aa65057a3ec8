#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// Disjoint sets that many threads can unite without a lock. A parent is always lower than its child, so there is no
/// cycle in any order of writes, and each root is the lowest of its set.
class union_find {
 public:
  explicit union_find(std::uint32_t size) : parents_(size) {
    for (std::uint32_t member = 0; member < size; ++member) parents_[member].store(member, relaxed);
  }

  std::uint32_t root(std::uint64_t member) noexcept {
    for (std::uint32_t parent = parents_[member].load(relaxed);;) {
      const std::uint32_t above = parents_[parent].load(relaxed);
      if (above == parent) return parent;
      parents_[member].store(above, relaxed);
      member = std::exchange(parent, above);
    }
  }

  [[nodiscard]] std::size_t size() const noexcept { return parents_.size(); }

  /// That of each member, plus `first`.
  std::vector<std::uint64_t> roots(std::uint64_t first) {
    std::vector<std::uint64_t> all(size());
    for (std::size_t member = 0; member < size(); ++member) all[member] = first + root(member);
    return all;
  }

  void unite(std::uint64_t a, std::uint64_t b) noexcept {
    for (;;) {
      const std::uint32_t root_a = root(a);
      const std::uint32_t root_b = root(b);
      std::uint32_t higher = std::max(root_a, root_b);
      if (root_a == root_b || parents_[higher].compare_exchange_weak(higher, std::min(root_a, root_b), relaxed)) return;
    }
  }

 private:
  static constexpr auto relaxed = std::memory_order_relaxed;
  std::vector<std::atomic<std::uint32_t>> parents_;
};

}  // namespace ssjoin::detail
