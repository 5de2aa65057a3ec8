#pragma once

#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/source/record_source.hpp>
#include <ssjoin/detail/source/set_source.hpp>
#include <utility>
#include <variant>

namespace ssjoin::detail {

/// Either kind of Source, chosen at run time.
class any_source {
 public:
  static constexpr bool distributed = true;

  explicit any_source(record_store store) : kind_(std::in_place_type<record_source>, std::move(store)) {}
  /// So many of the sets were left empty, as they can match nothing.
  any_source(const collection& sets, id_range left, id_range right, const row_groups& groups, workspace& space,
             std::uint64_t pruned)
      : kind_(std::in_place_type<set_source<>>, sets, left, right, groups, &space), pruned_(pruned) {}

  /// Whether it leaves every join whole, in this process.
  [[nodiscard]] bool in_memory() const noexcept { return kind_.index() == 0; }

  [[nodiscard]] const collection& sets() const {
    return std::visit([](const auto& own) -> const collection& { return own.sets(); }, kind_);
  }
  [[nodiscard]] bool self() const {
    return std::visit([](const auto& own) { return own.self(); }, kind_);
  }
  [[nodiscard]] id_range ids(std::size_t side) const {
    return std::visit([&](const auto& own) { return own.ids(side); }, kind_);
  }
  [[nodiscard]] workspace& space() const {
    return std::visit([](const auto& own) -> workspace& { return own.space(); }, kind_);
  }
  [[nodiscard]] row_owners owners(std::size_t side) const {
    return std::visit([&](const auto& own) { return own.owners(side); }, kind_);
  }

  [[nodiscard]] std::uint64_t weight_unit() const {
    return in_memory() ? sets().weight_unit() : std::get<1>(kind_).weight_unit();
  }

  bool for_each_part(const request& wanted, const job& whole, progress_meter& progress, part_visitor visit) const {
    if (in_memory()) whole.stats.route.pruned = pruned_;
    return std::visit([&](const auto& own) { return own.for_each_part(wanted, whole, progress, visit); }, kind_);
  }

  void for_each_copy(std::size_t side, const measure& similarity, const job& whole, progress_meter& progress,
                     copy_visitor visit) const {
    std::visit([&](const auto& own) { own.for_each_copy(side, similarity, whole, progress, visit); }, kind_);
  }

 private:
  std::variant<set_source<>, record_source> kind_;
  std::uint64_t pruned_ = 0;
};

static_assert(join_source<any_source>);

}  // namespace ssjoin::detail
