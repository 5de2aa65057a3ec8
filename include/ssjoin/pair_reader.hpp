#pragma once

#include <cstdint>
#include <functional>
#include <ssjoin/match.hpp>
#include <utility>
#include <vector>

namespace ssjoin {

/// Pairs in their order, a batch at a time, so that they need never be in memory at once. It must not outlive the join
/// that made it.
class pair_reader {
 public:
  /// `next_batch` returns none at the end. `expected` is how many it has in all, if that is known.
  pair_reader(std::function<std::vector<match>()> next_batch, std::uint64_t expected = 0,
              bool one_batch = false) noexcept
      : next_(std::move(next_batch)), expected_(expected), one_batch_(one_batch) {}

  /// Whether the first batch is known to have all pairs, and no other rank any.
  [[nodiscard]] bool is_one_batch() const noexcept { return one_batch_; }

  /// Empty at the end. It does not communicate.
  [[nodiscard]] std::vector<match> next() { return next_(); }

  /// All that are left.
  [[nodiscard]] std::vector<match> rest() {
    std::vector<match> all = next();
    for (std::vector<match> more; !(more = next()).empty();) {
      all.reserve(expected_);
      all.insert(all.end(), more.begin(), more.end());
    }
    return all;
  }

 private:
  std::function<std::vector<match>()> next_;
  std::uint64_t expected_;
  bool one_batch_;
};

}  // namespace ssjoin
