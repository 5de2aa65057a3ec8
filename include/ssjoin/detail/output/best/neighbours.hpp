// The exact order of the sets that match one left set.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <new>
#include <ssjoin/measure.hpp>

namespace ssjoin::detail {

/// A right set, with what it takes to work out its similarity exactly.
struct neighbour {
  std::uint64_t id;
  std::uint32_t common;
  std::uint32_t size;
};

/// Whether one neighbour comes before another: it is more similar, as an exact fraction, or as similar with a lower id.
class closer_first {
 public:
  closer_first(const measure& similarity, std::uint32_t left_size) noexcept
      : similarity_(&similarity), left_size_(left_size) {}

  bool operator()(const neighbour& a, const neighbour& b) const noexcept {
    const std::strong_ordering order = compare(a, b);
    return std::is_neq(order) ? std::is_gt(order) : a.id < b.id;
  }

  [[nodiscard]] bool tie(const neighbour& a, const neighbour& b) const noexcept { return std::is_eq(compare(a, b)); }

 private:
  [[nodiscard]] std::strong_ordering compare(const neighbour& a, const neighbour& b) const noexcept {
    return similarity_->compare({a.common, left_size_, a.size}, {b.common, left_size_, b.size});
  }

  const measure* similarity_;
  std::uint32_t left_size_;
};

/// How many of its best matches a row keeps.
struct list_length {
  std::size_t k;
  /// Also those that tie with the last of them.
  bool ties = false;
  /// The most neighbours for which all lists together may allocate as they grow.
  std::uint64_t capacity = ~std::uint64_t{0};

  [[nodiscard]] std::size_t most() const noexcept { return ties ? ~std::size_t{0} : k; }
};

/// The lists would outgrow their `list_length::capacity`. They are then of no use, but fewer rows at a time may fit.
struct lists_overflow : std::bad_alloc {};

}  // namespace ssjoin::detail
