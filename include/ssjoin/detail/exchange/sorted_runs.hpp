// An external merge sort of items that are about left rows. Each goes to the owner of its row.
#pragma once

#include <algorithm>
#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/exchange/exchange.hpp>
#include <ssjoin/detail/exchange/row_owners.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// `Before` must put the items in the order of their member `left` first.
template <plain_data Item, std::predicate<const Item&, const Item&> Before, on_demand Used = void>
class sorted_runs {
 public:
  sorted_runs(basic_workspace<Used>& space, basic_row_owners<Used> owners, Before before)
      : owners_(std::move(owners)), before_(std::move(before)), runs_(space, 1) {}

  /// Any thread may call it.
  void add(std::span<const Item> run) {
    assert(std::is_sorted(run.begin(), run.end(), before_));
    while (!run.empty()) {
      // Not before the loop: an empty run must not make a small join ask the machine for its memory.
      const std::size_t longest = runs_.space().for_buffers() / sizeof(Item) + 1;
      const std::size_t rank = owners_.owner(run.front().left);
      const std::span<const Item> some = run.first(std::min(run.size(), longest));
      const auto goes_there = [&](const Item& item) { return owners_.owner(item.left) == rank; };
      const std::span<const Item> piece(some.begin(), std::partition_point(some.begin(), some.end(), goes_there));
      runs_.append(rank, 0, bytes_of(piece));
      run = run.subspan(piece.size());
    }
  }

  /// For one thread. If this stays the only run, it is never copied.
  void add_or_hold(std::vector<Item> run) {
    add(std::exchange(held_, {}));
    runs_[0].empty() && runs_.space().ranks.size() == 1 ? void(held_ = std::move(run)) : add(run);
  }

  /// Whether `next` gives the one run as it was added.
  [[nodiscard]] bool holds_all() const noexcept { return runs_[0].empty(); }

  /// Collective, once all is added. Returns how many items this rank has.
  std::uint64_t deliver() {
    runs_.deliver();
    std::uint64_t items = held_.size();
    cursors_ = std::vector<cursor>(runs_[0].size());
    for (std::size_t at = 0; at < cursors_.size(); ++at) {
      items += runs_[0][at].size / sizeof(Item);
      cursors_[at].run = runs_[0][at];
      refill(cursors_[at]);
      heap_.push_back(&cursors_[at]);
    }
    std::make_heap(heap_.begin(), heap_.end(), later());
    return items;
  }

  /// The next items in order. Empty at the end.
  std::vector<Item> next() {
    if (holds_all()) return std::exchange(held_, {});
    std::vector<Item> items;
    const std::size_t most = runs_.space().for_buffers() / sizeof(Item) + 1;
    while (items.size() < most && !heap_.empty()) {
      std::pop_heap(heap_.begin(), heap_.end(), later());
      cursor& first = *heap_.back();
      items.push_back(first.ready.front());
      first.ready = first.ready.subspan(1);
      if (first.ready.empty()) refill(first);
      first.ready.empty() ? heap_.pop_back() : std::push_heap(heap_.begin(), heap_.end(), later());
    }
    return items;
  }

 private:
  struct cursor {
    bucket_run run{};
    std::size_t read = 0;
    std::span<const Item> ready;
    spool::scratch scratch;
  };

  [[nodiscard]] auto later() const noexcept {
    return [this](const cursor* one, const cursor* other) { return before_(other->ready.front(), one->ready.front()); };
  }

  void refill(cursor& own) const {
    constexpr std::size_t fewest = 16;
    const std::size_t most = std::max(2 * runs_.space().for_buffers() / sizeof(Item) / cursors_.size(), fewest);
    own.ready = runs_.template read<Item>(own.run, own.scratch, own.read, most);
    own.read += own.ready.size();
  }

  basic_row_owners<Used> owners_;
  Before before_;
  basic_exchange<Used> runs_;
  std::vector<Item> held_;
  std::vector<cursor> cursors_;
  std::vector<cursor*> heap_;
};

}  // namespace ssjoin::detail
