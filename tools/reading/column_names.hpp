// Finds a column of a table by what the user calls it.
#pragma once

#include <cstddef>
#include <optional>
#include <ssjoin/text/normalizer.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "flags/values.hpp"
#include "process/messages.hpp"

namespace ssjoin::cli {

/// A column's name, whatever its case and the spaces or underscores in it.
inline std::string loose_name(std::string_view name) {
  constexpr std::size_t longest_name = 1024;
  std::string key(text::normalizer({})(name.substr(0, longest_name)));
  std::erase_if(key, [](char byte) { return byte == ' ' || byte == '_'; });
  return key;
}

/// By its exact name, else by a loose one, else by its number from 1. Two of one name are refused, at `where`.
inline std::optional<std::size_t> column_named(const std::vector<std::string>& names, const std::string& name,
                                               bool has_header, const std::string& where) {
  for (const bool exact : {true, false}) {
    std::optional<std::size_t> found;
    for (std::size_t at = 0; has_header && at < names.size(); ++at) {
      if (exact ? names[at] != name : loose_name(names[at]) != loose_name(name)) continue;
      if (found) {
        reject(where, "columns " + std::to_string(*found + 1) + " and " + std::to_string(at + 1) + " are both called " +
                          in_quotes(name) + ". Choose one by its number");
      }
      found = at;
    }
    if (found) return found;
  }
  if (const auto number = whole_number(name); number && *number >= 1 && *number <= names.size()) return *number - 1;
  return std::nullopt;
}

}  // namespace ssjoin::cli
