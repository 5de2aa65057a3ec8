// A set file, read one byte at a time by code that shares nothing with the library.
#pragma once

#include <cstddef>
#include <cstdint>
#include <ssjoin/text/dictionary.hpp>
#include <ssjoin/text/sets.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace text_reference {

using strings = std::vector<std::string>;
using table = std::vector<strings>;

inline table sets_in(std::string source) {
  if (source.starts_with("\uFEFF")) source.erase(0, 3);
  for (const std::string_view space :
       {"\u0085", "\u00A0", "\u1680", "\u2000", "\u2001", "\u2002", "\u2003", "\u2004", "\u2005", "\u2006", "\u2007",
        "\u2008", "\u2009", "\u200A", "\u2028", "\u2029", "\u202F", "\u205F", "\u3000"}) {
    for (std::size_t at = 0; (at = source.find(space, at)) != std::string::npos;) source.replace(at, space.size(), " ");
  }
  table rows;
  char previous = '\n';
  const auto is_gap = [](char byte) { return std::string_view(" \t\n\v\f\r").find(byte) != std::string_view::npos; };
  for (const char byte : source) {
    if (previous == '\n' || (previous == '\r' && byte != '\n')) rows.emplace_back();
    if (!is_gap(byte)) (is_gap(previous) ? rows.back().emplace_back() : rows.back().back()) += byte;
    previous = byte;
  }
  return rows;
}

inline table spelled(const ssjoin::text::sets& sets, const ssjoin::text::dictionary& ids) {
  table rows(sets.size());
  for (std::size_t row = 0; row < sets.size(); ++row) {
    for (const std::int32_t id : sets[row]) rows[row].push_back(ids.token(id));
  }
  return rows;
}

}  // namespace text_reference
