#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/chunk.hpp>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/match.hpp>
#include <stdexcept>
#include <utility>

namespace ssjoin {

/// Pairs in bulk. `masks` has the same number of words for each probe, and bit `i` of them pairs it with `block[i]`.
struct proven_pairs {
  std::span<const set_id> probes;
  std::span<const set_id> block;
  std::span<const std::uint64_t> masks;
};

namespace detail {

/// Calls `visit(i)` for each bit `i` that is 1.
template <std::invocable<std::size_t> Visit>
void for_each_bit(std::span<const std::uint64_t> words, const Visit& visit) {
  for (std::size_t first = 0; first < words.size(); first += 64) {
    // Masks are mostly sparse, and a test of each word would be mispredicted.
    std::uint64_t occupied = 0;
    for (std::size_t word = first; word < std::min(words.size(), first + 64); ++word) {
      occupied |= std::uint64_t{words[word] != 0} << (word - first);
    }
    for (; occupied != 0; occupied &= occupied - 1) {
      const std::size_t word = first + static_cast<std::size_t>(std::countr_zero(occupied));
      for (std::uint64_t rest = words[word]; rest != 0; rest &= rest - 1) {
        visit(word * 64 + static_cast<std::size_t>(std::countr_zero(rest)));
      }
    }
  }
}

class chunk_flow;
struct renumbering;

}  // namespace detail

/// A batch of results on its way to the Output, valid only during the call that brings it.
/// Reading more of it than the Output said it needs throws `std::logic_error`.
class found_pairs {
 public:
  [[nodiscard]] std::uint64_t size() const noexcept { return size_; }

  /// Calls `visit(left, right)` with the caller's positions.
  template <std::invocable<std::uint64_t, std::uint64_t> Visit>
  void for_each_pair(Visit&& visit) const {
    require(needs::pairs);
    const auto report = [&](set_id probe, set_id other) {
      const auto [left, right] = sides(probe, other);
      visit(left.position, right.position);
    };
    for (const verified_pair& pair : verified_) report(pair.probe, pair.other);
    for_each_proven(report);
  }

  /// Calls `visit(match)`.
  template <std::invocable<const match&> Visit>
  void for_each_match(Visit&& visit) const {
    for_each_overlap([&](std::uint64_t left, std::uint64_t right, pair_sizes sizes) {
      visit(match{left, right, job_.similarity.score(sizes.common, sizes.left, sizes.right)});
    });
  }

  /// Calls `visit(left, right, sizes)`, with what `measure::compare` takes.
  template <std::invocable<std::uint64_t, std::uint64_t, pair_sizes> Visit>
  void for_each_overlap(Visit&& visit) const {
    require(needs::scores);
    const collection& sets = job_.sets;
    const auto report = [&](set_id probe, set_id other, std::uint32_t common) {
      const auto [left, right] = sides(probe, other);
      visit(left.position, right.position, pair_sizes{common, sets.weight_of(left.id), sets.weight_of(right.id)});
    };
    for (const verified_pair& pair : verified_) report(pair.probe, pair.other, pair.overlap);
    for_each_proven([&](set_id probe, set_id other) { report(probe, other, overlap_of(probe, other)); });
  }

 private:
  friend class detail::chunk_flow;
  friend struct detail::renumbering;

  found_pairs(const job& join, const detail::kernel_table& kernels, const chunk& verified) noexcept
      : job_(join),
        kernels_(kernels),
        verified_(verified.match_room().first(join.need == needs::count ? 0 : verified.match_count())),
        size_(verified.match_count()),
        higher_is_left_(verified.higher_is_left()) {}

  found_pairs(const job& join, const detail::kernel_table& kernels, const proven_pairs& proven, bool higher_is_left)
      : job_(join),
        kernels_(kernels),
        proven_(proven),
        size_(kernels.count_bits(proven.masks)),
        higher_is_left_(higher_is_left) {}

  found_pairs(const job& join, const detail::kernel_table& kernels, std::span<const verified_pair> scored,
              bool higher_is_left) noexcept
      : job_(join), kernels_(kernels), verified_(scored), size_(scored.size()), higher_is_left_(higher_is_left) {}

  void require(needs least) const {
    if (job_.need < least) throw std::logic_error("the Output reads more of the pairs than its `need` declares");
  }

  [[nodiscard]] std::uint32_t overlap_of(set_id a, set_id b) const noexcept {
    const collection& sets = job_.sets;
    if (!sets.weighted()) return kernels_.overlap(sets[a], sets[b], 0, ~std::uint32_t{0});
    return kernels_.weighted_overlap({sets[a], sets.weight_of(a)}, {sets[b], sets.weight_of(b)}, sets.weights().data(),
                                     0);
  }

  struct side {
    set_id id;
    std::uint64_t position;
  };

  [[nodiscard]] std::uint64_t position(set_id id, const std::uint64_t* renumbered) const noexcept {
    return renumbered != nullptr ? renumbered[job_.sets.position(id)] : job_.sets.position(id);
  }

  [[nodiscard]] std::pair<side, side> sides(set_id a, set_id b) const noexcept {
    const set_id first = higher_is_left_ ? std::max(a, b) : std::min(a, b);
    const std::uint64_t one = position(first, left_rows_);
    const std::uint64_t other = position(a ^ b ^ first, right_rows_);
    // A branch here would be mispredicted for every other pair.
    const std::uint64_t left = unordered_ ? std::min(one, other) : one;
    const set_id left_id = first ^ (a ^ b) * static_cast<set_id>(left != one);
    return {{left_id, left}, {a ^ b ^ left_id, one ^ other ^ left}};
  }

  template <std::invocable<set_id, set_id> Visit>
  void for_each_proven(const Visit& visit) const {
    if (proven_.probes.empty()) return;
    const std::size_t words = proven_.masks.size() / proven_.probes.size();
    for (std::size_t row = 0; row < proven_.probes.size(); ++row) {
      detail::for_each_bit(proven_.masks.subspan(row * words, words),
                           [&](std::size_t lane) { visit(proven_.probes[row], proven_.block[lane]); });
    }
  }

  const job& job_;
  const detail::kernel_table& kernels_;
  std::span<const verified_pair> verified_;
  proven_pairs proven_;
  std::uint64_t size_;
  bool higher_is_left_;
  bool unordered_ = job_.self() && job_.similarity.symmetric();
  /// Where the job is a piece of a larger join, the position in that of each row of each side.
  const std::uint64_t* left_rows_ = nullptr;
  const std::uint64_t* right_rows_ = nullptr;
};

}  // namespace ssjoin
