// Finds a table's delimiter, header and columns from its first rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "flags/values.hpp"
#include "process/messages.hpp"
#include "reading/csv.hpp"
#include "reading/quoting.hpp"
#include "reading/table_guesses.hpp"

namespace ssjoin::cli {

/// One way to read the top of a table.
struct table_layout {
  char delimiter = no_delimiter;
  quoting_guess quoting{};
  std::vector<std::string> names{};  ///< Without a header, the cells of the first row.
  std::size_t header_line = 1;
  csv_position data{};
  bool has_names = false;         ///< The header has all that were asked for.
  bool header_uncertain = false;  ///< What is above the header may be no title.
  bool has_row_names = false;     ///< The header is one cell short, as R writes it.
  bool header_may_be_data = false;
  std::optional<char> likely_delimiter{};  ///< For a single column.
  double regular = 0;                      ///< The share of rows with the header's width.

  [[nodiscard]] auto merit() const { return std::tuple(has_names, names.size() > 1, regular, names.size()); }
};

class layout_finder {
 public:
  layout_finder(const document& source, const input_settings& input, std::vector<std::string>& notes)
      : source_(source), input_(input), notes_(notes) {
    std::vector<std::string> wanted = input.columns;
    if (input.id) wanted.push_back(*input.id);
    wanted.insert(wanted.end(), input.same.begin(), input.same.end());
    for (const std::string& name : wanted) {
      if (!whole_number(name) && input.header) names_.push_back(loose_name(name));
    }
  }

  table_layout find() {
    table_layout best = best_layout();
    if (best.quoting.proven) return best;
    // Only now is it worth reading all of the head.
    return read_as(best.delimiter, SIZE_MAX);
  }

 private:
  static constexpr std::size_t first_look = std::size_t{1} << 16;

  table_layout best_layout() {
    const std::optional<char> declared = skip_sep_line();
    if (const std::optional<char> given = input_.delimiter ? input_.delimiter : declared)
      return read_as(*given, first_look);
    std::vector<table_layout> layouts;
    for (const char delimiter : {no_delimiter, ',', ';', '\t', '|', ' '}) {
      // Spaces are R's default, and show in its quotes.
      if (delimiter == ' ' && !is_quoted_and_spaced(source_.text.view)) continue;
      table_layout layout = read_as(delimiter, first_look);
      if (delimiter == no_delimiter || layout.names.size() > 1) layouts.push_back(std::move(layout));
    }
    std::ranges::stable_sort(layouts, [](const auto& a, const auto& b) { return a.merit() > b.merit(); });
    if (layouts.size() > 1) check_runner_up(layouts[0], layouts[1]);
    return layouts.front();
  }

  /// Excel's way to name the delimiter.
  std::optional<char> skip_sep_line() {
    const std::string_view text = source_.text.view;
    const std::size_t quote = text.starts_with('"') ? 1 : 0;
    const std::size_t end = 5 + 2 * quote;
    if (text.size() <= end || loose_name(text.substr(quote, 4)) != "sep=" || (text[end] != '\r' && text[end] != '\n')) {
      return std::nullopt;
    }
    start_ = {end + (text.substr(end, 2) == "\r\n" ? 2 : 1), 2};
    return text[quote + 4];
  }

  void check_runner_up(const table_layout& best, const table_layout& runner_up) const {
    if (runner_up.names.size() < 2 || runner_up.has_names != best.has_names || runner_up.regular < best.regular) return;
    if (!names_.empty() && !best.has_names) return;  // The missing column is the better thing to report.
    const std::string both =
        "both " + spelled(best.delimiter) + " and " + spelled(runner_up.delimiter) + " could be the delimiter";
    const std::string where = place(source_.name, best.header_line);
    if (runner_up.names.size() == best.names.size()) reject(where, both + ". Choose with --delimiter");
    notes_.push_back(where + ": " + both + ", and the first is taken. --delimiter overrides this");
  }

  /// The first rows that are not blank. A fault ends the sample, and is reported when the table is read.
  [[nodiscard]] std::vector<sampled_row> sample(csv_dialect dialect) const {
    constexpr std::size_t most_rows = 200;
    constexpr std::size_t most_bytes = std::size_t{1} << 20;
    std::vector<sampled_row> rows;
    dialect.lenient = true;
    csv_reader reader(source_, dialect, start_);
    try {
      for (csv_row row;
           rows.size() < most_rows && (rows.empty() || reader.position().offset < most_bytes) && reader.next(row);) {
        if (row.used() == 0) continue;
        // The first cell of a header is blank above a column of row names.
        const auto filled =
            std::count_if(row.cells.begin() + 1, row.cells.end(), [](const csv_cell& cell) { return !cell.blank(); });
        rows.push_back({row, reader.position(), static_cast<std::size_t>(filled) + 1});
      }
    } catch (const std::invalid_argument&) {
      return rows;
    }
    return rows;
  }

  [[nodiscard]] bool has_names(const csv_row& row) const {
    return std::ranges::all_of(names_, [&](const std::string& name) {
      return std::ranges::any_of(row.cells, [&](const csv_cell& cell) { return loose_name(cell.value()) == name; });
    });
  }

  /// The first row that is as wide, and half as full, as the usual row.
  static std::size_t first_full_row(const std::vector<sampled_row>& rows) {
    std::vector<std::size_t> widths;
    std::vector<std::size_t> fills;
    for (const sampled_row& each : rows) {
      widths.push_back(each.row.used());
      fills.push_back(each.filled);
    }
    std::ranges::sort(widths);
    std::ranges::sort(fills);
    for (std::size_t at = 0; at < rows.size(); ++at) {
      if (rows[at].row.used() >= widths[rows.size() / 2] && rows[at].filled * 2 > fills[rows.size() / 2]) return at;
    }
    return 0;
  }

  /// Below a row that looks like a header, a wanted name may be a mere cell of data.
  [[nodiscard]] bool could_be_header(const std::vector<sampled_row>& rows, std::size_t at, std::size_t full) const {
    constexpr std::size_t most_title_rows = 3;
    const csv_row& row = rows[at].row;
    if (names_.size() > 1 || rows[at].filled > rows[full].filled) return true;
    if (std::ranges::any_of(row.cells, [](const csv_cell& cell) { return exact_decimal(cell.written).has_value(); }))
      return false;
    return at <= most_title_rows || row.first_line > rows[at - 1].row.last_line + 1;
  }

  [[nodiscard]] std::optional<std::size_t> row_with_names(const std::vector<sampled_row>& rows,
                                                          std::size_t full) const {
    if (names_.empty()) return std::nullopt;
    for (std::size_t at = 0; at < rows.size(); ++at) {
      if (!has_names(rows[at].row)) continue;
      // A title may be the name of a column.
      if (at < full && has_names(rows[full].row)) return full;
      if (at <= full || could_be_header(rows, at, full)) return at;
    }
    return std::nullopt;
  }

  [[nodiscard]] table_layout read_as(char delimiter, std::size_t most_bytes) const {
    table_layout layout{delimiter, guess_quoting(source_, start_, delimiter, input_, true, most_bytes)};
    layout.data = start_;
    const std::vector<sampled_row> rows = sample(layout.quoting.dialect);
    if (rows.empty()) return layout;
    std::size_t full = input_.header ? first_full_row(rows) : 0;
    const std::optional<std::size_t> named = row_with_names(rows, full);
    const std::size_t short_row = named.value_or(0);
    layout.has_row_names = input_.header && lacks_row_name(std::span(rows).subspan(short_row), named.has_value());
    if (layout.has_row_names) full = short_row;
    const std::size_t at = named.value_or(full);
    csv_row header = rows[at].row;
    if (layout.has_row_names) header.cells.insert(header.cells.begin(), csv_cell{});
    for (const csv_cell& cell : header.cells) layout.names.emplace_back(trimmed(cell.value()));
    layout.header_may_be_data =
        input_.header && names_.empty() && !layout.has_row_names && may_be_data(std::span(rows).subspan(at));
    if (layout.names.size() == 1) layout.likely_delimiter = likely_delimiter(rows);
    layout.header_line = header.first_line;
    if (input_.header) layout.data = rows[at].after;
    layout.has_names = named.has_value();
    layout.header_uncertain = named ? at > full && names_.size() == 1 && rows[at].filled <= rows[full].filled : at > 0;
    const auto regular =
        std::count_if(rows.begin() + static_cast<std::ptrdiff_t>(at), rows.end(), [&](const sampled_row& each) {
          return each.row.used() <= header.cells.size() && each.row.cells.size() >= header.used();
        });
    layout.regular = static_cast<double>(regular) / static_cast<double>(rows.size());
    return layout;
  }

  const document& source_;
  const input_settings& input_;
  std::vector<std::string>& notes_;
  std::vector<std::string> names_;
  csv_position start_;
};

}  // namespace ssjoin::cli
