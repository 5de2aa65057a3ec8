// Makes weighted sets of prepared ones. Tokens keep their ids, and the sets are put in the order of their weights.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/prepare/coded_rows.hpp>
#include <ssjoin/detail/prepare/copy_sets.hpp>
#include <ssjoin/detail/prepare/document_frequency.hpp>
#include <ssjoin/detail/prepare/order.hpp>
#include <ssjoin/detail/prepare/weight_classes.hpp>
#include <ssjoin/thread_team.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// Replaces each token's class by its weight.
inline std::shared_ptr<const token_weights> weights_of(buffer<std::uint32_t> class_of_token,
                                                       const weight_classes& classes, rounding round) {
  const std::vector<std::uint32_t> units = classes.rounded(round);
  for (std::uint32_t& each : class_of_token) each = units[each];
  return std::make_shared<const token_weights>(token_weights{std::move(class_of_token), round.unit()});
}

/// Weighted sets, the left side's first.
struct weighed_sets {
  collection_arrays sets;
  id_range left;
  id_range right;  ///< In a self-join, the same as `left`.
};

template <on_demand Used = void>
class weigher {
 public:
  /// In a self-join, `right` is the same as `left`.
  weigher(const collection& sets, id_range left, id_range right, thread_team& team) noexcept
      : sets_(sets), left_(left), right_(left == right ? id_range{} : right), self_(left == right), team_(team) {}

  [[nodiscard]] std::size_t rows() const noexcept { return std::size_t{left_.size()} + right_.size(); }

  [[nodiscard]] buffer<std::uint32_t> frequencies() const {
    const auto tokens_of = [this](id_range side) {
      return sets_.tokens().first(sets_.offsets()[side.last]).subspan(sets_.offsets()[side.first]);
    };
    return document_frequencies<Used>({tokens_of(left_), tokens_of(right_)}, sets_.universe(), team_);
  }

  /// The weight of the heaviest set, or a larger one that calls for the same rounding.
  [[nodiscard]] double heaviest_set(std::span<const std::uint32_t> class_of_token,
                                    const weight_classes& classes) const {
    const auto longest = [&](id_range side) { return side.empty() ? 0 : sets_.size_of(side.last - 1); };
    const double bound = std::max(longest(left_), longest(right_)) * classes.heaviest();
    if (classes.finest.fits(bound)) return bound;
    std::vector<double> most(team_.size());
    for_each_set([&](std::size_t, set_id id, std::size_t worker) {
      double total = 0;
      for (const token_id token : sets_[id]) total += classes.weights[class_of_token[token]];
      if (total > most[worker]) most[worker] = total;
    });
    return *std::max_element(most.begin(), most.end());
  }

  [[nodiscard]] weighed_sets weigh(buffer<std::uint32_t> class_of_token, const weight_classes& classes) const {
    const rounding round = classes.rounding_for(heaviest_set(class_of_token, classes));
    return arrange(weights_of(std::move(class_of_token), classes, round));
  }

  /// It drops the tokens of weight 0.
  [[nodiscard]] weighed_sets arrange(std::shared_ptr<const token_weights> weights) const {
    const id_range left{0, left_.size()};
    const id_range right = self_ ? left : id_range{left.last, left.last + right_.size()};
    const buffer<std::uint32_t>& by_token = weights->by_token;
    if (std::find(by_token.begin(), by_token.end(), 0U) == by_token.end())
      return {by_weight(std::move(weights)), left, right};
    const collection lighter(without_weightless(by_token));
    return {weigher(lighter, left, right, team_).by_weight(std::move(weights)), left, right};
  }

 private:
  [[nodiscard]] std::size_t work() const noexcept { return sets_.tokens().size(); }

  /// Calls `visit(place, id, worker)`, where the places of the right sets follow those of the left.
  template <std::invocable<std::size_t, set_id, std::size_t> Visit>
  void for_each_set(const Visit& visit) const {
    for_pieces(team_, rows(), work(), [&](std::size_t first, std::size_t last, std::size_t worker) {
      for (std::size_t at = first; at < last; ++at) {
        visit(at, static_cast<set_id>(at < left_.size() ? left_.first + at : right_.first + at - left_.size()), worker);
      }
    });
  }

  /// Ordered anew, since sets that were different may now be copies.
  [[nodiscard]] collection_arrays without_weightless(const buffer<std::uint32_t>& weights) const {
    const auto row_of = [&](std::size_t at, set_id id) {
      return sets_.position(id) + (at < left_.size() ? 0 : left_.size());
    };
    coded_rows kept{{}, buffer<std::uint64_t>(rows() + 1, 0), left_.size(), sets_.universe()};
    for_each_set([&](std::size_t at, set_id id, std::size_t) { kept.offsets[row_of(at, id) + 1] = sets_.size_of(id); });
    std::partial_sum(kept.offsets.begin(), kept.offsets.end(), kept.offsets.begin());
    kept.codes = buffer<std::uint32_t>(kept.tokens());
    buffer<std::uint32_t> sizes(rows());
    for_each_set([&](std::size_t at, set_id id, std::size_t) {
      token_id* const first = kept.codes.data() + kept.offsets[row_of(at, id)];
      const auto has_weight = [&](token_id token) { return weights[token] != 0; };
      sizes[row_of(at, id)] =
          static_cast<std::uint32_t>(std::copy_if(sets_[id].begin(), sets_[id].end(), first, has_weight) - first);
    });
    return set_orderer(kept, sizes, sets_.universe(), sets_.first_shared_token()).arrange(team_);
  }

  [[nodiscard]] collection_arrays by_weight(std::shared_ptr<const token_weights> weights) const {
    buffer<std::uint64_t> keys(rows());
    for_each_set([&, by_token = weights->by_token.data()](std::size_t at, set_id id, std::size_t) {
      std::uint64_t total = 0;
      for (const token_id token : sets_[id]) total += by_token[token];
      keys[at] = total << 32 | id;
    });
    const std::span<std::uint64_t> all(keys);
    team_.run(2, [&](std::size_t side, std::size_t) {
      buffer<std::uint64_t> scratch;
      radix_sort(side == 0 ? all.first(left_.size()) : all.last(right_.size()), scratch,
                 [](std::uint64_t key) { return key >> 32; });
    });
    buffer<set_id> ids(rows());
    buffer<std::uint32_t> totals(rows());
    for (std::size_t at = 0; at < rows(); ++at) {
      ids[at] = static_cast<set_id>(keys[at]);
      totals[at] = static_cast<std::uint32_t>(keys[at] >> 32);
    }
    keys = {};
    collection_arrays ordered = gather(sets_, ids, {}, team_);
    ordered.weights = std::move(weights);
    ordered.totals = std::move(totals);
    return ordered;
  }

  const collection& sets_;
  id_range left_;
  id_range right_;
  bool self_;
  thread_team& team_;
};

}  // namespace ssjoin::detail
