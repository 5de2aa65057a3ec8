#pragma once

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
  return find_byte(text, at, [](bytes16 bytes) { return (bytes == '\n') | (bytes == '\r'); });
}

/// How much of a text that goes on is whole lines. A CR near its end may be the start of CRLF, or of CR CR LF.
inline std::size_t whole_lines_of(std::string_view text) noexcept {
  const std::size_t feed = text.rfind('\n');
  return (feed != std::string_view::npos || text.size() < 3 ? feed : text.rfind('\r', text.size() - 3)) + 1;
}

}  // namespace ssjoin::cli
