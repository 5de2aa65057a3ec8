// How the ranks on one machine divide the cores that they may use.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

namespace ssjoin::detail::mpi {

/// A core counts for each rank that may run on it, in equal parts, and so does a quota for the ranks under it.
inline std::size_t fair_cores(std::span<const std::size_t> allowed, std::span<const int> ranks_on_core,
                              std::size_t quota, std::size_t ranks_under_quota) noexcept {
  constexpr double rounding = 1e-6;
  double cores = rounding;
  for (const std::size_t core : allowed) cores += 1.0 / ranks_on_core[core];
  return std::max<std::size_t>(std::min(static_cast<std::size_t>(cores), quota / ranks_under_quota), 1);
}

}  // namespace ssjoin::detail::mpi
