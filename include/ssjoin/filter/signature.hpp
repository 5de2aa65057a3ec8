#pragma once

#include <cstdint>
#include <ssjoin/detail/filter/signature/run.hpp>
#include <ssjoin/detail/filter/weighted/run.hpp>
#include <ssjoin/filter/scan.hpp>
#include <ssjoin/policies.hpp>

namespace ssjoin::filter {

/// The default Filter. It tests many pairs with each instruction, by columns that count overlaps exactly or by parity
/// signatures that bound them. The members override its planner; they change the speed, never the pairs.
struct signature {
  filter::scan scan = filter::scan::automatic;
  /// A power of two from 64 to 8,192, or 0 to choose. Wider signatures let fewer pairs through, at more cost for each.
  std::uint32_t signature_bits = 0;
  /// From 1 to 8,190, or 0 to choose. With one for every token, columns prove their pairs; fewer stay in the cache.
  std::uint32_t columns = 0;

  using self_type = signature;
  [[nodiscard]] bool is_default() const noexcept {
    return scan == filter::scan::automatic && signature_bits == 0 && columns == 0;
  }

  void run(const pass& pairs, filter_context& context) const {
    detail::run_signature_filter(scan, signature_bits, columns, pairs, nullptr, context);
  }

  /// Both passes over two collections by a symmetric measure, which then list each set once.
  void run_both(const pass& pairs, const pass& mirror, filter_context& context) const {
    detail::run_signature_filter(scan, signature_bits, columns, pairs, &mirror, context);
  }

  /// Weighted sets have one scan by lists, whose signatures have 128 bits.
  template <detail::on_demand Used = void>
  void run_weighted(const pass& pairs, filter_context& context) const {
    detail::run_weighted_filter<Used>({detail::list_tests::marks, scan, signature_bits, columns}, pairs, context);
  }
};

static_assert(weighted_filter<signature>);

}  // namespace ssjoin::filter
