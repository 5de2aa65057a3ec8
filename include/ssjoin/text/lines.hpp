#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <string_view>

namespace ssjoin::text {

/// Calls `visit(line)` for each line, without its end: LF, CRLF or CR. The last line needs no end.
template <std::invocable<std::string_view> Visit>
void for_each_line(std::string_view text, Visit&& visit) {
  // Each search is kept until it is passed, so a kind of line end that never comes is looked for only once.
  std::size_t feed = text.find('\n');
  std::size_t carriage = text.find('\r');
  for (std::size_t first = 0; first < text.size();) {
    if (feed < first) feed = text.find('\n', first);
    if (carriage < first) carriage = text.find('\r', first);
    const std::size_t last = std::min({feed, carriage, text.size()});
    visit(text.substr(first, last - first));
    first = last + (feed == last + 1 ? 2 : 1);
  }
}

}  // namespace ssjoin::text
