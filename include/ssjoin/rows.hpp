// What a join takes as input.
#pragma once

#include <concepts>
#include <ranges>
#include <string_view>

namespace ssjoin {

namespace detail {

template <class Type>
concept character = std::same_as<Type, char> || std::same_as<Type, wchar_t> || std::same_as<Type, char8_t> ||
                    std::same_as<Type, char16_t> || std::same_as<Type, char32_t>;

}  // namespace detail

/// Characters are left out, so that a range of strings is not mistaken for rows of letters.
template <class Token>
concept integer_token =
    std::integral<Token> && sizeof(Token) <= 8 && !std::same_as<Token, bool> && !detail::character<Token>;

template <class Token>
concept text_token = std::convertible_to<const Token&, std::string_view>;

template <class Token>
concept token_type = integer_token<Token> || text_token<Token>;

template <class Rows>
concept range_of_ranges =
    std::ranges::input_range<Rows> && std::ranges::input_range<std::ranges::range_reference_t<Rows>>;

template <range_of_ranges Rows>
using token_of = std::ranges::range_value_t<std::ranges::range_reference_t<Rows>>;

/// A range of rows, each a range of integers or of strings, in any order and with any repeats.
template <class Rows>
concept token_rows = range_of_ranges<Rows> && token_type<token_of<Rows>>;

}  // namespace ssjoin
