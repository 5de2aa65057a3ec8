#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/filter/signature/column_scan.hpp>
#include <ssjoin/detail/filter/signature/plan.hpp>
#include <ssjoin/detail/filter/unfiltered.hpp>
#include <ssjoin/detail/filter/weighted/estimate.hpp>
#include <ssjoin/detail/filter/weighted/list_scan.hpp>
#include <ssjoin/detail/filter/weighted/run.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>

namespace ssjoin::detail {

template <on_demand Used>
void run_weighted_filter(const weighted_choices& chosen, const pass& pairs, filter_context& context) {
  check_signature_settings(chosen.signature_bits, chosen.columns);
  const collection& sets = pairs.sets();
  const kernel_table& kernels = choose_kernels();
  const weighted_prefixes prefixes(pairs);
  const weighted_estimate<Used> estimate(prefixes, kernels);
  const auto describe = [&](filter::scan scan, std::uint32_t signature_bits, std::uint32_t columns) {
    if (chosen.tests != list_tests::marks) return;
    context.describe({sets.weight_of(pairs.shorter().first), sets.weight_of(pairs.shorter().last - 1), name_of(scan),
                      signature_bits, columns});
  };
  if (chosen.scan == filter::scan::direct) {
    describe(chosen.scan, 0, 0);
    scan_directly(pairs, pairs.shorter(), 1, context);
  } else if (chosen.scan == filter::scan::columns ||
             ((chosen.scan == filter::scan::automatic || chosen.scan == filter::scan::partitions) &&
              estimate.by_columns < estimate.by_lists)) {
    const std::uint32_t tokens = std::clamp(sets.universe() - sets.first_shared_token(), 1U, most_columns);
    const std::uint32_t columns = chosen.columns != 0 ? chosen.columns : tokens;
    describe(filter::scan::columns, 0, columns);
    column_scan(pairs, pairs.shorter(), pairs.longer(), columns, estimate.units, 1, kernels, context).run();
  } else {
    describe(filter::scan::suffix, 32 * mark_words, 0);
    scan_weighted_lists<Used>(prefixes, chosen.tests, static_cast<std::size_t>(estimate.postings), kernels, context);
  }
}

#ifdef SSJOIN_COMPILED
template void run_weighted_filter(const weighted_choices& chosen, const pass& pairs, filter_context& context);
#endif

}  // namespace ssjoin::detail
