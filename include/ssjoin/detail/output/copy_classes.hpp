// For the Outputs that take rows in one order, whose state every rank holds for the rows of all.
#pragma once

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/exchange/row_owners.hpp>
#include <ssjoin/detail/route/route.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// The rows of one input, each with its copies. Such a class goes by the number of its first row.
template <on_demand Used = void>
class copy_classes {
 public:
  /// Collective.
  template <join_source Source>
  copy_classes(const route<Source>& way, std::size_t side, const measure& similarity)
      : owners(way.source.owners(side)) {
    originals_.resize(owners.own());
    std::iota(originals_.begin(), originals_.end(), static_cast<std::uint32_t>(owners.first()));
    distinct = way.collapse_copies(side, similarity, [&](std::size_t row, std::uint64_t original) {
      originals_[row] = static_cast<std::uint32_t>(original);
    });
    originals_ = way.source.space().ranks.gather(std::move(originals_));
    starts_.assign(rows() + 2, 0);
    for (const std::uint32_t original : originals_) ++starts_[original + 2];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    members_.resize(rows());
    for (std::uint32_t row = 0; row < rows(); ++row) members_[starts_[originals_[row] + 1]++] = row;
  }

  /// Of all ranks.
  [[nodiscard]] std::size_t rows() const noexcept { return originals_.size(); }
  [[nodiscard]] std::uint32_t original(std::size_t row) const noexcept { return originals_[row]; }

  /// Ascending. Empty for a row that is a copy.
  std::span<const std::uint32_t> operator[](std::size_t row) const noexcept {
    return {members_.data() + starts_[row], members_.data() + starts_[row + 1]};
  }

  [[nodiscard]] row_list firsts() const {
    row_list found;
    for (std::uint32_t row = 0; row < rows(); ++row) {
      if (originals_[row] == row) found.push_back(row);
    }
    return found;
  }

  /// Which of this rank's rows are among these.
  [[nodiscard]] std::vector<bool> own_among(std::span<const std::uint32_t> some) const {
    std::vector<bool> chosen(owners.own());
    for (const std::uint32_t row : some) {
      if (owners.owns(row)) chosen[row - owners.first()] = true;
    }
    return chosen;
  }

  basic_row_owners<Used> owners;
  /// Which of this rank's rows are no copies.
  std::vector<bool> distinct;

 private:
  std::vector<std::uint32_t> originals_;
  std::vector<std::uint32_t> starts_;
  std::vector<std::uint32_t> members_;
};

}  // namespace ssjoin::detail
