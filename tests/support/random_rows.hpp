// Seeded rows with skewed tokens, near copies, exact copies, repeats and empty rows.
#pragma once

#include <cmath>
#include <cstdint>
#include <random>
#include <ssjoin/measure.hpp>
#include <vector>

#include "support/reference.hpp"

namespace support {

struct shape {
  std::size_t count;
  std::size_t least_size;
  std::size_t most_size;
  std::uint32_t universe;
};

inline rows random_rows(const shape& wanted, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const auto token = [&] {
    const double place = static_cast<double>(random() >> 11) * 0x1p-53;
    return static_cast<std::uint32_t>(place * place * place * wanted.universe);
  };
  rows result;
  while (result.size() < wanted.count) {
    row next;
    if (!result.empty() && random() % 3 == 0) {
      next = result[random() % result.size()];
      for (std::size_t edits = random() % (next.size() / 3 + 2); edits != 0; --edits) {
        if (!next.empty() && random() % 3 != 0) {
          next[random() % next.size()] = next.back();
          next.pop_back();
        }
        if (random() % 2 == 0) next.push_back(token());
      }
    } else {
      next.resize(wanted.least_size + random() % (wanted.most_size - wanted.least_size + 1));
      for (std::uint32_t& each : next) each = token();
    }
    result.push_back(std::move(next));
  }
  return result;
}

/// Two collections that have near copies of each other's rows.
inline std::pair<rows, rows> split_in_two(const rows& all) {
  std::pair<rows, rows> sides;
  for (std::size_t at = 0; at < all.size(); ++at) (at % 3 == 0 ? sides.first : sides.second).push_back(all[at]);
  return sides;
}

/// Every measure at about this threshold.
inline std::vector<ssjoin::measure> all_measures(double threshold, unsigned least_overlap) {
  return {ssjoin::jaccard{threshold},           ssjoin::cosine{threshold},      ssjoin::dice{threshold},
          ssjoin::overlap{least_overlap},       ssjoin::containment{threshold}, ssjoin::overlap_coefficient{threshold},
          ssjoin::tversky{threshold, 0.25, 1.5}};
}

}  // namespace support
