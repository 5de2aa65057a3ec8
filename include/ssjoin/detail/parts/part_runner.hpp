#pragma once

#include <ssjoin/collection.hpp>
#include <ssjoin/detail/parts/row_groups.hpp>
#include <ssjoin/detail/parts/subjob.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/measure.hpp>
#include <ssjoin/policies.hpp>
#include <stdexcept>
#include <string>
#include <string_view>

namespace ssjoin::detail {

/// Runs a join for its collector. A collector that can do with fewer pairs than all has a member `steer`, which is
/// given this object and asks for the parts that it wants.
class part_runner {
 public:
  part_runner(const job& whole, const row_groups& groups, const job_runner& runner) noexcept
      : whole_(whole), groups_(groups), runner_(runner) {}

  [[nodiscard]] const row_groups& groups() const noexcept { return groups_; }

  /// Returns false if the collector ended the join early.
  template <output_collector Collector>
  bool run_for(Collector& collector) const {
    if constexpr (requires { collector.steer(*this); }) {
      collector.steer(*this);
      return true;
    } else {
      return groups_.run(whole_, 1, runner_);
    }
  }

  /// Sends the collector the pairs of the chosen sets that reach `similarity`, unless it says to stop. In a
  /// self-join, both sides may be chosen from the one input, if no set is on both.
  [[nodiscard]] bool run(const chosen_sets& chosen, const measure& similarity, double share) const {
    if (chosen.pairs() == 0) return true;
    const auto run_with_measure = [&](job part) {
      part.similarity = similarity;
      return groups_.run(part, share, runner_);
    };
    if (chosen.left.size() == whole_.left.size() && (chosen.self || chosen.right.size() == whole_.right.size())) {
      return run_with_measure(whole_);
    }
    const collection sets(gather(whole_.sets, chosen, whole_.team));
    return run_with_measure(subjob(whole_, sets, chosen));
  }

 private:
  const job& whole_;
  const row_groups& groups_;
  const job_runner& runner_;
};

/// For an Output whose answer would be wrong, not merely partial, on some of the pairs.
inline void refuse_shards(const job& join, std::string_view output) {
  if (join.shard.count == 1) return;
  throw std::invalid_argument(std::string(output) +
                              " depend on the whole join, so the number of shards must be 1, not " +
                              std::to_string(join.shard.count));
}

}  // namespace ssjoin::detail
