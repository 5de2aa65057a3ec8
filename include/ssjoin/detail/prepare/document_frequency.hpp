#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/thread_team.hpp>
#include <utility>

namespace ssjoin::detail {

/// The tokens of the sets of one side or two, end to end.
struct set_tokens {
  std::span<const std::uint32_t> left;
  std::span<const std::uint32_t> right{};
};

/// How often each token occurs, which is in how many sets if none has it twice. Counts stop at their largest value,
/// which keeps them the same for any number of parts.
template <on_demand = void>
buffer<std::uint32_t> document_frequencies(set_tokens sets, std::size_t universe, thread_team& team) {
  constexpr std::uint32_t most = ~std::uint32_t{0};
  const std::size_t work = sets.left.size() + sets.right.size();
  const std::size_t parts = std::clamp<std::size_t>(work / (universe + 1), 1, parts_for(work, team, 1));
  fixed_array<buffer<std::uint32_t>> counts(parts);
  team.run(parts, [&](std::size_t part, std::size_t) {
    buffer<std::uint32_t> own(universe, 0);
    for (const std::span<const std::uint32_t> side : {sets.left, sets.right}) {
      for (std::size_t at = cut(side.size(), part, parts), end = cut(side.size(), part + 1, parts); at < end; ++at)
        own[side[at]] += own[side[at]] != most ? 1U : 0U;
    }
    counts[part] = std::move(own);
  });
  for_pieces(team, universe, universe * (parts - 1), [&](std::size_t first, std::size_t last, std::size_t) {
    for (std::size_t part = 1; part < parts; ++part) {
      for (std::size_t token = first; token < last; ++token)
        counts[0][token] += std::min(counts[part][token], most - counts[0][token]);
    }
  });
  return std::move(counts[0]);
}

}  // namespace ssjoin::detail
