// Gives each rank a range of sizes. Sets match only within a window of sizes, so most then find all their partners
// where they are.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/records/size_classes.hpp>
#include <ssjoin/measure.hpp>
#include <vector>

namespace ssjoin::detail {

/// Think of all sets as laid along a line by size, each as long as its `load`, the work that it makes. The ranks take
/// stretches of that line, which may end among the sets of one size.
class size_ranges {
 public:
  /// `loads` has that of each class of sizes, over all ranks. With `joins_above`, a rank will also join the window
  /// above its own stretch.
  size_ranges(std::span<const std::uint64_t> loads, std::size_t ranks, const measure& similarity, bool joins_above)
      : ends_(size_classes) {
    std::partial_sum(loads.begin(), loads.end(), ends_.begin());
    find_reach(similarity.either_way());

    const std::uint64_t share = ends_.back() / ranks;
    for (std::size_t rank = 1; rank < ranks; ++rank) {
      cuts_.push_back(cut(ends_.back(), rank, ranks));
      wide_ = wide_ || reach_from(cuts_.back()) - cuts_.back() > share * (ranks - 1) / 2;
    }
    if (!joins_above || wide_) return;
    const auto too_little = [&](std::uint64_t budget) { return cut_within(budget, share) < ends_.back(); };
    cut_within(first_not(share, 2 * share + ranks, too_little), share);
  }

  /// Whether a window takes in so much of the line that a rank would need the sets of half the others.
  [[nodiscard]] bool wide() const noexcept { return wide_; }

  /// The hash picks a set's place among those of its class.
  [[nodiscard]] std::size_t rank_for(std::uint32_t size, std::uint64_t hash) const noexcept {
    const std::size_t own = class_of_size(size);
    const std::uint64_t start = own == 0 ? 0 : ends_[own - 1];
    const std::uint64_t place = start + static_cast<std::uint64_t>(uint128{ends_[own] - start} * hash >> 64);
    return static_cast<std::size_t>(std::ranges::upper_bound(cuts_, place) - cuts_.begin());
  }

  /// Those that a rank may own, which if the window is wide are all.
  [[nodiscard]] size_range sizes_of(std::size_t rank) const noexcept {
    const std::uint64_t first = wide_ || rank == 0 ? 0 : cuts_[rank - 1];
    const std::uint64_t last = wide_ || rank == cuts_.size() ? ends_.back() : cuts_[rank];
    const auto class_at = [&](std::uint64_t place) {
      return size_range::of_class(static_cast<std::size_t>(std::ranges::upper_bound(ends_, place) - ends_.begin()));
    };
    return first < last ? size_range{class_at(first).least, class_at(last - 1).most} : size_range{};
  }

 private:
  template <std::predicate<std::uint64_t> Holds>
  static std::uint64_t first_not(std::uint64_t low, std::uint64_t high, const Holds& holds) {
    while (low < high) {
      const std::uint64_t middle = std::midpoint(low, high);
      holds(middle) ? low = middle + 1 : high = middle;
    }
    return low;
  }

  void find_reach(const measure& similarity) {
    const auto size_in = [](std::size_t each) { return size_range::of_class(each).least; };
    for (std::size_t own = 0, last = 0; own < size_classes; ++own) {
      last = std::max(last, own);
      while (last + 1 < size_classes && similarity.accepts(size_in(own), size_in(own), size_in(last + 1))) ++last;
      reach_.push_back(ends_[last]);
    }
  }

  /// Where the partners end of the set that ends here.
  [[nodiscard]] std::uint64_t reach_from(std::uint64_t place) const noexcept {
    return reach_[static_cast<std::size_t>(std::ranges::lower_bound(ends_, place) - ends_.begin())];
  }

  /// Gives each rank as much as it can have, with its window, and returns where the last one's stretch ends.
  std::uint64_t cut_within(std::uint64_t budget, std::uint64_t widest_window) {
    std::uint64_t start = 0;
    for (std::uint64_t& end : cuts_) {
      const auto fits = [&](std::uint64_t place) {
        return std::min(reach_from(place + 1), place + 1 + widest_window) - start <= budget;
      };
      start = end = first_not(start, ends_.back(), fits);
    }
    return start + budget;
  }

  /// For each class of sizes: where it ends, and where its partners do.
  std::vector<std::uint64_t> ends_;
  std::vector<std::uint64_t> reach_;
  std::vector<std::uint64_t> cuts_;
  bool wide_ = false;
};

}  // namespace ssjoin::detail
