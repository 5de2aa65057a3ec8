#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <ssjoin/fraction.hpp>
#include <ssjoin/measure.hpp>
#include <vector>

namespace ssjoin::detail {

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
