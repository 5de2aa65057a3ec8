// The prefixes of weighted sets. A prefix ends where too little weight is left for a match.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/filter/list_tools.hpp>
#include <ssjoin/detail/filter/overlap_bound.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/pass.hpp>

namespace ssjoin::detail {

struct marked_posting {
  /// A bit for each of the tokens after this one.
  std::array<std::uint32_t, mark_words> marks;
  set_id id;
  std::uint32_t weight;
  /// The weight from this token on.
  std::uint32_t remaining;
  std::uint16_t list;
  std::uint16_t position : 14;
  /// Whether the set may be the longer of a pair whose first common token is this, and whether the shorter.
  std::uint16_t lane : 1;
  std::uint16_t probe : 1;
};

constexpr std::size_t word_of_mark(token_id token) noexcept { return token / 32 % mark_words; }
constexpr std::uint32_t bit_of_mark(token_id token) noexcept { return 1U << token % 32; }

class weighted_prefixes {
 public:
  explicit weighted_prefixes(const pass& of_pass) noexcept
      : pairs(of_pass),
        bound(pairs),
        lightest_(pairs.sets().weight_of(pairs.shorter().first)),
        heaviest_(pairs.sets().weight_of(pairs.longer().last - 1)),
        least_partner_(pairs.sets().weight_of(pairs.longer().first)) {}

  /// The sets of both sides in turn.
  [[nodiscard]] std::size_t size() const noexcept {
    return std::size_t{pairs.shorter().size()} + (pairs.self() ? 0 : pairs.longer().size());
  }
  set_id operator[](std::size_t at) const noexcept {
    const id_range shorter = pairs.shorter();
    return static_cast<set_id>(at < shorter.size() ? shorter.first + at : pairs.longer().first + at - shorter.size());
  }

  /// Calls `emit(token, posting)` for each token of a set's prefix that another set has too, the last first.
  template <bool Marked, std::invocable<token_id, marked_posting> Emit>
  void post(set_id id, const Emit& emit) const noexcept {
    const collection& sets = pairs.sets();
    const std::span<const token_id> tokens = sets[id];
    const std::uint32_t* const weights = sets.weights().data();
    const std::uint32_t weight = sets.weight_of(id);
    const std::uint32_t probing = pairs.shorter().contains(id) && pairs.owns(id) ? least_as_shorter(weight) : never;
    const std::uint32_t waiting = pairs.longer().contains(id) ? least_as_longer(weight) : never;

    std::size_t prefix = 0;
    marked_posting posting{{}, id, weight, weight, 0, 0, 0, 0};
    while (posting.remaining >= std::min(probing, waiting)) posting.remaining -= weights[tokens[prefix++]];
    const auto mark = [&](token_id token) {
      if constexpr (Marked) posting.marks[word_of_mark(token)] |= bit_of_mark(token);
    };
    if (prefix == 0 || tokens[prefix - 1] < sets.first_shared_token()) return;
    for (const token_id token : tokens.subspan(prefix)) mark(token);
    for (std::size_t at = prefix; at-- != 0; mark(tokens[at])) {
      if (tokens[at] < sets.first_shared_token()) break;
      posting.remaining += weights[tokens[at]];
      posting.position = std::min<std::size_t>(at, last_position) & last_position;
      posting.lane = posting.remaining >= waiting ? 1 : 0;
      posting.probe = posting.remaining >= probing ? 1 : 0;
      emit(tokens[at], posting);
    }
  }

  const pass& pairs;
  const overlap_bound bound;

 private:
  static constexpr std::uint32_t never = ~std::uint32_t{0};

  [[nodiscard]] std::uint32_t least_as_shorter(std::uint32_t weight) const noexcept {
    if (weight > heaviest_) return never;
    return std::max(bound.weight_of(bound.of_shorter(weight) + bound.of_longer(std::max(weight, least_partner_))), 1U);
  }

  [[nodiscard]] std::uint32_t least_as_longer(std::uint32_t weight) const noexcept {
    if (weight < lightest_) return never;
    const std::int32_t with_lightest = bound.of_shorter(lightest_) + bound.of_longer(weight);
    return std::max(bound.weight_of(std::max(with_lightest, bound.of_longer_alone(weight))), 1U);
  }

  std::uint32_t lightest_;
  std::uint32_t heaviest_;
  std::uint32_t least_partner_;
};

}  // namespace ssjoin::detail
