#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/thread_team.hpp>

namespace ssjoin::detail {

inline std::size_t tokens_in(const collection& sets, std::span<const set_id> ids) noexcept {
  std::size_t tokens = 0;
  for (const set_id id : ids) tokens += sets.size_of(id);
  return tokens;
}

/// Makes these sets those of `target` from `first_set` on. Its earlier offsets must be in place.
inline void copy_sets(const collection& sets, std::span<const set_id> ids, collection_arrays& target,
                      std::size_t first_set, thread_team& team) {
  constexpr std::size_t ahead = 8;
  std::uint64_t* const offsets = target.offsets.data() + first_set;
  for (std::size_t at = 0; at < ids.size(); ++at) offsets[at + 1] = offsets[at] + sets.size_of(ids[at]);
  for_pieces(team, ids.size(), offsets[ids.size()] - offsets[0], [&](std::size_t first, std::size_t last, std::size_t) {
    for (std::size_t at = first; at < last; ++at) {
      if (at + ahead < last) prefetch_vector(sets[ids[at + ahead]].data());
      std::copy_n(sets[ids[at]].data(), sets.size_of(ids[at]), target.tokens.data() + offsets[at]);
      target.positions[first_set + at] = static_cast<std::uint32_t>(sets.position(ids[at]));
      if (sets.weighted()) target.totals[first_set + at] = sets.weight_of(ids[at]);
    }
  });
}

/// The sets of `left` and then those of `right`, as they are.
inline collection_arrays gather(const collection& sets, std::span<const set_id> left, std::span<const set_id> right,
                                thread_team& team) {
  collection_arrays copy =
      arrays_like(sets, left.size() + right.size(), tokens_in(sets, left) + tokens_in(sets, right));
  copy_sets(sets, left, copy, 0, team);
  copy_sets(sets, right, copy, left.size(), team);
  return copy;
}

}  // namespace ssjoin::detail
