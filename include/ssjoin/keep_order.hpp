// Which record of a cluster is kept.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <ssjoin/text/decimal.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <string>
#include <string_view>

namespace ssjoin {

enum class keep_rule : std::uint8_t { first, last, longest, shortest, max, min };

constexpr bool has_sort_keys(keep_rule rule) noexcept { return rule != keep_rule::first && rule != keep_rule::last; }

/// Records come in the byte order of their sort keys, with empty keys last. Ties go to the earlier record.
struct keep_order {
  keep_rule rule = keep_rule::first;
  /// If the rule `has_sort_keys`: what `sort_key` gave for each of this process's records, counted from 0. The result
  /// need only last until the next call.
  std::function<std::string_view(std::size_t)> key_of{};
};

namespace detail {

inline void append_big_endian(std::string& key, std::uint64_t value) {
  for (int shift = 56; shift >= 0; shift -= 8) key += static_cast<char>(value >> shift);
}

/// Descending, the end of a text must sort after any byte that could have followed.
inline void append_sorted(std::string& key, std::string_view text, bool descending) {
  constexpr std::size_t most_bytes = 256;
  for (const char byte : text.substr(0, most_bytes)) key += descending ? static_cast<char>(0xFE - byte) : byte;
  if (descending) key += '\xFF';
}

inline std::optional<text::decimal> number_or_infinity(std::string_view cell) {
  const std::string_view word = cell.substr(cell.starts_with('-') || cell.starts_with('+') ? 1 : 0);
  if (word != "inf" && word != "Inf" && word != "Infinity") return text::read_decimal(cell);
  return text::decimal{cell.starts_with('-'), "1", std::int64_t{1} << 48};
}

}  // namespace detail

/// For `longest` and `shortest`, the cell is the compared text, whose characters are counted. For `max` and `min`,
/// numbers go by their exact value and come before texts, which go by their first 256 bytes.
inline std::string sort_key(keep_rule rule, std::string_view cell) {
  std::string key;
  if (rule == keep_rule::longest || rule == keep_rule::shortest) {
    const auto is_character = [](char byte) { return (byte & 0xC0) != 0x80 && byte != text::item_mark; };
    const auto length = static_cast<std::uint64_t>(std::count_if(cell.begin(), cell.end(), is_character));
    detail::append_big_endian(key, rule == keep_rule::longest ? ~length : length);
    return key.substr(1);
  }
  cell = text::trimmed(cell);
  if (cell.empty()) return key;
  const bool descending = rule == keep_rule::max;
  const std::optional<text::decimal> number = detail::number_or_infinity(cell);
  if (!number) {
    detail::append_sorted(key += '4', cell, descending);
  } else if (number->digits.empty()) {
    key += '2';
  } else {
    const bool largest_first = number->negative != descending;
    const auto size = static_cast<std::uint64_t>(number->exponent + (std::int64_t{1} << 62));
    detail::append_big_endian(key += largest_first ? '1' : '3', largest_first ? ~size : size);
    detail::append_sorted(key, number->digits, largest_first);
  }
  return key;
}

}  // namespace ssjoin
