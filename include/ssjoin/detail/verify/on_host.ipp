#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/verify/on_host.hpp>
#include <type_traits>
#include <utility>

namespace ssjoin::detail {

/// Remembers the least overlaps of recent pairs of sizes, since each takes a division.
class least_overlaps {
 public:
  explicit least_overlaps(const measure& similarity) noexcept : similarity_(similarity) {
    sizes_.fill(~std::uint64_t{0});
  }

  std::uint32_t operator()(std::size_t left, std::size_t right) noexcept {
    const std::size_t slot = (left * 17 + right) % slots;
    if (std::exchange(sizes_[slot], left << 32 | right) != (left << 32 | right)) {
      least_[slot] = similarity_.least_overlap(static_cast<std::uint32_t>(left), static_cast<std::uint32_t>(right));
    }
    return least_[slot];
  }

 private:
  static constexpr std::size_t slots = 128;
  const measure& similarity_;
  std::array<std::uint64_t, slots> sizes_;
  std::array<std::uint32_t, slots> least_{};
};

/// Decides pairs by the number of their common tokens.
class counting_judge {
 public:
  counting_judge(const job& join, const kernel_table& kernels) noexcept
      : kernels_(kernels),
        tokens_(join.sets.tokens().data()),
        offsets_(join.sets.offsets().data()),
        enough_(join.need == needs::scores ? ~std::uint32_t{0} : 0),
        needed_(join.similarity) {}

  /// Returns whether they match, and then `common` is their overlap if the job needs scores.
  bool matches(set_id left, set_id right, std::uint32_t& common) noexcept {
    const std::span one(tokens_ + offsets_[left], tokens_ + offsets_[left + 1]);
    const std::span other(tokens_ + offsets_[right], tokens_ + offsets_[right + 1]);
    const std::uint32_t least = needed_(one.size(), other.size());
    common = kernels_.overlap(one, other, least, std::max(least, enough_));
    return common >= least;
  }

  static void expect(set_id /*id*/) noexcept {}

 private:
  const kernel_table& kernels_;
  const token_id* tokens_;
  const std::uint64_t* offsets_;
  std::uint32_t enough_;
  least_overlaps needed_;
};

/// The same by their weight.
class weighing_judge {
 public:
  weighing_judge(const job& join, const kernel_table& kernels) noexcept : job_(join), kernels_(kernels) {}

  bool matches(set_id left, set_id right, std::uint32_t& common) const noexcept {
    const collection& sets = job_.sets;
    const weighted_set one{sets[left], sets.totals()[left]};
    const weighted_set other{sets[right], sets.totals()[right]};
    const std::uint32_t least = job_.similarity.least_overlap(one.weight, other.weight);
    common = kernels_.weighted_overlap(one, other, sets.weights().data(), least);
    return common >= least;
  }

  void expect(set_id id) const noexcept { prefetch(&job_.sets.totals()[id]); }

 private:
  const job& job_;
  const kernel_table& kernels_;
};

template <bool Weighted>
void verify_on_host(const job& join, const kernel_table& kernels, chunk& candidates) {
  constexpr std::size_t ahead = 8;
  const token_id* const tokens = join.sets.tokens().data();
  const std::uint64_t* const offsets = join.sets.offsets().data();
  std::conditional_t<Weighted, weighing_judge, counting_judge> judge(join, kernels);
  const auto fetch = [&](set_id soon, set_id later) {
    prefetch_vector(tokens + offsets[soon]);
    prefetch(offsets + later);
    judge.expect(later);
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
      std::uint32_t common = 0;
      const bool found = judge.matches(left, run.probe ^ others[at] ^ left, common);
      if (!verified.empty()) verified[matches] = {run.probe, others[at], common};
      matches += found ? 1U : 0U;
    }
  }
  candidates.set_match_count(matches);
}

#ifdef SSJOIN_COMPILED
template void verify_on_host<false>(const job&, const kernel_table&, chunk&);
template void verify_on_host<true>(const job&, const kernel_table&, chunk&);
#endif

}  // namespace ssjoin::detail
