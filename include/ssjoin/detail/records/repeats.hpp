#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/prepare/coded_rows.hpp>
#include <ssjoin/thread_team.hpp>

namespace ssjoin::detail {

/// Gives the second occurrence of a code in a row a code of its own, and so on, the same in every row. Returns for
/// each code which occurrence it stands for, from 0.
inline buffer<std::uint32_t> number_repeats(coded_rows& rows, thread_team& team) {
  fixed_array<padded<buffer<std::uint64_t>>> scratch(team.size());
  // Tokens keep their places, by which their text is found.
  const auto for_each_code = [&](const auto& visit) {
    for_pieces(team, rows.rows(), rows.tokens(), [&](std::size_t first, std::size_t last, std::size_t worker) {
      for (std::size_t row = first; row < last; ++row) {
        const std::span codes(rows.codes.data() + rows.offsets[row], rows.codes.data() + rows.offsets[row + 1]);
        const std::span sorted(scratch[worker].value.make_room(codes.size()), codes.size());
        for (std::size_t at = 0; at < codes.size(); ++at) sorted[at] = std::uint64_t{codes[at]} << 32 | at;
        std::ranges::sort(sorted);
        for (std::uint32_t at = 0, earlier = 0; at < sorted.size(); ++at) {
          earlier = at != 0 && sorted[at] >> 32 == sorted[at - 1] >> 32 ? earlier + 1 : 0;
          visit(codes[static_cast<std::uint32_t>(sorted[at])], earlier);
        }
      }
    });
  };
  buffer<std::uint32_t> most(rows.code_count, 0);
  for_each_code([&](std::uint32_t code, std::uint32_t earlier) {
    std::uint32_t seen = __atomic_load_n(&most[code], __ATOMIC_RELAXED);
    while (seen <= earlier &&
           !__atomic_compare_exchange_n(&most[code], &seen, earlier + 1, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
  });
  rows.code_count = running_totals(most, team);
  for_each_code([&](std::uint32_t& code, std::uint32_t earlier) { code = most[code] + earlier; });
  buffer<std::uint32_t> occurrences(rows.code_count);
  for (std::size_t code = 0; code < most.size(); ++code) {
    const std::size_t end = code + 1 < most.size() ? most[code + 1] : rows.code_count;
    std::iota(occurrences.data() + most[code], occurrences.data() + end, 0U);
  }
  return occurrences;
}

}  // namespace ssjoin::detail
