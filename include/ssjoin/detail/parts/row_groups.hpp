#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <ssjoin/detail/run_join.hpp>
#include <ssjoin/job.hpp>

namespace ssjoin::detail {

/// Sends a job through the joiner's policies to the one collector of the join, and returns false if that ended it
/// early. `share` is how much of the join the job is. A `stand_in` that is not empty takes the Filter's place.
using job_runner = std::function<bool(const job& part, double share, const filter_function& stand_in)>;

/// The group of each row of one input, by position. With no codes, all are in group 0.
struct group_codes {
  std::span<const std::uint32_t> codes;

  std::uint32_t operator()(std::uint64_t position) const noexcept { return codes.empty() ? 0 : codes[position]; }
};

/// Which rows may pair: those of one group. Without keys there is only one.
class row_groups {
 public:
  row_groups() = default;
  row_groups(const row_groups&) = delete;
  row_groups& operator=(const row_groups&) = delete;
  virtual ~row_groups() = default;

  [[nodiscard]] virtual std::size_t count() const noexcept { return 1; }
  [[nodiscard]] virtual group_codes left() const noexcept { return {}; }
  [[nodiscard]] virtual group_codes right() const noexcept { return {}; }

  /// Finds the pairs of a job that lie within a group.
  [[nodiscard]] virtual bool run(const job& join, double share, const job_runner& runner) const {
    return runner(join, share, {});
  }
};

}  // namespace ssjoin::detail
