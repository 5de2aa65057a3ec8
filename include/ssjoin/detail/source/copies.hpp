#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/partition/row_groups.hpp>
#include <vector>

namespace ssjoin::detail {

/// The ids that are left when only the first `most` copies of a set in each group are kept. For each of the others,
/// it calls `dropped(id, last kept copy)`. Copies lie side by side in a collection, in the order of their positions.
template <std::invocable<set_id, set_id> Dropped>
std::vector<set_id> without_copies(const collection& sets, id_range ids, group_codes group_of, std::size_t groups,
                                   std::size_t most, const Dropped& dropped) {
  struct tally {
    set_id last_kept = 0;
    std::uint32_t copies = 0;
  };
  std::vector<tally> tallies(groups);
  std::vector<set_id> kept;
  kept.reserve(ids.size());
  set_id first_copy = ids.first;
  for (set_id id = ids.first; id < ids.last; ++id) {
    if (!std::equal(sets[id].begin(), sets[id].end(), sets[first_copy].begin(), sets[first_copy].end()))
      first_copy = id;
    tally& own = tallies[group_of(sets.position(id))];
    if (own.last_kept < first_copy) own.copies = 0;
    if (own.copies == most) {
      dropped(id, own.last_kept);
    } else {
      own = {id, own.copies + 1};
      kept.push_back(id);
    }
  }
  return kept;
}

}  // namespace ssjoin::detail
