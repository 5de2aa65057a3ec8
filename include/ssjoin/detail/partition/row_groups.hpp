#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace ssjoin::detail {

/// Numbers of rows, ascending.
using row_list = std::vector<std::uint32_t>;

/// The group of each row of one input, by position. With no codes, all are in group 0.
struct group_codes {
  std::span<const std::uint32_t> codes;

  std::uint32_t operator()(std::uint64_t position) const noexcept { return codes.empty() ? 0 : codes[position]; }
};

/// Which rows may pair: those of one group. Without keys there is only one.
struct row_groups {
  std::size_t count = 1;
  group_codes left{};
  group_codes right{};
};

}  // namespace ssjoin::detail
