// Applies a `keep_order`. Sort keys may lie in a file or on another rank, so they are compared a few bytes at a time,
// as in an MSD radix sort, and only a number for each row is held.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <ssjoin/communicator.hpp>
#include <ssjoin/detail/basics/function_ref.hpp>
#include <ssjoin/detail/exchange/row_owners.hpp>
#include <ssjoin/keep_order.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// Seven bytes of a key, and then how many it has from there on, up to eight.
struct key_digit {
  static constexpr std::size_t bytes = 7;

  static std::uint64_t of(std::string_view key, std::size_t depth) noexcept {
    if (key.empty()) return ~std::uint64_t{0};
    key.remove_prefix(std::min(key.size(), depth * bytes));
    std::uint64_t digit = 0;
    for (std::size_t at = 0; at < bytes; ++at)
      digit = digit << 8 | (at < key.size() ? static_cast<unsigned char>(key[at]) : 0U);
    return digit << 8 | std::min(key.size(), bytes + 1);
  }

  static bool goes_on(std::uint64_t digit) noexcept { return (digit & 0xFF) == bytes + 1; }
};

/// Collective. The rows of all ranks, in that order.
inline std::vector<std::uint32_t> rows_in_order(const keep_order& order, const row_owners& owners,
                                                communicator& ranks) {
  std::vector<std::uint32_t> rows(owners.total());
  std::iota(rows.begin(), rows.end(), 0U);
  if (order.rule == keep_rule::last) std::reverse(rows.begin(), rows.end());
  using stretch = std::pair<std::uint32_t, std::uint32_t>;
  std::vector<stretch> tied;
  if (has_sort_keys(order.rule)) tied.emplace_back(0, static_cast<std::uint32_t>(rows.size()));
  for (std::size_t depth = 0; !tied.empty(); ++depth) {
    std::vector<std::uint64_t> digits(owners.own());
    for (std::size_t row = 0; row < digits.size(); ++row) digits[row] = key_digit::of(order.key_of(row), depth);
    digits = ranks.gather(std::move(digits));
    for (const auto& [first, last] : std::exchange(tied, {})) {
      std::sort(rows.data() + first, rows.data() + last, [&](std::uint32_t one, std::uint32_t other) {
        return std::pair(digits[one], one) < std::pair(digits[other], other);
      });
      for (std::uint32_t start = first, end = first; start < last; start = end) {
        while (end < last && digits[rows[end]] == digits[rows[start]]) ++end;
        if (end - start > 1 && key_digit::goes_on(digits[rows[start]])) tied.emplace_back(start, end);
      }
    }
  }
  return rows;
}

/// Names each cluster by its member that comes first in an order. Its calls are collective.
class cluster_renamer {
 public:
  static constexpr std::uint64_t bytes_of_row = 17;

  cluster_renamer(std::vector<std::uint64_t> labels, const row_owners& owners, communicator& ranks)
      : labels_(std::move(labels)),
        owners_(owners),
        ranks_(ranks),
        most_rows_(ranks.reduced(labels_.size(), communicator::reduction::max)),
        competing_(labels_.size()) {}

  std::vector<std::uint64_t> rename(const keep_order& order) && {
    for (std::size_t row = 0; row < labels_.size(); ++row) competing_[row] = labels_[row] != owners_.first() + row;
    find_least([](std::size_t) { return std::uint64_t{0}; });
    for (std::size_t row = 0; row < labels_.size(); ++row) competing_[row] = competing_[row] || least_[row] == 0;
    const std::vector<bool> members = competing_;
    bool undecided = has_sort_keys(order.rule);
    for (std::size_t depth = 0; std::exchange(undecided, false); ++depth) {
      const auto digit_of = [&](std::size_t row) { return key_digit::of(order.key_of(row), depth); };
      find_least(digit_of);
      tell_least([&](std::size_t row, std::uint64_t least) {
        competing_[row] = digit_of(row) == least;
        undecided = undecided || key_digit::goes_on(least);
      });
      undecided = ranks_.any(undecided);
    }
    const std::uint64_t reversed = order.rule == keep_rule::last ? ~std::uint64_t{0} : 0;
    find_least([&](std::size_t row) { return (owners_.first() + row) ^ reversed; });
    competing_ = members;
    tell_least([&](std::size_t row, std::uint64_t least) { labels_[row] = least ^ reversed; });
    return std::move(labels_);
  }

 private:
  struct bid {
    std::uint64_t label;
    std::uint64_t value;
  };

  /// As many times on every rank, so that the messages stay short.
  void for_each_batch(function_ref<void(const std::vector<std::size_t>&)> visit) const {
    constexpr std::size_t batch_rows = std::size_t{1} << 15;
    for (std::size_t first = 0; first < most_rows_; first += batch_rows) {
      std::vector<std::size_t> rows;
      for (std::size_t row = first; row < std::min(first + batch_rows, labels_.size()); ++row) {
        if (competing_[row]) rows.push_back(row);
      }
      visit(rows);
    }
  }

  /// The row that names a cluster learns the least value of its competing rows.
  void find_least(function_ref<std::uint64_t(std::size_t)> value_of) {
    least_.assign(labels_.size(), ~std::uint64_t{0});
    for_each_batch([&](const std::vector<std::size_t>& rows) {
      std::vector<std::vector<bid>> bids(ranks_.size());
      for (const std::size_t row : rows) bids[owners_.owner(labels_[row])].push_back({labels_[row], value_of(row)});
      for (const std::vector<bid>& of_rank : ranks_.send_lists(std::move(bids))) {
        for (const auto& [label, value] : of_rank)
          least_[label - owners_.first()] = std::min(least_[label - owners_.first()], value);
      }
    });
  }

  void tell_least(function_ref<void(std::size_t, std::uint64_t)> tell) const {
    for_each_batch([&](const std::vector<std::size_t>& rows) {
      std::vector<std::uint64_t> values(rows.size());
      for (std::size_t at = 0; at < rows.size(); ++at) values[at] = labels_[rows[at]];
      values = owners_.ask(std::move(values), [this](std::size_t row) { return least_[row]; });
      for (std::size_t at = 0; at < rows.size(); ++at) tell(rows[at], values[at]);
    });
  }

  std::vector<std::uint64_t> labels_;
  const row_owners& owners_;
  communicator& ranks_;
  std::uint64_t most_rows_;
  std::vector<bool> competing_;
  std::vector<std::uint64_t> least_;
};

}  // namespace ssjoin::detail
