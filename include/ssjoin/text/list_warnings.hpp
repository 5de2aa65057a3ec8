// What rows that came as collections of tokens suggest was not meant. Each warning is a line that names the input.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <optional>
#include <ranges>
#include <span>
#include <ssjoin/text/token_rules.hpp>
#include <string>
#include <string_view>

namespace ssjoin::text {

/// For long rows with no tokens but 0 and 1. `remedy` says how to pass bits.
template <std::integral Number>
std::optional<std::string> warn_of_bits(std::span<const Number> tokens, std::size_t rows, const std::string& input,
                                        const std::string& remedy) {
  constexpr std::size_t least_bits = 8;
  const auto is_bit = [](Number token) { return token == 0 || token == 1; };
  if (rows == 0 || tokens.size() < least_bits * rows || !std::ranges::all_of(tokens, is_bit)) return std::nullopt;
  return input + " has no tokens but 0 and 1. If its rows are bits, " + remedy;
}

/// For lists, made by `append_item`, that each hold one text and so match only their exact copies.
template <std::ranges::input_range Lists>
std::optional<std::string> warn_of_single_items(Lists&& lists, const std::string& input, const rule_names& names = {}) {
  // A few lists of one word each may be so by chance.
  constexpr std::size_t beyond_chance = 8;
  constexpr unsigned char least_mark = 0xF8;
  std::size_t count = 0;
  bool has_spaces = false;
  for (const std::string_view list : lists) {
    if (list.empty()) continue;
    if (list.find(item_mark, 1) + 1 != list.size() || static_cast<unsigned char>(list[1]) >= least_mark) return {};
    has_spaces = has_spaces || list.find(' ') != std::string_view::npos;
    ++count;
  }
  if (!has_spaces && count < beyond_chance) return std::nullopt;
  return input + ": each row holds one text, which is one token, so only equal texts match. To cut them, set " +
         names.tokens + " to qgram:3 or words, or to plain if this is meant";
}

/// For rows with a number for each token, of which some are not 1. `remedy` says how to confirm that they are sets.
inline std::string warn_of_values(const std::string& input, const std::string& remedy) {
  return input + ": the numbers are ignored, so a row is the set of its tokens whose number is not 0. If this is " +
         "meant, add " + remedy;
}

}  // namespace ssjoin::text
