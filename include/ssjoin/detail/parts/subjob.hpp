// A job on some of the sets of another. Its sets keep their positions, so its pairs can go to the same Output.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/buffer.hpp>
#include <ssjoin/detail/scatter.hpp>
#include <ssjoin/job.hpp>
#include <utility>

namespace ssjoin::detail {

/// Ascending ids for each side. A self-join has only `left`.
struct chosen_sets {
  std::span<const set_id> left;
  std::span<const set_id> right;
  bool self;

  [[nodiscard]] std::size_t size() const noexcept { return left.size() + right.size(); }
  set_id operator[](std::size_t at) const noexcept { return at < left.size() ? left[at] : right[at - left.size()]; }

  [[nodiscard]] std::uint64_t pairs() const noexcept {
    return self ? std::uint64_t{left.size()} * (left.size() - 1) / 2 : std::uint64_t{left.size()} * right.size();
  }
};

/// Where each of the chosen sets would start if they lay side by side, and then where they would end.
inline buffer<std::uint64_t> offsets_of(const collection& sets, const chosen_sets& chosen) {
  buffer<std::uint64_t> offsets(chosen.size() + 1);
  offsets[0] = 0;
  for (std::size_t at = 0; at < chosen.size(); ++at) offsets[at + 1] = offsets[at] + sets.size_of(chosen[at]);
  return offsets;
}

/// Copies sets as they are. Any selection from an ordered collection is still in order.
inline collection_arrays gather(const collection& sets, const chosen_sets& chosen, thread_team& team) {
  collection_arrays copy;
  copy.offsets = offsets_of(sets, chosen);
  const std::size_t tokens = copy.offsets[chosen.size()];
  copy.tokens = buffer<token_id>(tokens + overread);
  copy.positions = buffer<std::uint32_t>(chosen.size());
  copy.universe = sets.universe();
  copy.first_shared_token = sets.first_shared_token();
  std::fill_n(copy.tokens.data() + tokens, overread, 0);
  for_pieces(team, chosen.size(), tokens, [&](std::size_t first, std::size_t last, std::size_t) {
    for (std::size_t at = first; at < last; ++at) {
      std::ranges::copy(sets[chosen[at]], copy.tokens.data() + copy.offsets[at]);
      copy.positions[at] = static_cast<std::uint32_t>(sets.position(chosen[at]));
    }
  });
  return copy;
}

/// `whole`, but on `sets`, which holds the chosen ones with the left side first.
inline job subjob(const job& whole, const collection& sets, const chosen_sets& chosen) {
  const id_range left{0, static_cast<set_id>(chosen.left.size())};
  const id_range right = chosen.self ? left : id_range{left.last, static_cast<set_id>(chosen.size())};
  return {sets,          left,       right,       whole.similarity, whole.need, whole.chunk_size,
          whole.workers, whole.team, whole.stats, whole.shard};
}

}  // namespace ssjoin::detail
