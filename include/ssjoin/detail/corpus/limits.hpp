// How a join of columns divides the memory that it may use.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <ssjoin/memory_limit.hpp>
#include <stdexcept>
#include <string>

namespace ssjoin::detail {

/// Changed only by tests, to reach with small data what otherwise takes gigabytes.
struct corpus_scale {
  /// Text from which shingles and long q-grams are worth storing as runs.
  std::uint64_t least_stored_bytes = std::uint64_t{1} << 20;
  std::uint64_t hash_mask = ~std::uint64_t{0};
  std::optional<std::uint64_t> spool_bytes{};
  std::optional<std::uint64_t> working_bytes{};
};

}  // namespace ssjoin::detail
