// Clusters around kept rows. If the pairs fit in memory, one join settles all. Otherwise rows take turns in blocks: a
// join within the block shows which of them are kept, and those then claim their matches among the rows still to come.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/communicator.hpp>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/output/copy_classes.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/linkage.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

template <on_demand Used = void>
class leader_finder {
 public:
  static constexpr std::uint64_t bytes_of_row = 48;
  static constexpr std::uint64_t bytes_of_pair = 32;

  /// It holds at most `capacity` pairs. Copies are left out of the joins. An `order` has each row once, or is empty.
  leader_finder(const copy_classes<Used>& classes, linkage kind, std::span<const std::uint32_t> order,
                std::size_t capacity, communicator& ranks)
      : classes_(classes),
        ranks_(ranks),
        by_matches_(kind == linkage::butina),
        capacity_(std::max<std::size_t>(capacity, 1)),
        rows_(classes.rows()),
        order_(order),
        turns_(order.size(), nobody) {
    if (order.empty()) waiting_ = classes.firsts();
    for (std::uint32_t turn = 0; turn < order.size(); ++turn) {
      const std::uint32_t original = classes.original(order[turn]);
      if (turns_[original] != nobody) continue;
      turns_[original] = turn;
      waiting_.push_back(original);
    }
  }

  /// Collective. For each of this rank's rows, the kept row that names its cluster.
  template <join_source Source>
  std::vector<std::uint64_t> run(const route<Source>& way) {
    request wanted{.similarity = way.whole.similarity.either_way(),
                   .reserved = capacity_ * bytes_of_pair,
                   .rows = rows_.size(),
                   .bytes_of_row = bytes_of_row,
                   .share = 0.875};
    const auto join = [&](std::span<const std::uint32_t> left, std::span<const std::uint32_t> right,
                          pair_receiver receive) {
      const std::vector<bool> own_left = classes_.own_among(left);
      const std::vector<bool> own_right = classes_.own_among(right);
      wanted.left = &own_left;
      wanted.right = &own_right;
      wanted.across = !right.empty();
      way.join(wanted, receive);
      wanted.share /= 8;
    };
    bool tallies = by_matches_;
    for (std::size_t block_size = waiting_.size(); !waiting_.empty();) {
      row_list block(waiting_.begin(),
                     waiting_.begin() + static_cast<std::ptrdiff_t>(std::min(block_size, waiting_.size())));
      fixed_array<padded<plain_list<std::uint64_t>>> stores(way.whole.workers);
      stored_ = 0;
      join(block, {},
           [&](std::size_t worker, const found_pairs& pairs) { return keep(pairs, tallies, stores[worker].value); });
      if (std::exchange(tallies, false)) order_by_matches(block);
      if (ranks_.sum(stored_) > capacity_) {
        block_size = block.size() / 4 + 1;
        continue;
      }
      settle(block, stores);
      waiting_.erase(waiting_.begin(), waiting_.begin() + std::ssize(block));
      if (waiting_.empty()) break;
      drop_claimed(block);
      join(block, waiting_, [&](std::size_t, const found_pairs& pairs) {
        pairs.for_each_pair(
            [this](std::uint64_t kept, std::uint64_t row) { claim(row, static_cast<std::uint32_t>(kept)); });
        return true;
      });
      merge_claims();
      drop_claimed(waiting_);
      block_size *= 2;
    }
    return labels();
  }

 private:
  static constexpr std::uint32_t nobody = ~std::uint32_t{0};

  struct row_state {
    std::atomic<std::uint32_t> matches{0};
    std::atomic<std::uint32_t> leader{nobody};
  };

  [[nodiscard]] std::uint32_t count_of(std::uint64_t row) const noexcept {
    return static_cast<std::uint32_t>(classes_[row].size());
  }

  /// Of a row and its copies, the one whose turn comes first.
  [[nodiscard]] std::uint32_t first_in_order(std::uint64_t row) const noexcept {
    if (!order_.empty()) return order_[turns_[row]];
    return by_matches_ ? classes_[row].back() : classes_[row].front();
  }

  /// Rows are taken in the order of this.
  [[nodiscard]] std::uint64_t turn_of(std::uint64_t row) const noexcept {
    if (!order_.empty()) return turns_[row];
    return by_matches_ ? ~(std::uint64_t{rows_[row].matches + count_of(row)} << 32 | first_in_order(row)) : row;
  }

  /// Returns false if the rest of the join is of no use.
  bool keep(const found_pairs& pairs, bool tallies, plain_list<std::uint64_t>& store) {
    const bool fits = (stored_ += pairs.size()) <= capacity_;
    if (!fits && !tallies) return false;
    pairs.for_each_pair([&](std::uint64_t one, std::uint64_t other) {
      if (fits) store.push_back(one << 32 | other);
      if (!tallies) return;
      rows_[one].matches.fetch_add(count_of(other), std::memory_order_relaxed);
      rows_[other].matches.fetch_add(count_of(one), std::memory_order_relaxed);
    });
    return true;
  }

  /// The block is all the rows.
  void order_by_matches(row_list& block) {
    std::vector<std::uint64_t> matches(block.size());
    for (std::size_t at = 0; at < block.size(); ++at) matches[at] = rows_[block[at]].matches;
    ranks_.reduce(matches, communicator::reduction::sum);
    for (std::size_t at = 0; at < block.size(); ++at)
      rows_[block[at]].matches = static_cast<std::uint32_t>(matches[at]);
    buffer<std::uint32_t> scratch;
    radix_sort(std::span(block), scratch, [this](std::uint32_t row) { return turn_of(row); });
    waiting_ = block;
  }

  /// Goes through the pairs by the turn of their earlier row, which by then is known to be kept or not.
  void settle(const row_list& block, fixed_array<padded<plain_list<std::uint64_t>>>& stores) {
    buffer<std::uint32_t> place(rows_.size());
    for (std::uint32_t at = 0; at < block.size(); ++at) place[block[at]] = at;
    std::vector<std::uint64_t> pairs;
    pairs.reserve(stored_);
    for (auto& [own] : stores) {
      for (const std::uint64_t pair : std::exchange(own, {})) {
        const auto [earlier, later] = std::minmax(place[pair >> 32], place[pair & nobody]);
        pairs.push_back(std::uint64_t{earlier} << 32 | later);
      }
    }
    pairs = ranks_.gather(std::move(pairs));
    buffer<std::uint64_t> scratch;
    radix_sort(std::span(pairs), scratch, [](std::uint64_t pair) { return pair >> 32; });
    for (const std::uint64_t pair : pairs) {
      const std::uint32_t earlier = block[pair >> 32];
      row_state& later = rows_[block[pair & nobody]];
      if (rows_[earlier].leader == nobody && later.leader == nobody)
        later.leader.store(earlier, std::memory_order_relaxed);
    }
  }

  void claim(std::uint64_t row, std::uint32_t kept) noexcept {
    std::atomic<std::uint32_t>& leader = rows_[row].leader;
    std::uint32_t seen = leader.load(std::memory_order_relaxed);
    while ((seen == nobody || turn_of(kept) < turn_of(seen)) &&
           !leader.compare_exchange_weak(seen, kept, std::memory_order_relaxed)) {
    }
  }

  void merge_claims() {
    std::vector<std::uint64_t> claims;
    for (const std::uint32_t row : waiting_) {
      if (rows_[row].leader != nobody) claims.push_back(std::uint64_t{row} << 32 | rows_[row].leader);
    }
    for (const std::uint64_t each : ranks_.gather(std::move(claims)))
      claim(each >> 32, static_cast<std::uint32_t>(each));
  }

  void drop_claimed(row_list& rows) const {
    std::erase_if(rows, [this](std::uint32_t row) { return rows_[row].leader != nobody; });
  }

  [[nodiscard]] std::vector<std::uint64_t> labels() const {
    std::vector<std::uint64_t> all(classes_.owners.own());
    for (std::size_t row = 0; row < all.size(); ++row) {
      const std::uint32_t original = classes_.original(classes_.owners.first() + row);
      const std::uint32_t leader = rows_[original].leader;
      all[row] = first_in_order(leader == nobody ? original : leader);
    }
    return all;
  }

  const copy_classes<Used>& classes_;
  communicator& ranks_;
  bool by_matches_;
  std::size_t capacity_;
  fixed_array<row_state> rows_;
  std::span<const std::uint32_t> order_;
  /// For a row that is no copy, the first place in `order_` of it and its copies.
  std::vector<std::uint32_t> turns_;
  /// The rows that are not settled, in their order once that is known.
  row_list waiting_;
  std::atomic<std::uint64_t> stored_{0};
};

}  // namespace ssjoin::detail
