// The user's text within a message.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace ssjoin::text {

/// Cut short, and with no control characters, so that it is safe to print.
inline std::string printable(std::string_view text, std::size_t most = 60) {
  while (most > 0 && most < text.size() && (text[most] & 0xC0) == 0x80) --most;
  std::string result(text.substr(0, most));
  for (char& byte : result) {
    if (static_cast<unsigned char>(byte) < 0x20 || byte == '\x7F') byte = ' ';
  }
  return most < text.size() ? result + "..." : result;
}

inline std::string in_quotes(std::string_view text) { return '"' + printable(text) + '"'; }

}  // namespace ssjoin::text
