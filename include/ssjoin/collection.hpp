#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <ssjoin/detail/basics/buffer.hpp>
#include <utility>

namespace ssjoin {

/// A token's number. Tokens are numbered by frequency, the rarest being 0.
using token_id = std::uint32_t;
/// A set's place in a `collection`.
using set_id = std::uint32_t;

/// The ids from `first` up to, but not including, `last`.
struct id_range {
  set_id first = 0;
  set_id last = 0;

  [[nodiscard]] constexpr std::uint32_t size() const noexcept { return last - first; }
  [[nodiscard]] constexpr bool empty() const noexcept { return first == last; }
  [[nodiscard]] constexpr bool contains(set_id id) const noexcept { return id - first < size(); }
  friend constexpr bool operator==(const id_range&, const id_range&) = default;
};

namespace detail {

inline constexpr std::size_t most_sets = 0xFFFF'0000;
inline constexpr std::size_t most_distinct_tokens = 0xFFFF'0000;
/// Leaves the parity kernel room for fixed-point sums of sizes in 32 bits.
inline constexpr std::size_t most_set_size = (std::size_t{1} << 28) - 1;
/// Readable values after an array, so that a vector load may run past its end.
inline constexpr std::size_t overread = 16;

/// The most that the weights of one set add up to, before rounding adds up to one for each token.
inline constexpr std::uint32_t most_set_weight = std::uint32_t{1} << 31;

struct token_weights {
  buffer<std::uint32_t> by_token;
  std::uint64_t unit = 1;
};

struct collection_arrays {
  buffer<token_id> tokens;
  buffer<std::uint64_t> offsets;
  buffer<std::uint32_t> positions;
  token_id universe = 0;
  token_id first_shared_token = 0;
  /// Both are empty unless the sets are weighted.
  std::shared_ptr<const token_weights> weights{};
  buffer<std::uint32_t> totals{};
};

}  // namespace detail

/// Prepared sets, as policies see them. Tokens ascend within a set. The sets of each input of a join have consecutive
/// ids, ordered by weight, then by size, then by their tokens, then by position. The order depends on the input alone.
class collection {
 public:
  explicit collection(detail::collection_arrays arrays) noexcept : arrays_(std::move(arrays)) {}

  [[nodiscard]] std::size_t size() const noexcept { return arrays_.positions.size(); }

  std::span<const token_id> operator[](set_id id) const noexcept {
    return {arrays_.tokens.data() + arrays_.offsets[id], size_of(id)};
  }

  [[nodiscard]] std::uint32_t size_of(set_id id) const noexcept {
    return static_cast<std::uint32_t>(arrays_.offsets[id + 1] - arrays_.offsets[id]);
  }

  /// What a measure takes for the set's size: the sum of its tokens' weights, which without `weights()` are all 1.
  [[nodiscard]] std::uint32_t weight_of(set_id id) const noexcept {
    return weighted() ? arrays_.totals[id] : size_of(id);
  }

  [[nodiscard]] bool weighted() const noexcept { return arrays_.weights != nullptr; }

  /// What stands for the caller's weight of 1. A job's measure is already `in_units` of it.
  [[nodiscard]] std::uint64_t weight_unit() const noexcept { return weighted() ? arrays_.weights->unit : 1; }

  /// The weight of each token, and `weight_of` each set. Both are empty unless the sets are `weighted()`.
  [[nodiscard]] std::span<const std::uint32_t> weights() const noexcept {
    return weighted() ? arrays_.weights->by_token : std::span<const std::uint32_t>();
  }
  [[nodiscard]] std::span<const std::uint32_t> totals() const noexcept { return arrays_.totals; }

  /// Where the set stood in the caller's range.
  [[nodiscard]] std::uint64_t position(set_id id) const noexcept { return arrays_.positions[id]; }

  /// Set `id` is `tokens()` from `offsets()[id]` up to `offsets()[id + 1]`.
  [[nodiscard]] std::span<const token_id> tokens() const noexcept {
    return {arrays_.tokens.data(), arrays_.offsets[size()]};
  }
  [[nodiscard]] std::span<const std::uint64_t> offsets() const noexcept { return arrays_.offsets; }

  /// Every token is below this.
  [[nodiscard]] token_id universe() const noexcept { return arrays_.universe; }

  /// A token below this is in one set only, so it never adds to an overlap.
  [[nodiscard]] token_id first_shared_token() const noexcept { return arrays_.first_shared_token; }

 private:
  /// Empty arrays for some of these sets, or for others with the same tokens.
  friend detail::collection_arrays arrays_like(const collection& like, std::size_t sets, std::size_t tokens) {
    detail::collection_arrays arrays{detail::buffer<token_id>(tokens + detail::overread),
                                     detail::buffer<std::uint64_t>(sets + 1),
                                     detail::buffer<std::uint32_t>(sets),
                                     like.universe(),
                                     like.first_shared_token(),
                                     like.arrays_.weights};
    if (like.weighted()) arrays.totals = detail::buffer<std::uint32_t>(sets);
    std::fill_n(arrays.tokens.data() + tokens, detail::overread, 0);
    arrays.offsets[0] = 0;
    return arrays;
  }

  detail::collection_arrays arrays_;
};

}  // namespace ssjoin
