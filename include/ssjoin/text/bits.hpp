// Fingerprints that are written out as 0 and 1.
#pragma once

#include <charconv>
#include <concepts>
#include <cstddef>
#include <optional>
#include <string_view>
#include <system_error>

namespace ssjoin::detail {

/// A truth value, or a decimal that is exactly 0 or 1.
inline std::optional<bool> bit_named(std::string_view field) {
  if (field == "True" || field == "TRUE" || field == "true") return true;
  if (field == "False" || field == "FALSE" || field == "false") return false;
  double number = 0;
  const auto [end, error] = std::from_chars(field.data(), field.data() + field.size(), number);
  if (error != std::errc{} || end != field.data() + field.size() || field.starts_with('-')) return std::nullopt;
  // With a second digit that is not 0, it only rounds to 1.
  const std::string_view digits = field.substr(0, field.find_first_of("eE"));
  const bool one = number == 1 && digits.find_first_not_of("0.") == digits.find_last_not_of("0.");
  return one || number == 0 ? std::optional(one) : std::nullopt;
}

}  // namespace ssjoin::detail

namespace ssjoin::text {

/// Calls `one(place)` for each 1, and returns the number of bits, or nothing if the text holds anything else. They may
/// stand side by side or apart, and alone they may be written as `1.0` or `True`.
template <std::invocable<std::size_t> One>
std::optional<std::size_t> read_bits(std::string_view text, const One& one) {
  constexpr std::string_view gaps = " \t,;|[]\"\xFF";
  constexpr std::size_t npos = std::string_view::npos;
  std::size_t count = 0;
  for (std::size_t first = 0; (first = text.find_first_not_of(gaps, first)) != npos;) {
    std::size_t last = first;
    while (last < text.size() && (text[last] | 1) == '1') ++last;
    if (last == text.size() || gaps.find(text[last]) != npos) {
      for (; first < last; ++first, ++count) {
        if (text[first] == '1') one(count);
      }
      continue;
    }
    const std::string_view field = text.substr(first, text.find_first_of(gaps, first) - first);
    const std::optional<bool> bit = detail::bit_named(field);
    if (!bit) return std::nullopt;
    if (*bit) one(count);
    ++count;
    first += field.size();
  }
  return count;
}

inline std::optional<std::size_t> count_bits(std::string_view text) {
  return read_bits(text, [](std::size_t) {});
}

}  // namespace ssjoin::text
