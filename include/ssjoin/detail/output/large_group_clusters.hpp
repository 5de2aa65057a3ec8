// The clusters of a group of candidates that is far larger than memory. To join all its blocks with each other would
// take the square of its size. But if it is pages from a few templates, a sample matches nearly all, and then only
// pairs from two clusters need be sought.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <numeric>
#include <utility>
#include <vector>

#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/exchange/components.hpp>
#include <ssjoin/detail/route/route.hpp>

namespace ssjoin::detail {

/// Its calls are collective.
template <join_source Source, on_demand Used = void>
class large_group_clusters {
 public:
  /// `link_part` adds the matches of a part to the `clusters`.
  large_group_clusters(const route<Source>& way, components<Used>& clusters, part_visitor link_part)
      : way_(way),
        ranks_(way.source.space().ranks),
        owners_(way.source.owners(0)),
        clusters_(clusters),
        link_part_(link_part) {}

  /// The rows are what the Source has postponed.
  void find(std::vector<bool> rows) {
    const std::uint64_t pruned = way_.whole.stats.route.pruned;
    for (std::uint64_t total = 0; (total = count(rows)) != 0;) {
      rows.resize(owners_.own());
      const std::uint64_t every = std::max<std::uint64_t>(total / cost::parts::sampled_rows, 8);
      const std::vector<bool> sample =
          chosen([&](std::size_t row) { return rows[row] && mix(mix(owners_.first() + row + total)) % every == 0; });
      join_within(sample, nullptr);
      join_across(sample, chosen([&](std::size_t row) { return rows[row] && !sample[row]; }));
      join_between(0, number_clusters(rows, sample));
      const std::vector<bool> rest = numbered(0, 1);
      numbers_ = {};
      rows.clear();
      // The rest may have smaller templates, if these were any.
      join_within(rest, 4 * count(rest) <= 3 * total ? &rows : nullptr);
    }
    way_.whole.stats.route.pruned = pruned;
  }

 private:
  static constexpr std::uint64_t not_in_group = ~std::uint64_t{0};

  template <std::predicate<std::size_t> Wanted>
  [[nodiscard]] std::vector<bool> chosen(const Wanted& wanted) const {
    std::vector<bool> rows(owners_.own());
    for (std::size_t row = 0; row < rows.size(); ++row) rows[row] = wanted(row);
    return rows;
  }

  [[nodiscard]] std::vector<bool> numbered(std::size_t first, std::size_t last) const {
    return chosen([&](std::size_t row) { return numbers_[row] - first < last - first; });
  }

  [[nodiscard]] std::uint64_t count(const std::vector<bool>& rows) const {
    return ranks_.sum(static_cast<std::uint64_t>(std::count(rows.begin(), rows.end(), true)));
  }

  void join(request wanted) {
    wanted.share = way_.progress.make_room(0.25);
    way_.for_each_part(wanted, link_part_);
  }

  void join_within(const std::vector<bool>& rows, std::vector<bool>* postponed) {
    if (count(rows) > 1)
      join({.similarity = way_.whole.similarity.either_way(), .left = &rows, .postponed = postponed});
  }

  void join_across(const std::vector<bool>& left, const std::vector<bool>& right) {
    if (count(left) != 0 && count(right) != 0)
      join({.similarity = way_.whole.similarity.either_way(), .left = &left, .right = &right, .across = true});
  }

  /// Finds the pairs of rows with different numbers.
  void join_between(std::size_t first, std::size_t last) {
    if (last - first < 2) return;
    const std::size_t middle = first == 0 ? 1 : std::midpoint(first, last);
    join_across(numbered(first, middle), numbered(middle, last));
    join_between(first, middle);
    join_between(middle, last);
  }

  /// Numbers the rows of each large cluster alike from 1 on, and all others 0. Returns how many numbers there are.
  std::size_t number_clusters(const std::vector<bool>& rows, const std::vector<bool>& sample) {
    constexpr std::size_t most_large = 64;
    const row_numbers labels = clusters_.labels();
    std::vector<std::uint64_t> sampled;
    for (std::size_t row = 0; row < labels.size(); ++row) {
      if (sample[row]) sampled.push_back(labels[row]);
    }
    sampled = ranks_.gather(std::move(sampled));
    std::ranges::sort(sampled);
    std::vector<std::uint64_t> large;
    for (std::size_t first = 0, size = 0; first < sampled.size(); first += size) {
      size = run_length(sampled, first, std::identity{});
      if (size > sampled.size() / most_large + 1) large.push_back(sampled[first]);
    }
    // They are only ever read in order, so a buffer's worth of memory will do.
    const basic_workspace<Used>& space = way_.source.space();
    numbers_ = {labels.size(), not_in_group, 0, space.for_buffers(), space.temp_dir};
    for (std::size_t row = 0; row < labels.size(); ++row) {
      if (!rows[row]) continue;
      const auto own = std::ranges::find(large, labels[row]);
      numbers_.set(row, own == large.end() ? 0 : static_cast<std::uint64_t>(own - large.begin() + 1));
    }
    return large.size() + 1;
  }

  const route<Source>& way_;
  communicator& ranks_;
  basic_row_owners<Used> owners_;
  components<Used>& clusters_;
  part_visitor link_part_;
  row_numbers numbers_;
};

}  // namespace ssjoin::detail
