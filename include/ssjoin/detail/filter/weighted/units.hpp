// The column kernel counts misses, so for weighted sets a probe lists a token's column once for each whole unit of its
// weight. That counts too few misses, never too many, and exactly so many if the unit divides every weight.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/pass.hpp>

namespace ssjoin::detail {

/// The greatest unit that divides every weight.
inline std::uint32_t common_unit(const collection& sets) noexcept {
  std::uint32_t unit = 0;
  for (const std::uint32_t weight : sets.weights()) {
    unit = std::gcd(unit, weight);
    if (unit == 1) break;
  }
  return std::max(unit, 1U);
}

/// How each set's unit is chosen.
struct unit_rule {
  /// Rounding may lose this share of the overlap that a set needs. Coarse units are quicker, and let more pairs
  /// through.
  double tolerable_share = 0;
  /// The `common_unit`, for the sets that are light enough to be counted in it, or 0 for none.
  std::uint32_t exact_unit = 0;

  [[nodiscard]] bool is_exact_for(const collection& sets, set_id id) const noexcept {
    return sets.weight_of(id) <=
           std::uint64_t{exact_unit} *
               std::min<std::uint64_t>(std::uint64_t{sets.size_of(id)} * cost::weighted::most_exact_units,
                                       most_set_size);
  }

  [[nodiscard]] std::uint32_t unit_for(const pass& pairs, set_id id) const noexcept {
    const collection& sets = pairs.sets();
    if (is_exact_for(sets, id)) return std::max(exact_unit, 1U);
    const std::uint32_t weight = sets.weight_of(id);
    const double tolerable = tolerable_share * std::min(pairs.least_overlap(weight, weight), weight);
    const std::uint32_t mean = weight / std::max(sets.size_of(id), 1U);
    for (const std::uint64_t sixteenths :
         {80U, 64U, 56U, 48U, 40U, 32U, 28U, 24U, 20U, 16U, 13U, 10U, 8U, 6U, 5U, 4U, 3U}) {
      const auto unit = static_cast<std::uint32_t>(std::clamp<std::uint64_t>(mean * sixteenths / 16, 1, weight | 1));
      std::uint32_t lost = 0;
      for (const token_id token : sets[id]) lost += sets.weights()[token] % unit;
      if (lost <= tolerable) return unit;
    }
    return mean / 8 + 1;
  }
};

}  // namespace ssjoin::detail
