// What records look like, for the warnings about tokens that do not suit them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/text/normalizer.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <string_view>

namespace ssjoin::detail {

/// Up to `most`. It normalises only as much of the text as that takes.
inline std::size_t count_words(std::string_view text, std::size_t most, text::normalizer& normalize) {
  for (std::size_t bytes = 16 * (most + 1);; bytes *= 4) {
    const std::string_view normal = normalize(text.substr(0, bytes));
    const auto words =
        static_cast<std::size_t>(std::count(normal.begin(), normal.end(), ' ')) + (normal.empty() ? 0 : 1);
    if (words > most || bytes >= text.size()) return std::min(words, most);
  }
}

/// Whether the record is a list with an item of many words, or with one of several that asks or exclaims.
inline bool has_sentence(std::string_view list) noexcept {
  constexpr std::size_t many_words = 5;
  std::size_t words = 0;
  for (std::size_t at = 0; list.starts_with(text::item_mark) && at < list.size(); ++at) {
    words = list[at] == text::item_mark ? 1 : words + (list[at] == ' ' ? 1 : 0);
    if (words >= (list[at] == '?' || list[at] == '!' ? 2 : many_words)) return true;
  }
  return false;
}

enum class record_shape : std::uint8_t { unremarkable, hex, base64, bracketed_list, list_of_texts };

/// Of the first records of an input, which are trimmed and not blank.
inline record_shape shape_of_sample(std::span<const std::string_view> texts) {
  constexpr std::size_t npos = std::string_view::npos;
  constexpr std::size_t least_hex_digits = 16;
  constexpr std::size_t least_base64_digits = 12;
  if (texts.size() < 2) return record_shape::unremarkable;
  const auto all = [&](auto test) { return std::all_of(texts.begin(), texts.end(), test); };
  const auto any = [&](auto test) { return std::any_of(texts.begin(), texts.end(), test); };
  const auto all_are_of = [&](std::string_view digits) {
    return all([&](std::string_view each) {
      return each.size() == texts[0].size() && each.find_first_not_of(digits) == npos;
    });
  };
  const auto any_has = [&](std::string_view bytes) {
    return any([&](std::string_view each) { return each.find_first_of(bytes) != npos; });
  };
  const std::size_t size = texts[0].size();
  if (size >= least_hex_digits && size % 2 == 0 && all_are_of("0123456789abcdefABCDEF") && any_has("abcdefABCDEF"))
    return record_shape::hex;
  if (size >= least_base64_digits && size % 4 == 0 && any_has("+/=") && any_has("ABCDEFGHIJKLMNOPQRSTUVWXYZ") &&
      all_are_of("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/="))
    return record_shape::base64;
  if (all([](std::string_view each) { return each.starts_with('[') && each.ends_with(']'); }) && any_has(", "))
    return record_shape::bracketed_list;
  return 2 * std::count_if(texts.begin(), texts.end(), has_sentence) >= std::ssize(texts) ? record_shape::list_of_texts
                                                                                          : record_shape::unremarkable;
}

}  // namespace ssjoin::detail
