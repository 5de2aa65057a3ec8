// What top-k joins and the search index share: the exact order of a set's matches, and falling thresholds.
#pragma once

#include <algorithm>
#include <cmath>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <new>
#include <ssjoin/fraction.hpp>
#include <ssjoin/measure.hpp>
#include <vector>

namespace ssjoin::detail {

/// A right set, with what it takes to work out its similarity exactly.
struct neighbour {
  std::uint64_t id;
  std::uint32_t common;
  std::uint32_t size;
};

/// Whether one neighbour comes before another: it is more similar, as an exact fraction, or as similar with a lower id.
class closer_first {
 public:
  closer_first(const measure& similarity, std::uint32_t left_size) noexcept
      : similarity_(&similarity), left_size_(left_size) {}

  bool operator()(const neighbour& a, const neighbour& b) const noexcept {
    const std::strong_ordering order = compare(a, b);
    return std::is_neq(order) ? std::is_gt(order) : a.id < b.id;
  }

  [[nodiscard]] bool tie(const neighbour& a, const neighbour& b) const noexcept { return std::is_eq(compare(a, b)); }

 private:
  [[nodiscard]] std::strong_ordering compare(const neighbour& a, const neighbour& b) const noexcept {
    // Copies abound, and tie without any arithmetic.
    if (a.common == b.common && a.size == b.size) return std::strong_ordering::equal;
    return similarity_->compare({a.common, left_size_, a.size}, {b.common, left_size_, b.size});
  }

  const measure* similarity_;
  std::uint32_t left_size_;
};

/// How many of its best matches a row keeps.
struct list_length {
  std::size_t k;
  /// Also those that tie with the last of them.
  bool ties = false;
  /// The most neighbours for which all lists together may allocate as they grow.
  std::uint64_t capacity = ~std::uint64_t{0};

  [[nodiscard]] std::size_t most() const noexcept { return ties ? ~std::size_t{0} : k; }
};

/// The lists would outgrow their `list_length::capacity`. They are then of no use, but fewer rows at a time may fit.
struct lists_overflow : std::bad_alloc {};

/// Falling thresholds that end with `lowest`. A search costs much more with each step down, so going through them
/// until there are enough matches costs little more than starting at the right one. No overlap exceeds `largest_size`.
/// The steps decide only how matches are found, so floating point is safe here.
inline std::vector<measure> threshold_ladder(const measure& lowest, std::uint32_t largest_size) {
  constexpr std::size_t most_steps = 13;
  constexpr double least_gap = 1.15;
  const bool whole = lowest.kind() == measure_kind::overlap;
  const std::uint64_t unit = whole ? 1 : 1024;
  const auto unit_size = static_cast<double>(unit);
  const fraction end = lowest.threshold();
  const double bottom =
      std::max(static_cast<double>(end.numerator) / static_cast<double>(end.denominator) * unit_size, 1.0);
  const double top = 0.92 * static_cast<double>(whole ? largest_size : unit);
  const double fall = whole ? std::min(std::pow(bottom / (top + 1), 1.0 / most_steps), 0.75) : 0.75;

  std::vector<measure> steps;
  double next = std::floor(top);
  while (next > least_gap * bottom && steps.size() < most_steps) {
    steps.push_back(lowest.at(fraction{static_cast<std::uint64_t>(next), unit}));
    // Near 1, what counts is how much two sets may differ, so that at most doubles.
    next = std::floor(whole ? next * fall : std::max(next * fall, 2 * next - unit_size));
  }
  steps.push_back(lowest);
  return steps;
}

/// The same measure, but one that never accepts two sets with nothing in common.
inline measure above_zero(const measure& similarity) {
  if (similarity.threshold().numerator != 0) return similarity;
  return similarity.at(fraction{1, similarity.kind() == measure_kind::overlap ? 1 : std::uint64_t{1} << 40});
}

}  // namespace ssjoin::detail
