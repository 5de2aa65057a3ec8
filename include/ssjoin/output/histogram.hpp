#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/match.hpp>
#include <ssjoin/measure.hpp>
#include <ssjoin/policies.hpp>
#include <utility>
#include <vector>

namespace ssjoin {

/// The pairs that score at least `least`, and less than the next bar's.
struct score_bar {
  double least = 0;
  std::uint64_t pairs = 0;
  /// The first of them by (left, right), if there are any.
  match example{};

  friend bool operator==(const score_bar&, const score_bar&) = default;
};

namespace detail {

inline void add_to_bar(score_bar& bar, const score_bar& more) noexcept {
  const auto place = [](const score_bar& of) { return std::pair(of.example.left, of.example.right); };
  if (more.pairs != 0 && (bar.pairs == 0 || place(more) < place(bar))) bar.example = more.example;
  bar.pairs += more.pairs;
}

/// Takes the bars of several parts of one join, end to end.
template <on_demand = void>
std::vector<score_bar> merged_bars(const std::vector<score_bar>& parts) {
  std::vector<score_bar> bars;
  for (std::size_t at = 0; const score_bar& each : parts) {
    if (at != 0 && each.least <= bars[at - 1].least) at = 0;
    if (at == bars.size()) bars.push_back({each.least});
    add_to_bar(bars[at++], each);
  }
  return bars;
}

template <on_demand = void>
class score_bars {
 public:
  /// After the threshold, bars start at round numbers. A score of 1 has one to itself.
  explicit score_bars(const measure& similarity)
      : similarity_(similarity), open_ended_(similarity.kind() == measure_kind::overlap) {
    const double least = similarity.least_score();
    bars_.push_back({least});
    if (open_ended_) {
      for (std::uint64_t edge = 1, decade = 1; edge <= most_set_weight; decade *= edge == 10 * decade ? 10 : 1) {
        if (static_cast<double>(edge) > least) bars_.push_back({static_cast<double>(edge)});
        edge += std::max<std::uint64_t>(decade / (edge < 2 * decade ? 10 : edge < 5 * decade ? 5 : 2), 1);
      }
    } else {
      const fraction threshold = similarity.threshold();
      for (std::uint64_t hundredths = 0; hundredths <= 100; hundredths += least <= 0.6 ? 5U : least <= 0.8 ? 2U : 1U) {
        if (uint128{hundredths} * threshold.denominator <= uint128{100} * threshold.numerator) continue;
        bars_.push_back({static_cast<double>(hundredths) / 100});
        edges_.push_back(similarity.at(fraction{hundredths, 100}));
      }
    }
  }

  /// The score finds the bar, and near an edge the sizes decide.
  void add(std::uint64_t left, std::uint64_t right, pair_sizes sizes) noexcept {
    const double score = similarity_.score(sizes.common, sizes.left, sizes.right);
    const double margin = open_ended_ ? 0 : 1e-12;
    std::size_t at = bar_of(score + margin);
    if (at != 0 && score < bars_[at].least + margin && !edges_[at - 1].accepts(sizes.common, sizes.left, sizes.right))
      --at;
    add_to_bar(bars_[at], {0, 1, {left, right, score}});
  }

  /// Without its sizes, a pair within rounding of an edge is taken to be on it, which is by far the likelier.
  void add(const match& pair) noexcept { add_to_bar(bars_[bar_of(pair.score * (1 + 0x1p-50))], {0, 1, pair}); }

  void add(const score_bars& other) noexcept {
    for (std::size_t at = 0; at < bars_.size(); ++at) add_to_bar(bars_[at], other.bars_[at]);
  }

  [[nodiscard]] std::vector<score_bar> finish() && {
    while (open_ended_ && bars_.size() > 1 && bars_.back().pairs == 0) bars_.pop_back();
    return std::move(bars_);
  }

 private:
  [[nodiscard]] std::size_t bar_of(double score) const noexcept {
    const auto above =
        std::partition_point(bars_.begin() + 1, bars_.end(), [&](const score_bar& bar) { return bar.least <= score; });
    return static_cast<std::size_t>(above - bars_.begin()) - 1;
  }

  measure similarity_;
  bool open_ended_ = false;
  std::vector<score_bar> bars_;
  /// The thresholds of the bars after the first. `overlap` has none, as rounding never takes it across a whole number.
  std::vector<measure> edges_;
};

template <on_demand Used = void>
class bar_collector {
 public:
  explicit bar_collector(const job& join) : own_(join.workers, score_bars<Used>(join.similarity)) {}

  void add(std::size_t worker, const found_pairs& pairs) {
    pairs.for_each_overlap([&own = own_[worker]](std::uint64_t left, std::uint64_t right, pair_sizes sizes) {
      own.add(left, right, sizes);
    });
  }

  std::vector<score_bar> finish() {
    for (std::size_t worker = 1; worker < own_.size(); ++worker) own_.front().add(own_[worker]);
    return std::move(own_.front()).finish();
  }

 private:
  std::vector<score_bars<Used>> own_;
};

}  // namespace detail

/// The bars of `output::histogram` for pairs that are at hand, such as best matches. It has only their rounded scores,
/// so a pair that misses an edge by less than 10^-15 may count as on it.
template <detail::on_demand Used = void>
[[nodiscard]] std::vector<score_bar> histogram_of(std::span<const match> pairs, const measure& similarity) {
  detail::score_bars<Used> bars(similarity);
  for (const match& pair : pairs) bars.add(pair);
  return std::move(bars).finish();
}

namespace output {

/// Counts the pairs by their scores, for choosing a threshold. Returns a `std::vector<score_bar>`, the lowest first.
/// No pair is stored, and a bar and those above it hold exactly the pairs of a join at its `least`.
struct histogram {
  static constexpr needs need = needs::scores;

  template <detail::on_demand Used = void>
  static detail::bar_collector<Used> start(const job& join) {
    return detail::bar_collector<Used>(join);
  }
};

}  // namespace output

}  // namespace ssjoin
