// What it takes to be among a set's best matches so far.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/output/best/best_lists.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/measure.hpp>

namespace ssjoin::detail {

/// Every similarity rises with a pair's overlap over a *basis*, which depends on the two weights alone and never falls
/// as they grow. A query's *bound* is that ratio for its k-th match, rounded well down. It only rules pairs out.
template <on_demand Used = void>
class rising_bounds {
 public:
  static constexpr float out_of_reach = 1e36F;

  rising_bounds(const job& join, best_lists<Used>& lists)
      : sets_(join.sets), similarity_(join.similarity), left_(join.left), lists_(lists), queries_(left_.size()) {
    const auto real = [](fraction value) {
      return static_cast<double>(value.numerator) / static_cast<double>(value.denominator);
    };
    const double t = real(similarity_.threshold());
    const measure_kind kind = similarity_.kind();
    const double alpha = real(similarity_.alpha());
    const double beta = real(similarity_.beta());
    const fraction rest{similarity_.threshold().denominator - similarity_.threshold().numerator,
                        similarity_.threshold().denominator};
    const double least = kind == measure_kind::jaccard   ? t / (1 + t)
                         : kind == measure_kind::dice    ? t / 2
                         : kind == measure_kind::tversky ? t / (real(rest) + t * (alpha + beta))
                                                         : t;
    alpha_ = static_cast<float>(alpha);
    beta_ = static_cast<float>(beta);
    least_ = static_cast<float>(least) * margin;
    assert(least_ > 0 && "pairs that share nothing are never found");
    for (set_id id = left_.first; id < left_.last; ++id)
      queries_[id - left_.first].position = static_cast<std::uint32_t>(sets_.position(id));
  }

  [[nodiscard]] float basis(std::uint32_t left_weight, std::uint32_t right_weight) const noexcept {
    const auto left = static_cast<float>(left_weight);
    const auto right = static_cast<float>(right_weight);
    switch (similarity_.kind()) {
      case measure_kind::cosine: return std::sqrt(left * right);
      case measure_kind::overlap: return 1;
      case measure_kind::containment: return left;
      case measure_kind::overlap_coefficient: return std::min(left, right);
      case measure_kind::tversky:
        return similarity_.symmetric() && left > right ? alpha_ * right + beta_ * left : alpha_ * left + beta_ * right;
      default: return left + right;
    }
  }

  /// For vectors of right sets: the `basis` is the lesser of the left set's two `basis_lines` at the right set's
  /// `term`.
  [[nodiscard]] float term(std::uint32_t weight) const noexcept {
    const auto real = static_cast<float>(weight);
    return similarity_.kind() == measure_kind::cosine ? std::sqrt(real) : real;
  }

  [[nodiscard]] std::array<line, 2> basis_lines(std::uint32_t left_weight) const noexcept {
    const float left = term(left_weight);
    const auto twice = [](line only) { return std::array{only, only}; };
    switch (similarity_.kind()) {
      case measure_kind::cosine: return twice({left, 0});
      case measure_kind::overlap: return twice({0, 1});
      case measure_kind::containment: return twice({0, left});
      case measure_kind::overlap_coefficient: return {line{0, left}, line{1, 0}};
      case measure_kind::tversky:
        assert(!similarity_.symmetric() || alpha_ >= beta_);
        return {line{beta_, alpha_ * left},
                similarity_.symmetric() ? line{alpha_, beta_ * left} : line{beta_, alpha_ * left}};
      default: return twice({1, left});
    }
  }

  [[nodiscard]] float of(set_id id) const noexcept {
    return std::max(query_of(id).bound.load(std::memory_order_relaxed), least_);
  }

  void expect(set_id id) const noexcept { prefetch(&query_of(id)); }
  void expect_offers(set_id id) const noexcept { lists_.expect_append(query_of(id).position); }

  /// Whether a query could still gain a match that shares no more than its `remaining` weight.
  [[nodiscard]] bool is_open(set_id id, std::uint32_t weight, std::uint32_t remaining) const noexcept {
    return remaining != 0 && static_cast<float>(remaining) >= of(id) * basis(weight, remaining);
  }

  /// Whether a neighbour that shares at most `common` can at best tie with the query's k-th match, and would lose.
  /// Short sets tie by the thousand.
  [[nodiscard]] bool loses_tie(set_id id, set_id other, std::uint32_t common,
                               std::uint32_t other_weight) const noexcept {
    const std::uint64_t worst = query_of(id).worst.load(std::memory_order_relaxed);
    return worst >> 32 == (common << 16 | other_weight) && fits_worst(common, other_weight) &&
           sets_.position(other) > (worst & 0xFFFF'FFFF);
  }

  /// Any thread may call it, but only once for a pair, and with its true overlap.
  void offer(set_id id, std::uint32_t weight, set_id other, std::uint32_t other_weight, std::uint32_t common,
             float pair_basis) {
    assert(id != other && common != 0 && common <= std::min(weight, other_weight));
    const bool near_threshold = static_cast<float>(common) * margin * margin < least_ * pair_basis;
    if (near_threshold && !similarity_.accepts(common, weight, other_weight)) return;
    query& own = queries_[id - left_.first];
    lists_.keep(own.position, {sets_.position(other), common, other_weight}, [&](const neighbour& worst) {
      own.bound.store(static_cast<float>(worst.common) / basis(weight, worst.size) * margin, std::memory_order_relaxed);
      if (lists_.keeps_ties() || !fits_worst(worst.common, worst.size)) return;
      own.worst.store(std::uint64_t{worst.common} << 48 | std::uint64_t{worst.size} << 32 | worst.id,
                      std::memory_order_relaxed);
    });
  }

  /// Its matches are final.
  void close(set_id id) noexcept { queries_[id - left_.first].bound.store(out_of_reach, std::memory_order_relaxed); }

 private:
  /// Far more than all the roundings of a bound and a basis.
  static constexpr float margin = 1 - 0x1p-18F;

  /// What the scans read of a list, by id and without its lock. Each value that it has had stays safe.
  struct query {
    std::atomic<float> bound{0};
    std::uint32_t position = 0;
    /// The overlap, weight and position of a match that was the k-th, or 0.
    std::atomic<std::uint64_t> worst{0};
  };

  static bool fits_worst(std::uint32_t common, std::uint32_t weight) noexcept { return (common | weight) >> 16 == 0; }

  [[nodiscard]] const query& query_of(set_id id) const noexcept {
    assert(left_.contains(id));
    return queries_[id - left_.first];
  }

  const collection& sets_;
  measure similarity_;
  id_range left_;
  best_lists<Used>& lists_;
  fixed_array<query> queries_;
  float alpha_ = 1;
  float beta_ = 1;
  float least_ = 0;
};

}  // namespace ssjoin::detail
