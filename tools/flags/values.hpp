// The values of flags. Each error names the flag, the value and what is allowed.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <ssjoin/fraction.hpp>
#include <ssjoin/measure.hpp>
#include <ssjoin/options.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

#include "process/messages.hpp"

namespace ssjoin::cli {

template <class Whole = std::uint64_t>
std::optional<Whole> whole_number(std::string_view text) {
  Whole value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc{} && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

/// A decimal such as `0.85` or `85e-2`, if it is a fraction with terms of at most 10^18.
inline std::optional<fraction> exact_decimal(std::string_view text) {
  constexpr std::int64_t most_digits = 18;
  std::int64_t exponent = 0;
  if (const std::size_t mark = text.find_first_of("eE"); mark != std::string_view::npos) {
    if (text.substr(mark + 1).starts_with("+-")) return std::nullopt;
    const auto power = whole_number<int>(text.substr(mark + (text.substr(mark + 1).starts_with('+') ? 2 : 1)));
    if (!power) return std::nullopt;
    exponent = *power;
    text = text.substr(0, mark);
  }
  std::string digits(text);
  if (const std::size_t point = digits.find('.'); point != std::string::npos) {
    exponent -= static_cast<std::int64_t>(digits.erase(point, 1).size() - point);
  }
  for (; digits.size() > 1 && digits.back() == '0'; ++exponent) digits.pop_back();
  const std::optional<std::uint64_t> mantissa = whole_number(digits);
  if (mantissa == 0U) return fraction{};
  if (!mantissa || exponent < -most_digits) return std::nullopt;
  constexpr std::uint64_t largest = 1'000'000'000'000'000'000;
  fraction value{*mantissa, 1};
  for (; exponent > 0 && value.numerator <= largest; --exponent) value.numerator *= 10;
  for (; exponent < 0; ++exponent) value.denominator *= 10;
  return value.numerator <= largest ? std::optional(value) : std::nullopt;
}

inline std::optional<fraction> exact_number(std::string_view text) {
  const std::size_t slash = text.find('/');
  if (slash == std::string_view::npos) return exact_decimal(text);
  const auto above = whole_number(text.substr(0, slash));
  const auto below = whole_number(text.substr(slash + 1));
  return above && below && *below != 0 ? std::optional(fraction{*above, *below}) : std::nullopt;
}

/// What the writer of a bad threshold from 0 to 1 may have meant.
inline std::string threshold_hint(std::string text) {
  const bool percent = text.ends_with('%');
  if (percent) text.pop_back();
  const bool comma = text.find(',') != std::string::npos;
  std::ranges::replace(text, ',', '.');
  std::optional<fraction> value = exact_decimal(text);
  if (!value) return "";
  if (comma && !percent && value->numerator <= value->denominator) return ". Did you mean " + text + "?";
  // Nobody means 2% by a bare 2.
  if (!percent && value->numerator / value->denominator < (value->denominator == 1 ? 10 : 5)) {
    return value->denominator == 1 ? ". For a number of shared tokens, add --measure overlap" : "";
  }
  value = exact_decimal(text + "e-2");
  if (!value || value->numerator > value->denominator) return "";
  const std::string share = value->denominator == 1
                                ? std::to_string(value->numerator)
                                : "0." + std::to_string(value->denominator + value->numerator).substr(1);
  return ". It looks like a percentage: did you mean " + share + "?";
}

/// The text of a flag's value.
struct flag_value {
  std::string flag;
  std::string text;

  [[noreturn]] void refuse(const std::string& allowed) const {
    throw std::invalid_argument(flag + " is " + in_quotes(text) + ", but must be " + allowed);
  }

  [[nodiscard]] std::uint64_t whole(std::uint64_t least, std::uint64_t most) const {
    const auto value = whole_number(text);
    if (value && *value >= least && *value <= most) return *value;
    refuse("a whole number from " + std::to_string(least) + " to " + std::to_string(most));
  }

  template <class Choice>
  [[nodiscard]] Choice one_of(std::initializer_list<std::pair<std::string_view, Choice>> choices) const {
    std::string names;
    for (const auto& each : choices) {
      if (text == each.first) return each.second;
      names.append(names.empty() ? "" : &each + 1 == choices.end() ? " or " : ", ").append(each.first);
    }
    refuse(names);
  }

  [[nodiscard]] std::size_t bytes() const {
    const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
    const auto count = whole_number<std::size_t>(std::string_view(text).substr(0, digits));
    int shift = 0;
    for (const std::string unit : {"", "K", "M", "G", "T"}) {
      const std::string rest = text.substr(digits);
      const bool named = rest == unit || rest == unit + "B" || rest == unit + "iB";
      if (named && count && *count != 0 && *count <= SIZE_MAX >> shift) return *count << shift;
      shift += 10;
    }
    refuse("a positive number of bytes, which may end in K, M, G or T, such as 512M");
  }

  [[nodiscard]] char delimiter() const {
    for (const auto& [name, byte] : {std::pair{"comma", ','},
                                     {"semicolon", ';'},
                                     {"tab", '\t'},
                                     {"\\t", '\t'},
                                     {"\t", '\t'},
                                     {"pipe", '|'},
                                     {"space", ' '}}) {
      if (text == name) return byte;
    }
    if (text.size() == 1 && text[0] > 0 && text[0] <= '~' && text.find_first_of("\"\r\n") != 0) return text[0];
    refuse("one ASCII character other than a quote, or comma, semicolon, tab, pipe or space");
  }

  [[nodiscard]] ssjoin::shard shard() const {
    const std::size_t slash = std::min(text.find('/'), text.size());
    const auto number = whole_number<std::uint32_t>(text.substr(0, slash));
    const auto count = whole_number<std::uint32_t>(text.substr(std::min(slash + 1, text.size())));
    if (number && count && *number >= 1 && *number <= *count) return {*number - 1, *count};
    refuse("K/N with K from 1 to N, such as 2/8");
  }

  [[nodiscard]] fraction factor() const {
    const std::optional<fraction> value = exact_number(text);
    if (value && (value->numerator == 0 || (value->numerator - 1) / value->denominator < 100)) return *value;
    refuse("from 0 to 100, as a decimal or a fraction like 1/3");
  }

  [[nodiscard]] measure threshold(measure_kind kind) const {
    constexpr std::uint64_t largest_term = std::uint64_t{1} << 62;
    const std::optional<fraction> value = exact_number(text);
    if (kind == measure_kind::overlap) {
      if (value && value->numerator % value->denominator == 0 && value->numerator <= largest_term)
        return {kind, *value};
      refuse("a whole number from 0 to 10^18 for overlap: the number of shared tokens, or their weight");
    }
    if (value && value->numerator <= value->denominator && value->denominator <= largest_term) return {kind, *value};
    refuse("from 0 to 1 for " + std::string(name_of(kind)) +
           ", as a decimal of up to 18 places or a fraction like 2/3" + threshold_hint(text));
  }
};

}  // namespace ssjoin::cli
