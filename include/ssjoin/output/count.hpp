#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <ssjoin/communicator.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/policies.hpp>

namespace ssjoin::detail {

class pair_counter {
 public:
  void add(std::size_t /*worker*/, const found_pairs& pairs) noexcept {
    total_.fetch_add(pairs.size(), std::memory_order_relaxed);
  }
  void merge(const communicator& ranks) { total_ = ranks.sum(total_); }

  [[nodiscard]] std::uint64_t finish() const noexcept { return total_.load(); }

 private:
  std::atomic<std::uint64_t> total_{0};
};

}  // namespace ssjoin::detail

namespace ssjoin::output {

/// Returns the number of pairs, as a `std::uint64_t`. Its memory does not depend on that number.
struct count {
  static constexpr needs need = needs::count;
  static detail::pair_counter start(const job& /*join*/) noexcept { return {}; }
};

static_assert(output_policy<count>);

}  // namespace ssjoin::output
