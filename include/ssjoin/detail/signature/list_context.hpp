#pragma once

#include <ssjoin/detail/segments.hpp>
#include <ssjoin/detail/signature/overlap_bound.hpp>
#include <ssjoin/detail/signature/plan.hpp>
#include <ssjoin/detail/signature/whole_signatures.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/thread_team.hpp>
#include <vector>

namespace ssjoin::detail {

/// What all threads read while they scan lists.
struct list_context {
  list_context(const pass& of_pass, const signature_plan& of_plan, const kernel_table& with_kernels, thread_team& team)
      : pairs(of_pass),
        plan(of_plan),
        kernels(with_kernels),
        bound(pairs),
        segments(listed()),
        whole(plan, segments, team) {}

  const pass& pairs;
  const signature_plan& plan;
  const kernel_table& kernels;
  overlap_bound bound;
  /// The plan's segments, with prefixes only for the pairs that lists are to find.
  std::vector<segment> segments;
  whole_signatures whole;

 private:
  [[nodiscard]] std::vector<segment> listed() const {
    std::vector<segment> result = plan.segments;
    set_prefixes(result, pairs, [&](std::size_t at) { return plan.band_of(at).uses_lists(); });
    return result;
  }
};

}  // namespace ssjoin::detail
