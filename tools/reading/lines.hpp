#pragma once

#include <algorithm>
#include <cstddef>
#include <ssjoin/text/byte_scan.hpp>
#include <string_view>

namespace ssjoin::cli {

using text::as_bytes;
using text::bytes16;
using text::find_byte;
using text::load_bytes;
using text::signs_in_block;
using text::signs_of;

/// Of LF, CRLF and CR.
inline std::size_t count_line_ends(std::string_view text) noexcept {
  std::size_t count = 0;
  std::size_t at = 0;
  while (at + sizeof(bytes16) < text.size()) {
    bytes16 counts{};
    for (int round = 0; round < 127 && at + sizeof(bytes16) < text.size(); ++round, at += sizeof(bytes16)) {
      const bytes16 bytes = load_bytes(&text[at]);
      counts -= as_bytes((bytes == '\n') | ((bytes == '\r') & (load_bytes(&text[at + 1]) != '\n')));
    }
    for (std::size_t lane = 0; lane < sizeof(bytes16); ++lane) count += static_cast<unsigned char>(counts[lane]);
  }
  for (; at < text.size(); ++at)
    count += text[at] == '\n' || (text[at] == '\r' && text.substr(at + 1, 1) != "\n") ? 1U : 0U;
  return count;
}

/// The first CR or LF from `at` on, or else the text's size.
inline std::size_t find_line_end(std::string_view text, std::size_t at) noexcept {
  constexpr std::size_t short_line = 256;
  constexpr std::size_t step = 4096;
  const std::string_view near = text.substr(0, at + short_line);
  at = find_byte(near, at, [](bytes16 bytes) { return (bytes == '\n') | (bytes == '\r'); });
  if (at < near.size()) return at;
  // The C library has the widest vectors, though only for one byte at a time.
  for (; at < text.size(); at += step) {
    const std::string_view ahead = text.substr(at, step);
    const std::size_t feed = ahead.find('\n');
    if (const std::size_t end = std::min(feed, ahead.substr(0, feed).find('\r')); end < step) return at + end;
  }
  return text.size();
}

/// How much of a text that goes on is whole lines. A CR near its end may be the start of CRLF, or of CR CR LF.
inline std::size_t whole_lines_of(std::string_view text) noexcept {
  const std::size_t feed = text.rfind('\n');
  return (feed != std::string_view::npos || text.size() < 3 ? feed : text.rfind('\r', text.size() - 3)) + 1;
}

}  // namespace ssjoin::cli
