#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/basics/compiler.hpp>
#include <ssjoin/match.hpp>
#include <ssjoin/pair_reader.hpp>
#include <utility>
#include <vector>

namespace ssjoin {

namespace detail {

/// Gives each unmatched row from `first` up to `last` its place among the pairs, which are sorted by left row. It marks
/// their rows in `matched`, which starts at row `offset`.
template <on_demand = void>
void insert_unmatched(std::vector<match>& pairs, std::uint64_t first, std::uint64_t last, std::vector<bool>& matched,
                      std::uint64_t offset, bool unordered) {
  for (const match& pair : pairs)
    matched[pair.left - offset] = matched[(unordered ? pair.right : pair.left) - offset] = true;
  std::size_t unmoved = pairs.size();
  std::size_t end = unmoved;
  for (std::uint64_t row = first; row < last; ++row) end += matched[row - offset] ? 0U : 1U;
  pairs.resize(end);
  for (std::uint64_t row = last; row-- != first;) {
    while (unmoved != 0 && pairs[unmoved - 1].left == row) pairs[--end] = pairs[--unmoved];
    if (!matched[row - offset]) pairs[--end] = {row, match::none, 0};
  }
}

/// `with_unmatched` for a reader of the rows from `offset` on, of which some are known to be `matched`.
template <on_demand Used = void>
pair_reader left_join(pair_reader pairs, std::uint64_t offset, std::vector<bool> matched, bool unordered) {
  return {[=, pairs = std::move(pairs), matched = std::move(matched), next = offset]() mutable {
    constexpr std::uint64_t most_rows = 1 << 16;
    const std::uint64_t end = offset + matched.size();
    std::vector<match> batch = pairs.next();
    do {
      const std::uint64_t last = batch.empty() ? std::min(next + most_rows, end) : batch.back().left + 1;
      insert_unmatched<Used>(batch, std::exchange(next, last), last, matched, offset, unordered);
    } while (batch.empty() && next != end);
    return batch;
  }};
}

}  // namespace detail

/// A left join: the pairs, which are sorted by left row, and in its place each of the `left_rows` that has none, with
/// `match::none` for its right. Set `unordered` for pairs that stand for both directions, as a symmetric self-join's
/// do.
[[nodiscard]] inline std::vector<match> with_unmatched(std::vector<match> pairs, std::size_t left_rows,
                                                       bool unordered = false) {
  std::vector<bool> matched(left_rows);
  detail::insert_unmatched(pairs, 0, left_rows, matched, 0, unordered);
  return pairs;
}

}  // namespace ssjoin
