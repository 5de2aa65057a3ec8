// The only step that knows the caller's types: it turns their tokens into small numbers.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <limits>
#include <numeric>
#include <optional>
#include <ranges>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/phrase.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/prepare/coded_rows.hpp>
#include <ssjoin/rows.hpp>
#include <ssjoin/thread_team.hpp>
#include <string_view>
#include <type_traits>
#include <vector>

namespace ssjoin::detail {

template <class Left, class Right>
concept comparable_tokens = (integer_token<Left> && integer_token<Right>) || (text_token<Left> && text_token<Right>);

template <class Token>
concept beyond_int64 = std::unsigned_integral<Token> && sizeof(Token) == sizeof(std::uint64_t);

/// A type that holds the tokens of both sides by value, so that -1 never equals the largest unsigned number.
template <token_type Left, token_type Right>
using key_for = std::conditional_t<
    text_token<Left>, std::string_view,
    std::conditional_t<!beyond_int64<Left> && !beyond_int64<Right>, std::int64_t,
                       std::conditional_t<std::is_signed_v<Left> || std::is_signed_v<Right>, int128, std::uint64_t>>>;

/// The way back from a code to the caller's token: `base + code` if there are no `keys`.
template <token_key Key>
struct decoder {
  key_list<Key> keys;
  Key base{};

  Key operator()(std::uint32_t code) const noexcept {
    if constexpr (!std::same_as<Key, std::string_view>) {
      if (keys.size() == 0) return base + code;
    }
    return keys[code];
  }
};

template <token_key Key>
struct encoded {
  coded_rows rows;
  decoder<Key> decode;
};

/// Rows that lie in memory, so that several threads can read them, and more than once.
template <class Rows>
concept stored_rows =
    token_rows<const Rows&> && std::ranges::random_access_range<const Rows&> && std::ranges::sized_range<const Rows&> &&
    std::ranges::borrowed_range<std::ranges::range_reference_t<const Rows&>> &&
    std::ranges::forward_range<std::ranges::range_reference_t<const Rows&>>;

inline void check_row_count(std::size_t rows) {
  if (rows > most_sets) {
    reject_length({"there are ", rows, " rows, but a join takes at most ", most_sets});
  }
}

template <token_key Key, stored_rows Left, stored_rows Right>
class parallel_encoder {
 public:
  parallel_encoder(const Left& left, const Right& right, thread_team& team) : left_(left), right_(right), team_(team) {}

  encoded<Key> encode() && {
    measure_rows();
    if constexpr (std::same_as<Key, std::string_view>) {
      encode_by_table();
    } else {
      if (!encode_by_distance()) encode_by_table();
    }
    return {std::move(rows_), std::move(decode_)};
  }

 private:
  template <std::destructible Visit>
  void for_rows(std::size_t first, std::size_t last, const Visit& visit) const {
    const auto visit_side = [&](const auto& side, std::size_t from, std::size_t to, std::size_t skipped) {
      using step = std::ranges::range_difference_t<decltype(side)>;
      for (std::size_t row = from; row < to; ++row)
        visit(row, std::ranges::begin(side)[static_cast<step>(row - skipped)]);
    };
    visit_side(left_, first, std::min(last, rows_.left_rows), 0);
    visit_side(right_, std::max(first, rows_.left_rows), last, rows_.left_rows);
  }

  /// Calls `visit(key, code)` with each token of a part and the place for its code.
  template <std::invocable<Key, std::uint32_t&> Visit>
  void for_tokens(std::size_t part, std::size_t parts, const Visit& visit) {
    for_rows(rows_.first_row(part, parts), rows_.first_row(part + 1, parts), [&](std::size_t row, auto&& tokens) {
      team_.poll();
      std::uint32_t* code = rows_.codes.data() + rows_.offsets[row];
      for (const auto& token : tokens) visit(Key(token), *code++);
    });
  }

  void measure_rows() {
    rows_.left_rows = static_cast<std::size_t>(std::ranges::size(left_));
    const std::size_t count = rows_.left_rows + static_cast<std::size_t>(std::ranges::size(right_));
    check_row_count(count);
    rows_.offsets = buffer<std::uint64_t>(count + 1);
    rows_.offsets[0] = 0;
    for_pieces(team_, count, count, [&](std::size_t first, std::size_t last, std::size_t) {
      for_rows(first, last, [&](std::size_t row, auto&& tokens) {
        rows_.offsets[row + 1] = static_cast<std::uint64_t>(std::ranges::distance(tokens));
      });
    });
    std::partial_sum(rows_.offsets.begin(), rows_.offsets.end(), rows_.offsets.begin());
    rows_.codes = buffer<std::uint32_t>(rows_.tokens());
  }

  /// Integers that lie close together need no table: the code is the distance from the least.
  bool encode_by_distance() {
    if (rows_.tokens() == 0) return true;
    const Key widest = 0x7FFF'FFFF;
    Key some{};
    const std::size_t row = static_cast<std::size_t>(std::upper_bound(rows_.offsets.begin(), rows_.offsets.end(), 0U) -
                                                     rows_.offsets.begin());
    for_rows(row - 1, row, [&](std::size_t, auto&& tokens) { some = Key(*std::ranges::begin(tokens)); });

    const std::size_t parts = parts_for(rows_.tokens(), team_);
    fixed_array<Key> lows(parts);
    fixed_array<Key> highs(parts);
    team_.run(parts, [&](std::size_t part, std::size_t) {
      Key low = some;
      Key high = some;
      for_tokens(part, parts, [&](Key key, std::uint32_t& code) {
        low = std::min(low, key);
        high = std::max(high, key);
        code = static_cast<std::uint32_t>(key);
      });
      lows[part] = low;
      highs[part] = high;
    });
    const Key low = *std::min_element(lows.begin(), lows.end());
    const auto width = static_cast<uint128>(int128{*std::max_element(highs.begin(), highs.end())} - int128{low});
    const std::size_t affordable = std::min<std::size_t>(rows_.tokens() + 4096, static_cast<std::size_t>(widest));
    if (width >= affordable) return false;

    decode_.base = low;
    rows_.code_count = static_cast<std::size_t>(width) + 1;
    if (low != 0) {
      team_.run(parts, [&](std::size_t part, std::size_t) {
        for (std::uint32_t& code : rows_.codes_of(part, parts)) code -= static_cast<std::uint32_t>(low);
      });
    }
    return true;
  }

  /// Each part numbers its own tokens. Merging the parts in order gives the codes that one thread would have given.
  void encode_by_table() {
    const std::size_t parts = parts_for(rows_.tokens(), team_, 1);
    fixed_array<padded<code_table<Key>>> tables(parts);
    team_.run(parts, [&](std::size_t part, std::size_t) {
      for_tokens(part, parts, [&](Key key, std::uint32_t& code) { code = tables[part].value.code_of(key); });
    });
    code_table<Key>& merged = tables[0].value;
    fixed_array<plain_list<std::uint32_t>> merged_codes(parts);
    for (std::size_t part = 1; part < parts; ++part) {
      team_.poll();
      const key_list<Key> keys = std::exchange(tables[part].value, {}).keys();
      for (std::size_t code = 0; code < keys.size(); ++code) merged_codes[part].push_back(merged.code_of(keys[code]));
    }
    team_.run(parts - 1, [&](std::size_t task, std::size_t) {
      for (std::uint32_t& code : rows_.codes_of(task + 1, parts)) code = merged_codes[task + 1][code];
    });
    decode_.keys = std::move(merged).keys();
    rows_.code_count = decode_.keys.size();
  }

  const Left& left_;
  const Right& right_;
  thread_team& team_;
  coded_rows rows_;
  decoder<Key> decode_;
};

/// Reads each row once, in order, on the caller's thread: for streams, lists and views that compute their rows.
template <token_key Key, token_rows Left, token_rows Right>
encoded<Key> encode_in_order(Left& left, Right& right, const thread_team& team) {
  code_table<Key> table;
  std::vector<std::uint32_t> codes;
  std::vector<std::uint64_t> offsets{0};
  const auto read = [&](auto& side) {
    for (auto&& row : side) {
      team.poll();
      for (auto&& token : row) codes.push_back(table.code_of(Key(token)));
      offsets.push_back(codes.size());
    }
    return offsets.size() - 1;
  };
  const std::size_t left_rows = read(left);
  check_row_count(read(right));

  coded_rows rows{buffer<std::uint32_t>(codes.size()), buffer<std::uint64_t>(offsets.size()), left_rows,
                  table.keys().size()};
  std::copy(codes.begin(), codes.end(), rows.codes.begin());
  std::copy(offsets.begin(), offsets.end(), rows.offsets.begin());
  return {std::move(rows), {std::move(table).keys()}};
}

template <token_key Key, token_rows Left, token_rows Right>
encoded<Key> encode(Left& left, Right& right, thread_team& team) {
  if constexpr (stored_rows<Left> && stored_rows<Right>) {
    return parallel_encoder<Key, std::remove_const_t<Left>, std::remove_const_t<Right>>(left, right, team).encode();
  } else {
    return encode_in_order<Key>(left, right, team);
  }
}

}  // namespace ssjoin::detail
