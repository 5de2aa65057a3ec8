#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "reading/read_again.hpp"

#include <ssjoin/text/lines.hpp>

#include "reading/lines.hpp"

namespace ssjoin::cli {
namespace {

/// Where a record starts in its piece, and where its last line ends.
using extent = std::array<std::uint32_t, 2>;

std::vector<extent> extents_of(const records& piece) {
  const std::string_view text = piece.source.text.view;
  std::vector<extent> extents(piece.texts.size());
  std::size_t line = piece.source.first_line;
  std::size_t at = 0;
  const auto start_of = [&](std::size_t wanted) {
    for (; line < wanted && at < text.size(); ++line) {
      at = find_line_end(text, at);
      at = std::min(at + (text.substr(at).starts_with("\r\n") ? 2 : 1), text.size());
    }
    return static_cast<std::uint32_t>(at);
  };
  for (const line_run& run : piece.lines) extents[run.record] = {start_of(run.first), start_of(run.last + 1)};
  if (!piece.whole_lines) return extents;
  text::for_each_line(text, [&](std::string_view own) {
    if (!extents.empty()) extents.back()[1] = static_cast<std::uint32_t>(own.data() - text.data());
    extents.push_back({static_cast<std::uint32_t>(own.data() - text.data()), static_cast<std::uint32_t>(text.size())});
  });
  return extents;
}

}  // namespace

record_rereader rereader_for(const read_file& file, const records& piece, spool& storage) {
  const std::optional<std::uint64_t> place = piece.source.text.place;
  if (!place || !file.file.is_regular() || file.parser->free_objects || piece.as_lines) return {};
  return [&file, place = *place, stored = spooled_array<extent>(extents_of(piece), storage)](
             std::span<const std::uint32_t> rows, const text::record_receiver& take) {
    const std::vector<extent> extents = stored.read();
    std::vector<std::array<std::uint64_t, 2>> stretches;
    std::size_t size = 0;
    for (const std::uint32_t row : rows) {
      const auto [first, last] = extents[row];
      if (stretches.empty() || stretches.back()[1] != place + first) stretches.push_back({place + first});
      stretches.back()[1] = place + last;
      size += last - first;
    }
    const auto bytes =
        std::make_unique_for_overwrite<char[]>(size);  // NOLINT(modernize-avoid-c-arrays): left uncleared
    file.file.read_stretches(stretches, bytes.get());
    records again{.source = {.name = file.file.path, .text = {{bytes.get(), size}}, .checked = true}};
    file.parser->parse(again);
    if (again.whole_lines) text::for_each_line(again.source.text.view, [&](std::string_view line) { take(line, {}); });
    for (const line_run& run : again.lines)
      take(again.texts[run.record], again.keys.empty() ? std::string_view() : again.keys[run.record]);
  };
}

}  // namespace ssjoin::cli
