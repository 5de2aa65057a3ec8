#pragma once

#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/filter/overlap_bound.hpp>
#include <ssjoin/detail/filter/segments.hpp>
#include <ssjoin/detail/filter/signature/plan.hpp>
#include <ssjoin/detail/filter/signature/whole_signatures.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/thread_team.hpp>

namespace ssjoin::detail {

/// The pairs that lists are to find, of one pass or of a pass and its mirror. Those two have their segments in the same
/// order, so a set is listed once, as a probe of the one and a lane of the other.
struct list_plan {
  const pass& pairs;
  const pass& mirror;  ///< The same, if there is none.
  /// Its segments have prefixes only for those pairs.
  signature_plan plan{};
  bool wanted = false;
  /// In passes.
  double share = 0;

  [[nodiscard]] bool two_sided() const noexcept { return &pairs != &mirror; }
  [[nodiscard]] const pass& pass_of(set_id probe) const noexcept {
    return pairs.shorter().contains(probe) ? pairs : mirror;
  }

  void add(const pass& added, const signature_plan& from) {
    plain_list<segment> listed = from.segments;
    set_prefixes(listed, added, [&](std::size_t at) { return from.band_of(at).uses_lists(); });
    const auto earlier_bands = static_cast<std::uint32_t>(plan.bands.size());
    for (const band& each : from.bands) {
      plan.bands.push_back(each);
      wanted = wanted || each.uses_lists();
      share += each.uses_lists() ? from.share_of({&each, 1}) : 0;
    }
    for (std::size_t at = 0; at < listed.size(); ++at) {
      if (&added == &pairs) {
        plan.segments.push_back(listed[at]);
        plan.band_of_segment.push_back(from.band_of_segment[at]);
      } else if (added.shorter().contains(listed[at].ids.first)) {
        listed[at].long_prefix = plan.segments[at].long_prefix;
        plan.segments[at] = listed[at];
        plan.band_of_segment[at] = earlier_bands + from.band_of_segment[at];
      } else {
        plan.segments[at].long_prefix = listed[at].long_prefix;
      }
    }
  }
};

/// What all threads read while they scan lists.
struct list_context {
  list_context(const list_plan& of_lists, const kernel_table& with_kernels, thread_team& team)
      : lists(of_lists), kernels(with_kernels), bound(lists.pairs), whole(plan, segments, team) {}

  const list_plan& lists;
  const signature_plan& plan = lists.plan;
  const plain_list<segment>& segments = plan.segments;
  const kernel_table& kernels;
  overlap_bound bound;
  whole_signatures whole;
};

}  // namespace ssjoin::detail
