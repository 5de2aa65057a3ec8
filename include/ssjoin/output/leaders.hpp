#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/output/leader_finder.hpp>
#include <ssjoin/detail/route/route.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/linkage.hpp>
#include <ssjoin/policies.hpp>
#include <stdexcept>
#include <utility>
#include <vector>

namespace ssjoin::detail {

template <on_demand Used = void>
class leader_collector {
 public:
  static constexpr bool plans_its_join = true;

  leader_collector(const job& join, linkage kind, std::size_t capacity, std::span<const std::uint32_t> order) noexcept
      : job_(join), kind_(kind), capacity_(capacity), order_(order) {}

  template <join_source Source>
  void run(const route<Source>& way) {
    using finder = leader_finder<Used>;
    const std::uint64_t rows = job_.left.size();
    const std::size_t capacity =
        way.source.space().capacity_for(std::min<std::uint64_t>(capacity_, rows * rows), finder::bytes_of_pair);
    way.source.space().check_capacity(rows, finder::bytes_of_row);
    const copy_classes<Used> classes(way, 0, job_.similarity);
    labels_ = finder(classes, kind_, order_, capacity, way.source.space().ranks).run(way);
  }

  static void add(std::size_t /*worker*/, const found_pairs& /*pairs*/) {
    throw std::logic_error("output::leaders plans its own join, so no other Output can wrap it");
  }

  std::vector<std::uint64_t> finish() { return std::move(labels_); }

 private:
  const job& job_;
  linkage kind_;
  std::size_t capacity_;
  std::span<const std::uint32_t> order_;
  std::vector<std::uint64_t> labels_;
};

}  // namespace ssjoin::detail

namespace ssjoin::output {

/// Clusters of a self-join in which every row matches the kept row that names it, and no two kept rows match. Returns
/// that row for each, in a `std::vector<std::uint64_t>`. Memory is proportional to the rows.
/// Throws `std::invalid_argument` for two inputs, or for a shard.
struct leaders {
  static constexpr needs need = needs::pairs;
  /// `leader` or `butina`.
  linkage kind = linkage::leader;
  /// The most pairs to hold at once, or 0 for four million and sixteen a row. Fewer take more rounds of joining.
  std::size_t room = 0;
  /// For `leader`: each row once, in the order in which they are taken. By default that is their own order.
  std::span<const std::uint32_t> order{};

  template <detail::on_demand Used = void>
  [[nodiscard]] detail::leader_collector<Used> start(const job& join) const {
    if (kind == linkage::single) throw std::invalid_argument("single linkage has no leaders: use output::clusters");
    if (!join.self()) throw std::invalid_argument("clusters need a self-join, but this join has two inputs");
    detail::refuse_shards(join, "clusters");
    std::vector<bool> listed(order.size());
    for (const std::uint32_t row : order) {
      if (kind != linkage::leader || order.size() != join.left.size() || row >= order.size() || listed[row])
        throw std::invalid_argument("an order must have each row once, and is for leader linkage alone");
      listed[row] = true;
    }
    return {join, kind, room != 0 ? room : 16 * std::size_t{join.left.size()} + (std::size_t{1} << 22), order};
  }
};

}  // namespace ssjoin::output
