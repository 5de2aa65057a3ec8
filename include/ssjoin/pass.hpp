#pragma once

#include <concepts>
#include <cstdint>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/overlap_by_sum.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/measure.hpp>
#include <ssjoin/options.hpp>

namespace ssjoin {

namespace detail {

/// The first id of the range that fails `before`, which all earlier ones pass and no later one does.
template <std::predicate<set_id> Before>
set_id first_failing(id_range ids, const Before& before) {
  while (!ids.empty()) {
    const set_id middle = ids.first + ids.size() / 2;
    ids = before(middle) ? id_range{middle + 1, ids.last} : id_range{ids.first, middle};
  }
  return ids.first;
}

}  // namespace detail

/// The pairs that one run of a Filter answers for: each set of `shorter()` with each of its `partners`, which are
/// at least as long. A symmetric self-join is one pass, and any other join two, so a Filter knows nothing of sides.
/// Sizes here are those of `collection::weight_of`.
class pass {
 public:
  pass(const job& join, bool shorter_is_left, shard part) noexcept
      : sets_(&join.sets),
        similarity_(join.similarity),
        shorter_(shorter_is_left ? join.left : join.right),
        longer_(shorter_is_left ? join.right : join.left),
        part_(part),
        shorter_is_left_(shorter_is_left),
        need_(join.need) {}

  [[nodiscard]] const collection& sets() const noexcept { return *sets_; }
  [[nodiscard]] const measure& similarity() const noexcept { return similarity_; }
  [[nodiscard]] id_range shorter() const noexcept { return shorter_; }
  [[nodiscard]] id_range longer() const noexcept { return longer_; }
  [[nodiscard]] bool self() const noexcept { return shorter_ == longer_; }
  [[nodiscard]] needs need() const noexcept { return need_; }
  [[nodiscard]] bool shorter_is_left() const noexcept { return shorter_is_left_; }

  /// The overlap that a pair of these sizes needs. It never falls as either size grows.
  [[nodiscard]] std::uint32_t least_overlap(std::uint32_t shorter_size, std::uint32_t longer_size) const noexcept {
    const std::uint64_t sum = std::uint64_t{shorter_size} + longer_size;
    return by_sum_.covers(sum) ? by_sum_(sum) : by_measure(shorter_size, longer_size);
  }

  /// The least size of a partner. Of the two passes over two collections, the first takes the equal sizes.
  [[nodiscard]] std::uint32_t least_partner_size(std::uint32_t shorter_size) const noexcept {
    return self() || shorter_is_left_ ? shorter_size : shorter_size + 1;
  }

  /// Whether this shard has the pairs of this shorter set. Neighbours cost about the same, so they take turns.
  [[nodiscard]] bool owns(set_id id) const noexcept {
    return part_.count == 1 || (id - shorter_.first) % part_.count == part_.index;
  }

  /// The sets whose size lets them match this shorter set. In a self-join they all have higher ids.
  [[nodiscard]] id_range partners(set_id id) const noexcept {
    if (!owns(id)) return {};
    const std::uint32_t size = sets_->weight_of(id);
    const auto too_short = [&](set_id other) { return sets_->weight_of(other) < least_partner_size(size); };
    const auto in_reach = [&](set_id other) { return least_overlap(size, sets_->weight_of(other)) <= size; };
    const set_id first = self() ? id + 1 : detail::first_failing(longer_, too_short);
    return {first, detail::first_failing({first, longer_.last}, in_reach)};
  }

 private:
  [[nodiscard, gnu::noinline]] std::uint32_t by_measure(std::uint32_t shorter, std::uint32_t longer) const noexcept {
    return similarity_.least_overlap(shorter_is_left_ ? shorter : longer, shorter_is_left_ ? longer : shorter);
  }

  const collection* sets_;
  measure similarity_;
  detail::overlap_by_sum by_sum_{similarity_};
  id_range shorter_;
  id_range longer_;
  shard part_;
  bool shorter_is_left_;
  needs need_;
};

}  // namespace ssjoin
