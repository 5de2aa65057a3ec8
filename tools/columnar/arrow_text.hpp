// Arrow's single values as text.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "columnar/arrow_column.hpp"

namespace ssjoin::columnar {

inline void append_hex(std::string& text, std::string_view bytes) {
  constexpr std::string_view digits = "0123456789abcdef";
  for (const char byte : bytes) text.append({digits[byte >> 4 & 15], digits[byte & 15]});
}

inline void append_padded(std::string& text, std::int64_t number, std::size_t width) {
  const std::string digits = std::to_string(number);
  text.append(number < 0 ? 0 : width - std::min(width, digits.size()), '0').append(digits);
}

template <std::regular Number>
Number number_in(std::string_view bytes) noexcept {
  Number number{};
  bytes.copy(reinterpret_cast<char*>(&number), sizeof number);
  return number;
}

/// With the fewest digits that give it back. NaN is empty, as it stands for no value in pandas.
template <std::floating_point Real>
void append_real(std::string& text, Real value) {
  if (std::isinf(value)) text += value < 0 ? "-Infinity" : "Infinity";
  if (!std::isfinite(value)) return;
  std::array<char, 40> digits{};
  const bool usual = value == 0 || (std::abs(value) >= Real{0x1p-14} && std::abs(value) < Real{0x1p64});
  const auto format = usual ? std::chars_format::fixed : std::chars_format::scientific;
  text.append(digits.data(), std::to_chars(digits.data(), &digits.back(), value, format).ptr);
}

inline float from_half(std::uint16_t bits) noexcept {
  const int exponent = bits >> 10 & 31;
  const int fraction = bits & 1023;
  const float size = exponent == 31 ? (fraction == 0 ? INFINITY : NAN)
                                    : std::ldexp(static_cast<float>(fraction + (exponent != 0 ? 1024 : 0)),
                                                 std::max(exponent, 1) - 25);
  return bits >> 15 != 0 ? -size : size;
}

/// The bytes are an integer in two's complement, with the lowest first.
inline void append_decimal(std::string& text, std::string_view bytes, std::int64_t scale) {
  std::vector<std::uint32_t> words(bytes.size() / 4);
  std::memcpy(words.data(), bytes.data(), 4 * words.size());
  if (words.back() >> 31 != 0) {
    text += '-';
    for (bool carries = true; std::uint32_t& word : words) {
      word = ~word + (carries ? 1 : 0);
      carries = carries && word == 0;
    }
  }
  constexpr std::int64_t most_places = 100;
  const auto places = static_cast<std::size_t>(scale > 0 && scale <= most_places ? scale : 0);
  std::string digits;
  while (digits.size() <= places || std::ranges::any_of(words, [](std::uint32_t word) { return word != 0; })) {
    std::uint64_t rest = 0;
    for (auto word = words.rbegin(); word != words.rend(); ++word, rest %= 10) {
      rest = rest << 32 | *word;
      *word = static_cast<std::uint32_t>(rest / 10);
    }
    digits += static_cast<char>('0' + rest);
  }
  if (places != 0) digits.insert(places, 1, '.');
  text.append(digits.rbegin(), digits.rend());
  if (places == 0 && scale != 0) text.append("e").append(std::to_string(-scale));
}

/// As in ISO 8601, with a space before the time. Equal moments are equal texts whatever their unit, and those with a
/// time zone are in UTC. A duration is its seconds.
inline void append_temporal(std::string& text, std::string_view format, std::int64_t count) {
  constexpr std::int64_t day_seconds = 86'400;
  constexpr std::int64_t most_days = 10'000'000;
  const char unit = format[2];
  const std::size_t places = unit == 'm' ? 3 : unit == 'u' ? 6 : unit == 'n' ? 9 : 0;
  if (format[1] == 'D')
    return append_decimal(text, {reinterpret_cast<const char*>(&count), sizeof count},
                          static_cast<std::int64_t>(places));
  const auto take_remainder = [&count](std::int64_t divisor) {
    const std::int64_t remainder = count % divisor;
    count = count / divisor - (remainder < 0 ? 1 : 0);
    return remainder < 0 ? remainder + divisor : remainder;
  };
  const std::int64_t fraction = take_remainder(places == 0   ? 1
                                               : places == 3 ? 1'000
                                               : places == 6 ? 1'000'000
                                                             : 1'000'000'000);
  const std::int64_t seconds = take_remainder(unit == 'D' ? 1 : day_seconds);
  // Some databases store their infinite dates so.
  if (std::abs(count) > most_days) return void(text += count < 0 ? "-Infinity" : "Infinity");
  if (format[1] != 't') {
    const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(count))};
    append_padded(text, static_cast<int>(date.year()), 4);
    append_padded(text += '-', static_cast<unsigned>(date.month()), 2);
    append_padded(text += '-', static_cast<unsigned>(date.day()), 2);
    if (format[1] == 'd') return;
    text += ' ';
  }
  append_padded(text, seconds / 3600, 2);
  append_padded(text += ':', seconds / 60 % 60, 2);
  append_padded(text += ':', seconds % 60, 2);
  if (fraction != 0) {
    append_padded(text += '.', fraction, places);
    text.erase(text.find_last_not_of('0') + 1);
  }
  if (format.size() > std::string_view("tss:").size()) text += "+00:00";
}

/// A string or binary data is given as it is, and is not checked. Binary data of a fixed size, such as a UUID, is in
/// hexadecimal. A null, a list and a struct are empty. The result may lie in `scratch`.
inline std::string_view text_of(const arrow_value& value, std::string& scratch) {
  using enum value_kind;
  scratch.clear();
  const std::string_view format = value.is_null() ? "" : value.type().format;
  switch (value.kind()) {
    case string:
    case binary: return value.bytes();
    case boolean: return value.truth() ? "true" : "false";
    case fixed_binary: append_hex(scratch, value.bytes()); break;
    case decimal: append_decimal(scratch, value.bytes(), parameter_of(format, 1)); break;
    case temporal: append_temporal(scratch, format, value.number()); break;
    case integer:
      scratch =
          format == "L" ? std::to_string(static_cast<std::uint64_t>(value.number())) : std::to_string(value.number());
      break;
    case real:
      if (format == "e") append_real(scratch, from_half(number_in<std::uint16_t>(value.bytes())));
      if (format == "f") append_real(scratch, number_in<float>(value.bytes()));
      if (format == "g") append_real(scratch, number_in<double>(value.bytes()));
      break;
    default: break;
  }
  return scratch;
}

}  // namespace ssjoin::columnar
