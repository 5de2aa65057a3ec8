#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/signature/column_scan.hpp>
#include <ssjoin/detail/signature/direct_scan.hpp>
#include <ssjoin/detail/signature/list_scan.hpp>
#include <ssjoin/detail/signature/planner.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>
#include <ssjoin/filter/scan.hpp>
#include <ssjoin/policies.hpp>
#include <stdexcept>
#include <string>

namespace ssjoin::filter {

/// The default Filter. It tests many pairs with each instruction, by columns that count overlaps exactly or by parity
/// signatures that bound them. The members override its planner; they change the speed, never the pairs.
struct signature {
  filter::scan scan = filter::scan::automatic;
  /// A power of two from 64 to 8,192, or 0 to choose. Wider signatures let fewer pairs through, at more cost for each.
  std::uint32_t signature_bits = 0;
  /// From 1 to 8,190, or 0 to choose. With one for every token, columns prove their pairs; fewer stay in the cache.
  std::uint32_t columns = 0;

  void run(const pass& pairs, filter_context& context) const {
    check();
    const detail::kernel_table& kernels = detail::choose_kernels();
    const detail::signature_plan plan =
        detail::planner(pairs, {scan, signature_bits, columns}, kernels).make(context.team());
    for (const detail::band& band : plan.bands) {
      context.describe({plan.segments[band.first_segment].size, plan.segments[band.last_segment - 1].size,
                        name_of(band.scan), band.uses_lists() ? band.signature_words * 32 : 0, band.columns});
    }
    if (std::ranges::any_of(plan.bands, &detail::band::uses_lists))
      detail::list_scan(pairs, plan, kernels, context).run();
    for (auto first = plan.bands.begin(), last = first; first != plan.bands.end(); first = last) {
      last = std::find_if(first, plan.bands.end(), [&](const detail::band& next) {
        return next.scan != first->scan || next.columns != first->columns;
      });
      if (first->scan == scan::columns) detail::column_scan(pairs, plan, {first, last}, kernels, context).run();
      if (first->scan == scan::direct) detail::scan_directly(pairs, plan, {first, last}, context);
    }
  }

 private:
  void check() const {
    constexpr std::uint32_t least_bits = detail::suffix_words * 32;
    constexpr std::uint32_t most_bits = detail::most_signature_words * 32;
    if (signature_bits != 0 &&
        (!std::has_single_bit(signature_bits) || signature_bits < least_bits || signature_bits > most_bits)) {
      throw std::invalid_argument("signature_bits is " + std::to_string(signature_bits) +
                                  ", but must be a power of two from " + std::to_string(least_bits) + " to " +
                                  std::to_string(most_bits) + ", or 0");
    }
    if (columns > detail::most_columns) {
      throw std::invalid_argument("columns is " + std::to_string(columns) + ", but must be from 0 to " +
                                  std::to_string(detail::most_columns));
    }
  }
};

static_assert(filter_policy<signature>);

}  // namespace ssjoin::filter
