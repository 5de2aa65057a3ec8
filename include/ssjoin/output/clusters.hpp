#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <ssjoin/detail/basics/union_find.hpp>
#include <ssjoin/detail/exchange/components.hpp>
#include <ssjoin/detail/output/large_group_clusters.hpp>
#include <ssjoin/detail/output/part_clusters.hpp>
#include <ssjoin/detail/route/route.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/policies.hpp>
#include <stdexcept>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// If the labels are `Stored`, it returns them as `row_numbers`, which need not fit in memory.
template <on_demand Used = void, bool Stored = false>
class cluster_collector {
 public:
  static constexpr bool plans_its_join = true;

  explicit cluster_collector(const job& join) noexcept : job_(join) {}

  /// Copies match the same rows, so only one of them is joined. Each part is boiled down to a link for each row.
  template <join_source Source>
  void run(const route<Source>& way) {
    const basic_row_owners<Used> owners = way.source.owners(0);
    // A vector of them is filled while the stored ones still take their share.
    if (!Stored) way.source.space().check_capacity(owners.own(), 12);
    components<Used> clusters(way.source.space(), owners, job_.team);
    const std::vector<bool> distinct = way.collapse_copies(
        0, job_.similarity,
        [&](std::size_t row, std::uint64_t original) { clusters.link(owners.first() + row, original); });
    const auto link_part = [&](const part& each) {
      union_find joined(rows_of(each.join));
      part_clusters<Used>(each, way.local, joined).find();
      for (std::size_t at = 0; at < joined.size(); ++at) {
        if (joined.root(at) != at) clusters.link(each.row_at(at), each.row_at(joined.root(at)));
      }
      return true;
    };
    std::vector<bool> postponed;
    way.for_each_part({.similarity = job_.similarity.either_way(), .left = &distinct, .postponed = &postponed},
                      link_part);
    if constexpr (Source::distributed)
      large_group_clusters<Source, Used>(way, clusters, link_part).find(std::move(postponed));
    labels_ = clusters.labels();
  }

  void add(std::size_t /*worker*/, const found_pairs& pairs) { unite_pairs(job_, pairs, joined()); }

  auto finish() {
    row_numbers labels = labels_ ? std::move(*labels_) : row_numbers(joined().roots(0));
    if constexpr (Stored) {
      return labels;
    } else {
      return std::move(labels).to_vector();
    }
  }

 private:
  static std::uint32_t rows_of(const job& join) noexcept {
    return join.left.size() + (join.self() ? 0 : join.right.size());
  }

  union_find& joined() {
    std::call_once(made_, [this] { joined_ = union_find(rows_of(job_)); });
    return joined_;
  }

  const job& job_;
  std::once_flag made_;
  union_find joined_{0};
  std::optional<row_numbers> labels_;
};

/// `output::clusters` for a self-join of any number of rows.
struct stored_clusters {
  static constexpr needs need = needs::pairs;
  static constexpr bool any_row_count = true;

  template <on_demand Used = void>
  static cluster_collector<Used, true> start(const job& join) {
    refuse_shards(join, "clusters");
    return cluster_collector<Used, true>(join);
  }
};

}  // namespace ssjoin::detail

namespace ssjoin::output {

/// The connected components of a self-join. Returns a `std::vector<std::uint64_t>` that has, for each row, the lowest
/// position in its cluster. No pair is stored. Throws `std::invalid_argument` for two inputs, or for a shard.
struct clusters {
  static constexpr needs need = needs::pairs;
  static constexpr bool any_row_count = true;

  template <detail::on_demand Used = void>
  static detail::cluster_collector<Used> start(const job& join) {
    if (!join.self()) throw std::invalid_argument("clusters need a self-join, but this join has two inputs");
    detail::refuse_shards(join, "clusters");
    return detail::cluster_collector<Used>(join);
  }
};

}  // namespace ssjoin::output
