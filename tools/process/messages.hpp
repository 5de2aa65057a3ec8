// How the command line speaks of its input. Bad usage and bad input are `std::invalid_argument`.
#pragma once

#include <cstddef>
#include <cstdio>
#include <ssjoin/text/printable.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ssjoin::cli {

using text::in_quotes;
using text::printable;

/// The names in quotes, with commas between them.
template <class Names>
std::string listed(const Names& names) {
  constexpr std::size_t most = 200;
  std::string result;
  std::size_t count = 0;
  for (const auto& name : names) {
    if (count++ == most) return result + " and more";
    result.append(count == 1 ? "" : ", ").append(in_quotes(name));
  }
  return result;
}

inline std::string place(const std::string& file, std::size_t number, const char* unit = "line") {
  return file + ", " + unit + " " + std::to_string(number);
}

/// The first few, and how many more there are.
inline std::string some_of(const std::vector<std::string>& paths) {
  constexpr std::size_t most = 8;
  std::string text;
  for (std::size_t at = 0; at < paths.size() && at < most; ++at)
    text.append(at == 0 ? "" : ", ").append(printable(paths[at], 200));
  return paths.size() <= most ? text : text + " and " + std::to_string(paths.size() - most) + " more";
}

[[noreturn]] inline void reject(const std::string& where, const std::string& cause) {
  throw std::invalid_argument(where + ": " + cause);
}

/// If set, notes are kept there and not printed.
inline std::vector<std::string>* held_notes = nullptr;

/// Tells of a guess.
inline void note(const std::string& guess) {
  if (held_notes != nullptr) return held_notes->push_back(guess);
  std::fprintf(stderr, "ssjoin: note: %s\n", guess.c_str());
}
inline void note(const std::string& where, const std::string& guess) { note(where + ": " + guess); }

/// As `--delimiter` takes it in a shell.
inline std::string spelled(char delimiter) {
  if (delimiter == '\t' || delimiter == ' ') return delimiter == ' ' ? "space" : "tab";
  if (delimiter < ' ')
    return {'$', '\'', '\\', 'x', "01"[delimiter >> 4 & 1], "0123456789abcdef"[delimiter & 15], '\''};
  return {'\'', delimiter, '\''};
}

}  // namespace ssjoin::cli
