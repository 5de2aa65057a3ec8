#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/phrase.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/prepare/arrange.hpp>
#include <ssjoin/detail/prepare/coded_rows.hpp>
#include <ssjoin/detail/prepare/document_frequency.hpp>
#include <ssjoin/detail/prepare/order.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/thread_team.hpp>
#include <utility>

namespace ssjoin::detail {

/// Numbers the tokens from rarest to most frequent.
struct frequency_order {
  buffer<token_id> token_of_code;
  buffer<std::uint32_t> code_of_token;
  token_id first_shared_token = 0;
};

/// Ties go to the lower code.
inline frequency_order order_by_frequency(coded_rows& rows, thread_team& team) {
  // Nearly all tokens of a large vocabulary are rare, so one bucket for each low count sorts most of them.
  constexpr std::uint32_t frequent = 1024;
  buffer<std::uint32_t> counts = document_frequencies({{rows.codes.data(), rows.tokens()}}, rows.code_count, team);
  const std::size_t parts = parts_for(rows.code_count, team, 1);
  buckets<std::uint32_t> by_count = scatter<std::uint32_t>(team, parts, frequent, [&](std::size_t part, auto emit) {
    const std::size_t last = cut(rows.code_count, part + 1, parts);
    for (std::size_t code = cut(rows.code_count, part, parts); code < last; ++code) {
      if (counts[code] != 0) emit(std::min(counts[code], frequent) - 1, static_cast<std::uint32_t>(code));
    }
  });
  buffer<std::uint32_t> scratch;
  radix_sort(by_count[frequent - 1], scratch, [&](std::uint32_t code) { return counts[code]; });

  frequency_order result{std::move(counts), std::move(by_count.items), static_cast<token_id>(by_count.starts[1])};
  const std::size_t universe = result.code_of_token.size();
  for_pieces(team, universe, universe, [&](std::size_t first, std::size_t last, std::size_t) {
    for (std::size_t token = first; token < last; ++token) {
      result.token_of_code[result.code_of_token[token]] = static_cast<token_id>(token);
    }
  });
  return result;
}

/// Replaces each row by its distinct token ids in ascending order, in place, and returns how many each has.
inline buffer<std::uint32_t> renumber_rows(coded_rows& rows, const frequency_order& order, const kernel_table& kernels,
                                           thread_team& team) {
  struct scratch {
    buffer<token_id> row;
    buffer<token_id> sorted;
  };
  const std::size_t short_row = sorted_row_vectors * kernels.block_lanes / 32;
  const std::size_t parts = divide_up(rows.tokens() + 1, 16384);
  fixed_array<padded<scratch>> scratches(team.size());
  buffer<std::uint32_t> sizes(rows.rows());
  team.run(parts, [&](std::size_t part, std::size_t worker) {
    // One sweep over many rows keeps many look-ups in flight.
    const std::span<const std::uint32_t> codes = rows.codes_of(part, parts);
    scratch& own = scratches[worker].value;
    token_id* tokens_of_row = own.row.make_room(codes.size() + overread);
    std::transform(codes.begin(), codes.end(), tokens_of_row,
                   [&](std::uint32_t code) { return order.token_of_code[code]; });
    std::fill_n(tokens_of_row + codes.size(), overread, 0);

    const std::size_t last = rows.first_row(part + 1, parts);
    for (std::size_t row = rows.first_row(part, parts); row < last; ++row) {
      const std::size_t length = rows.offsets[row + 1] - rows.offsets[row];
      token_id* const target = rows.codes.data() + rows.offsets[row];
      std::size_t size = 0;
      if (length <= short_row && target + length + overread <= codes.data() + codes.size()) {
        size = kernels.sort_distinct(tokens_of_row, length,
                                     target);  // It may write on the next rows, which have been read.
      } else if (length <= short_row) {
        size = kernels.sort_distinct(tokens_of_row, length, own.sorted.make_room(length + overread));
        std::copy_n(own.sorted.data(), size, target);
      } else {
        radix_sort(std::span(tokens_of_row, length), own.sorted, std::identity{});
        size = static_cast<std::size_t>(std::unique_copy(tokens_of_row, tokens_of_row + length, target) - target);
      }
      if (size > most_set_size) {
        reject_length({"a row has ", size, " distinct tokens, but may have at most ", most_set_size});
      }
      sizes[row] = static_cast<std::uint32_t>(size);
      tokens_of_row += length;
    }
  });
  return sizes;
}

SSJOIN_CORE arranged_sets arrange(coded_rows& rows, thread_team& team) {
  frequency_order order = order_by_frequency(rows, team);
  const buffer<std::uint32_t> sizes = renumber_rows(rows, order, choose_kernels(), team);
  order.token_of_code = {};
  collection_arrays sets =
      set_orderer(rows, sizes, static_cast<token_id>(order.code_of_token.size()), order.first_shared_token)
          .arrange(team);
  return {std::move(sets), std::move(order.code_of_token)};
}

}  // namespace ssjoin::detail
