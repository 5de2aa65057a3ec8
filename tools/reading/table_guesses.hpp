// What the first rows of a table suggest about its header and its delimiter.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "flags/values.hpp"
#include "reading/column_names.hpp"
#include "reading/csv.hpp"

namespace ssjoin::cli {

struct sampled_row {
  csv_row row;
  csv_position after;
  std::size_t filled;
};

/// Whether the first line is like `"name" "city"`.
inline bool is_quoted_and_spaced(std::string_view text) {
  const std::string_view line = text.substr(0, find_line_end(text, 0));
  std::size_t gaps = 0;
  for (std::size_t at = 0; (at = line.find("\" \"", at)) != std::string_view::npos; at += 3) ++gaps;
  return gaps != 0 && line.starts_with('"') && line.ends_with('"') &&
         static_cast<std::size_t>(std::ranges::count(line, '"')) == 2 * gaps + 2;
}

/// Whether each row below the first has one cell more than that, and starts with a name of its own. A delimiter in
/// a cell that should be quoted looks much the same, so it takes some further sign.
inline bool lacks_row_name(std::span<const sampled_row> rows, bool surely_header) {
  const std::vector<csv_cell>& header = rows.front().row.cells;
  std::set<std::string_view> names;
  bool all_quoted = std::ranges::all_of(header, &csv_cell::quoted);
  bool all_numbers = true;
  bool last_is_used = false;
  for (const sampled_row& each : rows.subspan(1)) {
    const std::vector<csv_cell>& cells = each.row.cells;
    if (cells.size() != header.size() + 1 || cells[0].blank() || !names.insert(cells[0].written).second) return false;
    all_quoted = all_quoted && cells[0].quoted;
    all_numbers = all_numbers && whole_number(cells[0].written) && !cells.back().padded.starts_with(' ');
    last_is_used = last_is_used || cells.back().quoted || !cells.back().blank();
  }
  if (!last_is_used || all_quoted) return last_is_used;
  const bool numbered = all_numbers && names.size() > 1 && !loose_name(header[0].written).ends_with("id");
  return header.size() > 1 && (numbered || (surely_header && header[0].dialect.delimiter == '\t'));
}

/// Whether nothing shows the first row to be a header.
inline bool may_be_data(std::span<const sampled_row> rows) {
  constexpr std::array<std::string_view, 11> usual_names{"id",      "name",  "title",       "text",    "key",  "url",
                                                         "address", "label", "description", "content", "value"};
  const auto is_number = [](const csv_cell& cell) {
    return exact_decimal(cell.written.substr(cell.written.starts_with('-') ? 1 : 0)).has_value();
  };
  const std::vector<csv_cell>& first = rows.front().row.cells;
  for (std::size_t at = 0; at < first.size(); ++at) {
    const auto all_below = [&](const auto& test) {
      return rows.size() > 1 && std::ranges::all_of(rows.subspan(1), [&](const sampled_row& each) {
               return at < each.row.cells.size() && test(each.row.cells[at]);
             });
    };
    const std::string name = loose_name(first[at].written);
    if (name.empty() ? at == 0 && all_below(is_number) : std::ranges::count(usual_names, name) != 0) return false;
    const bool spells =
        name.find_first_of("0123456789") == std::string::npos && name.size() > 2 && name != "null" && name != "nan";
    if (spells && all_below(is_number)) return false;
  }
  return true;
}

/// For rows that were read as one column: a character that each of them has equally often.
inline std::optional<char> likely_delimiter(std::span<const sampled_row> rows) {
  for (const char byte : std::string_view("#~^!:*@$%&+=/\x01\x1E\x1F")) {
    const auto count = [&](const sampled_row& each) { return std::ranges::count(each.row.written, byte); };
    const auto as_first = [&](const sampled_row& each) { return count(each) == count(rows.front()); };
    if (count(rows.front()) != 0 && std::ranges::all_of(rows, as_first)) return byte;
  }
  return std::nullopt;
}

}  // namespace ssjoin::cli
