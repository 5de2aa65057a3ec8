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

inline std::string place(const std::string& file, std::size_t line) { return file + ", line " + std::to_string(line); }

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
