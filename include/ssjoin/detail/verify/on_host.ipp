#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/verify/on_host.hpp>

namespace ssjoin::detail {

template <bool Weighted>
void verify_on_host(const job& join, const kernel_table& kernels, chunk& candidates) {
  constexpr std::size_t ahead = 8;
  const token_id* const tokens = join.sets.tokens().data();
  const std::uint64_t* const offsets = join.sets.offsets().data();
  const std::uint32_t* const totals = join.sets.totals().data();
  const std::uint32_t enough = join.need == needs::scores ? ~std::uint32_t{0} : 0;
  const auto set_of = [&](set_id id) {
    const std::span own(tokens + offsets[id], tokens + offsets[id + 1]);
    return weighted_set{own, Weighted ? totals[id] : static_cast<std::uint32_t>(own.size())};
  };
  const auto fetch = [&](set_id soon, set_id later) {
    prefetch_vector(tokens + offsets[soon]);
    prefetch(offsets + later);
    if constexpr (Weighted) prefetch(totals + later);
  };
  const std::span<const candidate_run> runs = candidates.runs();
  const std::span<const set_id> others = candidates.candidates();
  const std::span<verified_pair> verified = candidates.match_room();
  std::size_t matches = 0;
  for (std::size_t number = 0, at = 0; number < runs.size(); ++number) {
    join.team.poll();
    if (number + 2 * ahead < runs.size()) fetch(runs[number + ahead].probe, runs[number + 2 * ahead].probe);
    const candidate_run run = runs[number];
    for (; at < run.end; ++at) {
      if (at + 2 * ahead < others.size()) fetch(others[at + ahead], others[at + 2 * ahead]);
      const set_id left = (run.probe > others[at]) == candidates.higher_is_left() ? run.probe : others[at];
      const weighted_set one = set_of(left);
      const weighted_set other = set_of(run.probe ^ others[at] ^ left);
      const std::uint32_t least = join.similarity.least_overlap(one.weight, other.weight);
      const std::uint32_t common = Weighted ? kernels.weighted_overlap(one, other, join.sets.weights().data(), least)
                                            : kernels.overlap(one.tokens, other.tokens, least, std::max(least, enough));
      if (!verified.empty()) verified[matches] = {run.probe, others[at], common};
      matches += common >= least ? 1U : 0U;
    }
  }
  candidates.set_match_count(matches);
}

#ifdef SSJOIN_COMPILED
template void verify_on_host<false>(const job&, const kernel_table&, chunk&);
template void verify_on_host<true>(const job&, const kernel_table&, chunk&);
#endif

}  // namespace ssjoin::detail
