#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/chunk.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/policies.hpp>

namespace ssjoin::detail {

class cpu_session {
 public:
  explicit cpu_session(const job& join) : job_(join), kernels_(choose_kernels()) {}

  /// Small chunks are verified while the Filter's reads are still in the cache.
  [[nodiscard]] verifier_setup setup() const { return {.chunk_size = job_.chunk_size != 0 ? job_.chunk_size : 4096}; }

  void submit(chunk& candidates) const {
    constexpr std::size_t ahead = 8;
    const collection& sets = job_.sets;
    const std::span<const set_id> others = candidates.candidates();
    const std::span<verified_pair> room = candidates.match_room();
    const bool exact = job_.need == needs::scores;
    std::size_t matches = 0;
    std::size_t at = 0;
    const std::span<const candidate_run> runs = candidates.runs();
    for (std::size_t number = 0; number < runs.size(); ++number) {
      const candidate_run run = runs[number];
      prefetch(&sets.offsets()[runs[std::min(number + 2 * ahead, runs.size() - 1)].probe]);
      prefetch_vector(sets[runs[std::min(number + ahead, runs.size() - 1)].probe].data());
      job_.team.poll();
      const std::span<const token_id> probe = sets[run.probe];
      const auto probe_size = static_cast<std::uint32_t>(probe.size());
      for (; at < run.end; ++at) {
        prefetch(&sets.offsets()[others[std::min(at + 2 * ahead, others.size() - 1)]]);
        prefetch_vector(sets[others[std::min(at + ahead, others.size() - 1)]].data());
        const std::span<const token_id> other = sets[others[at]];
        const auto other_size = static_cast<std::uint32_t>(other.size());
        const std::uint32_t least = (run.probe > others[at]) == candidates.higher_is_left()
                                        ? job_.similarity.least_overlap(probe_size, other_size)
                                        : job_.similarity.least_overlap(other_size, probe_size);
        const std::uint32_t common = kernels_.overlap(probe, other, least, exact ? ~std::uint32_t{0} : least);
        if (!room.empty()) room[matches] = {run.probe, others[at], common};
        matches += common >= least ? 1U : 0U;
      }
    }
    candidates.set_match_count(matches);
  }

  static void wait(const chunk& /*candidates*/) noexcept {}

 private:
  const job& job_;
  const kernel_table& kernels_;
};

}  // namespace ssjoin::detail

namespace ssjoin::verifier {

/// Verifies on the Filter's own threads, by a vectorised intersection that stops once the answer is certain and
/// gallops through a much longer set.
struct cpu {
  static detail::cpu_session start(const job& join) { return detail::cpu_session(join); }
};

static_assert(verifier_policy<cpu>);

}  // namespace ssjoin::verifier
