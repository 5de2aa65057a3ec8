// The rows of an input are numbered across the ranks, and what is known of a row is kept by the rank that passed it.
#pragma once

#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <ssjoin/communicator.hpp>
#include <ssjoin/detail/exchange/exchange.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

template <on_demand Used = void>
class basic_row_owners {
 public:
  /// Collective.
  basic_row_owners(basic_workspace<Used>& space, std::uint64_t own_rows)
      : ranks_(&space.ranks), firsts_{space.tuned.first_row} {
    for (const std::uint64_t count : ranks_->gather(std::vector<std::uint64_t>{own_rows}))
      firsts_.push_back(firsts_.back() + count);
    first_ = firsts_[ranks_->rank()];
    own_ = own_rows;
  }

  [[nodiscard]] std::uint64_t first() const noexcept { return first_; }
  [[nodiscard]] std::uint64_t first_of(std::size_t rank) const noexcept { return firsts_[rank]; }
  [[nodiscard]] std::size_t own() const noexcept { return own_; }
  [[nodiscard]] std::uint64_t total() const noexcept { return firsts_.back() - firsts_.front(); }
  [[nodiscard]] bool owns(std::uint64_t row) const noexcept { return row - first_ < own_; }

  [[nodiscard]] std::size_t owner(std::uint64_t row) const noexcept {
    assert(row - firsts_.front() < total());
    // A binary search with no branch, as any would be mispredicted.
    std::size_t rank = 0;
    for (std::size_t count = firsts_.size() - 1; count > 1; count -= count / 2)
      rank += count / 2 * static_cast<std::size_t>(firsts_[rank + count / 2] <= row);
    return rank;
  }

  /// The items by the owner of their `row_of`, keeping their order.
  template <plain_data Item, std::invocable<const Item&> Row>
  [[nodiscard]] std::vector<std::vector<Item>> by_owner(const std::vector<Item>& items, const Row& row_of) const {
    std::vector<std::vector<Item>> lists(ranks_->size());
    for (const Item& item : items) lists[owner(row_of(item))].push_back(item);
    return lists;
  }

  /// Collective. For each of the rows, what `value_of(place)` gives on its owner, where it has that place.
  template <std::invocable<std::size_t> Value>
  [[nodiscard]] std::vector<std::uint64_t> ask(std::vector<std::uint64_t> rows, const Value& value_of) const {
    auto lists = ranks_->send_lists(by_owner(rows, [](std::uint64_t row) { return row; }));
    for (std::vector<std::uint64_t>& list : lists) {
      for (std::uint64_t& row : list) row = value_of(row - first_);
    }
    lists = ranks_->send_lists(std::move(lists));
    std::vector<std::size_t> next(lists.size());
    for (std::uint64_t& row : rows) {
      const std::size_t rank = owner(row);
      row = lists[rank][next[rank]++];
    }
    return rows;
  }

 private:
  communicator* ranks_;
  std::vector<std::uint64_t> firsts_;
  std::uint64_t first_;
  std::size_t own_;
};

using row_owners = basic_row_owners<>;

}  // namespace ssjoin::detail
