// The sets of an index, and a query as its parts see it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/output/best/neighbours.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/measure.hpp>
#include <vector>

namespace ssjoin::detail {

/// The dictionary's codes rise from the most frequent token to the newest, and tokens must ascend from the rarest.
/// So a new token takes its place without moving any other. This turns either number into the other.
constexpr std::uint32_t mirrored(std::uint32_t code_or_token) noexcept {
  return static_cast<std::uint32_t>(most_distinct_tokens) - code_or_token;
}

struct index_probe {
  /// The tokens that the index knows, ascending, with `overread` spare values.
  std::span<const token_id> tokens;
  /// With the unknown tokens as well. In a weighted index, the sum of their weights.
  std::uint32_t size;
  /// By code. Null unless the index is weighted.
  const std::uint32_t* weights = nullptr;
  /// No match has its first common token this late.
  std::uint32_t prefix = ~std::uint32_t{0};
  /// In a weighted index, no match has fewer common tokens.
  std::uint32_t least_count = 0;

  [[nodiscard]] std::uint32_t known() const noexcept { return static_cast<std::uint32_t>(tokens.size()); }
};

inline std::uint32_t common_weight(std::span<const token_id> a, std::span<const token_id> b,
                                   const std::uint32_t* weights) noexcept {
  std::uint32_t common = 0;
  for (std::size_t i = 0, j = 0; i < a.size() && j < b.size();) {
    const token_id least = std::min(a[i], b[j]);
    if (a[i] == b[j]) common += weights[mirrored(least)];
    i += a[i] == least ? 1U : 0U;
    j += b[j] == least ? 1U : 0U;
  }
  return common;
}

/// Sets in numbered slots. An erased one keeps its slot.
template <on_demand = void>
class set_store {
 public:
  struct entry {
    std::uint64_t id;
    std::uint64_t offset;
    /// What the measure takes for its size.
    std::uint32_t weight;
    std::uint32_t size : 31;
    std::uint32_t erased : 1;
  };

  [[nodiscard]] std::span<const entry> entries() const noexcept { return entries_; }
  [[nodiscard]] std::size_t live() const noexcept { return live_; }
  [[nodiscard]] std::size_t token_count() const noexcept {
    return entries_.empty() ? 0 : entries_.back().offset + entries_.back().size;
  }
  [[nodiscard]] std::span<const token_id> tokens_of(const entry& set) const noexcept {
    return {tokens_.data() + set.offset, set.size};
  }

  void reserve(std::size_t sets, std::size_t tokens) {
    entries_.reserve(sets);
    tokens_.reserve(tokens + overread);
    prefer_huge_pages(entries_.data(), sets * sizeof(entry));
    prefer_huge_pages(tokens_.data(), tokens * sizeof(token_id));
  }

  void push_back(std::uint64_t id, std::span<const token_id> tokens, std::uint32_t weight) {
    const std::size_t offset = token_count();
    tokens_.resize(offset + tokens.size() + overread);
    std::copy(tokens.begin(), tokens.end(), tokens_.data() + offset);
    entries_.push_back({id, offset, weight, static_cast<std::uint32_t>(tokens.size() & most_set_size), 0});
    ++live_;
  }

  /// Takes back the sets added last, none of them erased.
  void truncate(std::size_t slots) noexcept {
    for (; entries_.size() > slots; --live_) entries_.pop_back();
  }

  void erase(std::size_t slot) noexcept {
    entries_[slot].erased = 1;
    --live_;
  }

  /// Adds the set to `found` if it matches.
  void verify(const entry& set, const index_probe& probe, const measure& similarity, const kernel_table& kernels,
              std::vector<neighbour>& found) const {
    if (set.erased != 0) return;
    const std::uint32_t least = similarity.least_overlap(probe.size, set.weight);
    if (least > std::min(probe.weights != nullptr ? probe.size : probe.known(), set.weight)) return;
    const std::uint32_t common = probe.weights != nullptr
                                     ? common_weight(probe.tokens, tokens_of(set), probe.weights)
                                     : kernels.overlap(probe.tokens, tokens_of(set), least, ~std::uint32_t{0});
    if (common >= least) found.push_back({set.id, common, set.weight});
  }

 private:
  std::vector<entry> entries_;
  std::vector<token_id> tokens_;
  std::size_t live_ = 0;
};

/// Turns one row at a time into a set, in memory that is reused.
template <on_demand = void>
class token_sorter {
 public:
  void clear() noexcept { row_.clear(); }
  void add(token_id token) { row_.push_back(token); }

  /// Once for each row. The tokens ascend, with `overread` spare values after them.
  std::span<const token_id> distinct(const kernel_table& kernels) {
    const std::size_t length = row_.size();
    row_.resize(length + overread);
    if (length <= sorted_row_vectors * kernels.block_lanes / 32) {
      token_id* const sorted = sorted_.make_room(length + 2 * overread);
      return {sorted, kernels.sort_distinct(row_.data(), length, sorted)};
    }
    radix_sort(std::span(row_).first(length), sorted_, [](token_id token) { return token; });
    return {row_.data(), std::unique(row_.data(), row_.data() + length)};
  }

 private:
  std::vector<token_id> row_;
  buffer<token_id> sorted_;
};

/// Neighbouring slots of one size, with the overlap that a query needs with them.
struct wanted_run {
  id_range slots;
  std::uint32_t size;
  std::uint32_t least;
};

}  // namespace ssjoin::detail
