#pragma once

#include <algorithm>
#include <cstdint>
#include <ssjoin/detail/filter/signature/column_scan.hpp>
#include <ssjoin/detail/filter/signature/list_scan.hpp>
#include <ssjoin/detail/filter/signature/partition_scan.hpp>
#include <ssjoin/detail/filter/signature/planner.hpp>
#include <ssjoin/detail/filter/signature/run.hpp>
#include <ssjoin/detail/filter/unfiltered.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>

namespace ssjoin::detail {

inline void describe_bands(const signature_plan& plan, filter_context& context) {
  for (const band& each : plan.bands) {
    context.describe(
        {plan.segments[each.first_segment].size, plan.segments[each.last_segment - 1].size, name_of(each.scan),
         each.uses_lists() || each.scan == filter::scan::partitions ? each.signature_words * 32 : 0, each.columns});
  }
}

inline void scan_without_lists(const pass& pairs, const signature_plan& plan, const kernel_table& kernels,
                               filter_context& context) {
  for (auto first = plan.bands.begin(), last = first; first != plan.bands.end(); first = last) {
    last = std::find_if(first, plan.bands.end(),
                        [&](const band& next) { return next.scan != first->scan || next.columns != first->columns; });
    if (first->scan == filter::scan::columns) column_scan(pairs, plan, {first, last}, kernels, context).run();
    if (first->scan == filter::scan::partitions) partition_scan(pairs, plan, kernels, context).run({first, last});
    if (first->scan == filter::scan::direct)
      scan_directly(pairs, plan.probes_of(*first, last[-1]), plan.share_of({first, last}), context);
  }
}

SSJOIN_CORE void run_signature_filter(filter::scan scan, std::uint32_t signature_bits, std::uint32_t columns,
                                      const pass& pairs, const pass* mirror, filter_context& context) {
  check_signature_settings(signature_bits, columns);
  const kernel_table& kernels = choose_kernels();
  list_plan lists{pairs, mirror != nullptr ? *mirror : pairs};
  for (const pass* each : {&pairs, mirror}) {
    if (each == nullptr) break;
    const signature_plan plan =
        planner(*each, {scan, signature_bits, columns}, mirror != nullptr, kernels).make(context.team());
    describe_bands(plan, context);
    scan_without_lists(*each, plan, kernels, context);
    lists.add(*each, plan);
  }
  if (lists.wanted) scan_lists(lists, kernels, context);
}

}  // namespace ssjoin::detail
