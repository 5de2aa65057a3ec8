#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/measure.hpp>

namespace ssjoin::detail {

/// Every similarity rises with the *ratio* of a pair's overlap to a *basis*, which depends on the two weights alone and
/// never falls as they grow. Ratios are rounded, so they tell pairs apart only beyond a `margin`.
class overlap_ratio {
 public:
  /// Far more than all the roundings of a ratio and a basis.
  static constexpr float margin = 1 - 0x1p-18F;

  explicit overlap_ratio(const measure& similarity) noexcept
      : kind_(similarity.kind()),
        symmetric_(similarity.symmetric()),
        alpha_(static_cast<float>(real(similarity.alpha()))),
        beta_(static_cast<float>(real(similarity.beta()))) {}

  static float at_threshold(const measure& similarity) noexcept {
    const fraction threshold = similarity.threshold();
    const double t = real(threshold);
    const double rest = real({threshold.denominator - threshold.numerator, threshold.denominator});
    const double factors = real(similarity.alpha()) + real(similarity.beta());
    const measure_kind kind = similarity.kind();
    return static_cast<float>(kind == measure_kind::jaccard   ? t / (1 + t)
                              : kind == measure_kind::dice    ? t / 2
                              : kind == measure_kind::tversky ? t / (rest + t * factors)
                                                              : t);
  }

  float operator()(std::uint32_t common, std::uint32_t left, std::uint32_t right) const noexcept {
    if (common == 0) return 0;
    // With both of Tversky's factors 0, all pairs that share anything tie.
    const float below = basis(left, right);
    return below == 0 ? 1 : static_cast<float>(common) / below;
  }

  [[nodiscard]] float basis(std::uint32_t left_weight, std::uint32_t right_weight) const noexcept {
    const auto left = static_cast<float>(left_weight);
    const auto right = static_cast<float>(right_weight);
    switch (kind_) {
      case measure_kind::cosine: return std::sqrt(left * right);
      case measure_kind::overlap: return 1;
      case measure_kind::containment: return left;
      case measure_kind::overlap_coefficient: return std::min(left, right);
      case measure_kind::tversky:
        return symmetric_ && left > right ? alpha_ * right + beta_ * left : alpha_ * left + beta_ * right;
      default: return left + right;
    }
  }

  /// For vectors of right sets: the `basis` is the lesser of the left set's two `basis_lines` at the right set's
  /// `term`.
  [[nodiscard]] float term(std::uint32_t weight) const noexcept {
    const auto real = static_cast<float>(weight);
    return kind_ == measure_kind::cosine ? std::sqrt(real) : real;
  }

  [[nodiscard]] std::array<line, 2> basis_lines(std::uint32_t left_weight) const noexcept {
    const float left = term(left_weight);
    const auto twice = [](line only) { return std::array{only, only}; };
    switch (kind_) {
      case measure_kind::cosine: return twice({left, 0});
      case measure_kind::overlap: return twice({0, 1});
      case measure_kind::containment: return twice({0, left});
      case measure_kind::overlap_coefficient: return {line{0, left}, line{1, 0}};
      case measure_kind::tversky:
        assert(!symmetric_ || alpha_ >= beta_);
        return {line{beta_, alpha_ * left}, symmetric_ ? line{alpha_, beta_ * left} : line{beta_, alpha_ * left}};
      default: return twice({1, left});
    }
  }

 private:
  static double real(fraction value) noexcept {
    return static_cast<double>(value.numerator) / static_cast<double>(value.denominator);
  }

  measure_kind kind_;
  bool symmetric_;
  float alpha_;
  float beta_;
};

}  // namespace ssjoin::detail
