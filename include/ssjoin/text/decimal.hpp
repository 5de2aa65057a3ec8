// Numbers by their value, however they are written and however many digits they have.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>

namespace ssjoin::text {

/// The value is 0.`digits` times 10 to the `exponent`. The digits neither start nor end with 0, so zero has none.
struct decimal {
  bool negative = false;
  std::string digits{};
  std::int64_t exponent = 0;

  /// Equal values have equal spellings. It has an exponent only in place of many zeros.
  [[nodiscard]] std::string spelled() const {
    constexpr std::int64_t most_zeros = 40;
    if (digits.empty()) return "0";
    const auto size = static_cast<std::int64_t>(digits.size());
    std::string text = digits;
    if (exponent < -most_zeros || exponent > size + most_zeros) {
      text.append("e").append(std::to_string(exponent - size));
    } else if (exponent >= size) {
      text.append(static_cast<std::size_t>(exponent - size), '0');
    } else if (exponent > 0) {
      text.insert(static_cast<std::size_t>(exponent), 1, '.');
    } else {
      text = std::string("0.").append(static_cast<std::size_t>(-exponent), '0').append(digits);
    }
    return std::string(negative ? "-" : "").append(text);
  }
};

/// Nothing unless all of the text is a number such as `12`, `-0.5` or `+1.5E-3`.
inline std::optional<decimal> read_decimal(std::string_view text) {
  const auto take_sign = [](std::string_view& rest) {
    const bool minus = rest.starts_with('-');
    if (minus || rest.starts_with('+')) rest.remove_prefix(1);
    return minus;
  };
  decimal number{.negative = take_sign(text)};
  if (const std::size_t mark = text.find_first_of("eE"); mark != std::string_view::npos) {
    std::string_view power = text.substr(mark + 1);
    const std::int64_t sign = take_sign(power) ? -1 : 1;
    std::uint32_t size = 0;
    const auto [end, error] = std::from_chars(power.data(), power.data() + power.size(), size);
    if (error != std::errc{} || end != power.data() + power.size()) return std::nullopt;
    number.exponent = sign * size;
    text = text.substr(0, mark);
  }
  const std::size_t point = std::min(text.find('.'), text.size());
  std::string& digits = number.digits.append(text).erase(point, 1);
  if (digits.empty() || digits.find_first_not_of("0123456789") != std::string::npos) return std::nullopt;
  const std::size_t zeros = digits.find_first_not_of('0');
  if (zeros == std::string::npos) return decimal{};
  digits.erase(digits.find_last_not_of('0') + 1).erase(0, zeros);
  number.exponent += static_cast<std::int64_t>(point) - static_cast<std::int64_t>(zeros);
  return number;
}

}  // namespace ssjoin::text
