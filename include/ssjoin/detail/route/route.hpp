// The one route of every join: a Source, whose Partitioners give parts; the local join of each; and an Output.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/basics/phrase.hpp>
#include <ssjoin/detail/basics/progress_meter.hpp>
#include <ssjoin/detail/partition/part.hpp>
#include <ssjoin/detail/pipeline/pipeline.hpp>
#include <ssjoin/detail/source/request.hpp>
#include <ssjoin/job.hpp>
#include <string_view>
#include <vector>

namespace ssjoin::detail {

/// The route as an Output sees it. Its calls are collective.
template <join_source Source>
struct route {
  Source& source;
  const job& whole;
  pipeline& local;
  progress_meter& progress;

  // NOLINTBEGIN(modernize-use-nodiscard): only a caller that can end the join early needs to know if it did
  /// Returns false if `visit` has.
  bool for_each_part(const request& wanted, part_visitor visit) const {
    return source.for_each_part(wanted, whole, progress, visit);
  }

  /// Gives `receive` the pairs that this rank finds, under their numbers in the whole join, until it returns false.
  bool join(const request& wanted, pair_receiver receive) const {
    return for_each_part(wanted, [&](const part& each) {
      if (each.numbers.left_rows.empty()) return local.run(each, receive);
      return local.run(
          each, [&](std::size_t worker, const found_pairs& pairs) { return receive(worker, each.numbers(pairs)); });
    });
  }
  // NOLINTEND(modernize-use-nodiscard)

  /// Which of this rank's rows are no copies. The others go to `visit`.
  template <std::invocable<std::size_t, std::uint64_t> Visit>
  [[nodiscard]] std::vector<bool> collapse_copies(std::size_t side, const measure& similarity,
                                                  const Visit& visit) const {
    std::vector<bool> distinct(source.owners(side).own(), true);
    source.for_each_copy(side, similarity, whole, progress, [&](std::size_t row, std::uint64_t original) {
      distinct[row] = false;
      visit(row, original);
    });
    return distinct;
  }
};

/// A collector whose answer takes fewer pairs than all. It has a `run(route)`, which asks for those that it needs.
template <class Collector>
concept planning_collector = requires { requires Collector::plans_its_join; };

/// For a query whose answer would be wrong, not merely partial, on some of the pairs.
inline void refuse_shards(const job& join, std::string_view output) {
  if (join.shard.count == 1) return;
  reject_argument({output, " depend on the whole join, so the number of shards must be 1, not ", join.shard.count});
}

}  // namespace ssjoin::detail
