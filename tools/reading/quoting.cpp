#include "reading/quoting.hpp"

#include <algorithm>
#include <map>
#include <ssjoin/text/lines.hpp>
#include <stdexcept>
#include <utility>

#include "process/messages.hpp"

namespace ssjoin::cli {
namespace {

bool holds(std::string_view text, std::string_view part) noexcept { return text.find(part) != std::string_view::npos; }

/// Whether a row of several lines could as well be several rows of this width.
bool could_be_rows(const csv_row& row, char delimiter, std::size_t width) {
  std::size_t lines = 0;
  bool all_fit = true;
  text::for_each_line(row.written, [&](std::string_view line) {
    lines += line.empty() ? 0U : 1U;
    all_fit = all_fit && (line.empty() || static_cast<std::size_t>(std::ranges::count(line, delimiter)) + 1 == width);
  });
  return lines > 1 && all_fit;
}

/// What one way of reading makes of some rows.
struct trial {
  csv_dialect dialect;
  std::size_t fault_line = 0;
  std::size_t irregular = 0;   ///< Rows of an unusual width.
  std::size_t swallowing = 0;  ///< Rows that could be several.
  std::size_t enclosed = 0;
  std::size_t needed = 0;  ///< Enclosed cells that a writer had reason to enclose.
  std::size_t doubled = 0;
  std::size_t stray = 0;   ///< Cells with a quote that is neither escaped nor within quotes.
  std::size_t broken = 0;  ///< Those of them that start with it.
  std::size_t first_quote_line = 0;
  bool header_enclosed = false;

  trial(const document& sample, csv_position start, csv_dialect tried, bool table, bool goes_on) : dialect(tried) {
    tried.lenient = true;
    std::map<std::size_t, std::size_t> widths;
    csv_reader reader(sample, tried, start);
    csv_position next = start;
    try {
      for (csv_row row; reader.next(row); next = reader.position()) {
        if (row.used() == 0 || (goes_on && !row.ended)) continue;
        if (widths.empty()) header_enclosed = row.cells.size() > 1 && std::ranges::all_of(row.cells, &csv_cell::quoted);
        ++widths[table ? row.cells.size() : 0];
        if (table && row.first_line != row.last_line && could_be_rows(row, tried.delimiter, row.cells.size()))
          ++swallowing;
        for (const csv_cell& cell : row.cells) see(cell, row.first_line);
      }
    } catch (const unclosed_quote&) {
      if (!goes_on || count_line_ends(sample.text.view.substr(next.offset)) > 2) fault_line = next.line;
    } catch (const std::invalid_argument&) {
      fault_line = next.line;
    }
    std::size_t usual = 0;
    for (const auto& [width, rows] : widths) {
      irregular += rows;
      usual = std::max(usual, rows);
    }
    irregular -= usual;
    if (first_quote_line == 0) first_quote_line = std::max(fault_line, start.line);
  }

  void see(const csv_cell& cell, std::size_t line) {
    if (first_quote_line == 0 && (cell.quoted || cell.written.starts_with('"'))) first_quote_line = line;
    if (cell.quoted) {
      ++enclosed;
      const bool has_doubled =
          holds(cell.written, "\"\"") && (dialect.escapes == escapes::nothing || !holds(cell.written, "\\\""));
      doubled += has_doubled ? 1U : 0U;
      needed += cell.written.empty() || cell.written.find_first_of("\",;\t\r\n") != std::string_view::npos ? 1U : 0U;
      return;
    }
    for (std::size_t at = 0; (at = cell.written.find('"', at)) != std::string_view::npos; ++at) {
      if (at != 0 && cell.written[at - 1] == '\\' && dialect.escapes != escapes::nothing) continue;
      ++stray;
      broken += at == 0 && dialect.quotes_enclose ? 1U : 0U;
      return;
    }
  }

  [[nodiscard]] bool proves_quotes() const noexcept { return header_enclosed || doubled > stray; }

  /// A later fault is the lesser.
  [[nodiscard]] std::pair<std::size_t, std::size_t> cost() const noexcept {
    return {fault_line == 0 ? 0 : SIZE_MAX - fault_line,
            irregular + (dialect.lenient && !proves_quotes() ? 0 : broken)};
  }
};

class quoting_finder {
 public:
  quoting_finder(document head, csv_position start, const input_settings& input, bool table, std::size_t most_bytes)
      : sample_(std::move(head)), start_(start), input_(input), table_(table) {
    std::string_view& text = sample_.text.view;
    if (text.size() - start.offset > most_bytes) {
      text = text.substr(0, std::max(start.offset, whole_lines_of(text.substr(0, start.offset + most_bytes))));
    }
  }

  [[nodiscard]] quoting_guess find(csv_dialect usual) const {
    const std::string_view text = sample_.text.view.substr(start_.offset);
    const backslash_survey found = backslash_survey::of(text, usual.delimiter);
    const bool may_escape = found.has_others ? holds(text, "\\\"") : found.escapes != 0;
    const bool asked = input_.quoting == quoting::backslash;
    if (!asked && !may_escape && (usual.delimiter != '\t' || !holds(text, "\""))) return {usual};

    const reading literal = enclosed_or_not(usual);
    if (!asked && !may_escape) return guess_of(literal);
    const reading escaped = enclosed_or_not(
        {usual.delimiter, false, true, found.has_others && (!asked || may_escape) ? escapes::quotes : escapes::all});
    const trial& with = escaped.chosen;
    const trial& without = literal.chosen;
    const bool explains_quotes =
        may_escape && with.stray == 0 && without.stray != 0 && (!found.has_others || with.enclosed != 0);
    const bool shows_escapes =
        !found.has_others && found.nulls + (table_ ? found.breaks : 0) != 0 && without.doubled == 0;
    if (!asked &&
        (with.cost() > without.cost() || (with.cost() == without.cost() && !explains_quotes && !shows_escapes))) {
      quoting_guess guess = guess_of(literal);
      guess.backslashes_are_text = with.cost() > without.cost() || without.doubled != 0;
      return guess;
    }
    quoting_guess guess = guess_of(escaped);
    if (asked) return guess;
    guess.warning = std::string("backslashes are read as escapes") +
                    (with.dialect.quotes_enclose ? "" : ", and quotes as plain text") + ". " + input_.flag("quoting") +
                    " csv or none overrides this";
    guess.line = start_.line + count_line_ends(text.substr(0, found.has_others ? text.find("\\\"") : found.first));
    return guess;
  }

 private:
  struct reading {
    trial chosen;
    /// Whether the other way would give other cells, and fits too.
    bool ambiguous;
  };

  [[nodiscard]] trial tried(csv_dialect dialect) const {
    return {sample_, start_, dialect, table_, sample_.text.view.size() >= std::size_t{1} << 15};
  }

  /// Writers of tab-separated text often know nothing of quotes, and neither do those that escape the delimiter.
  [[nodiscard]] reading enclosed_or_not(csv_dialect dialect) const {
    const trial enclosed = tried(dialect);
    const bool tabs = dialect.delimiter == '\t';
    const bool may_be_plain = tabs || dialect.escapes == escapes::all;
    const bool matters =
        enclosed.enclosed != 0 || enclosed.fault_line != 0 || (enclosed.broken != 0 && !dialect.lenient);
    if (!may_be_plain || !matters || enclosed.proves_quotes()) return {enclosed, false};
    dialect.quotes_enclose = false;
    trial plain = tried(dialect);
    plain.first_quote_line = enclosed.first_quote_line;
    const bool signs = (enclosed.swallowing != 0 && tabs) || enclosed.stray > enclosed.needed;
    if (plain.cost() < enclosed.cost() || (plain.cost() == enclosed.cost() && signs)) return {plain, true};
    return {enclosed, tabs && plain.cost() == enclosed.cost() && enclosed.doubled == 0 &&
                          (enclosed.needed == 0 || enclosed.stray != 0)};
  }

  [[nodiscard]] quoting_guess guess_of(const reading& best) const {
    const trial& own = best.chosen;
    quoting_guess guess{
        own.dialect, !own.dialect.quotes_enclose || own.proves_quotes(), false, {}, own.first_quote_line};
    if (!best.ambiguous) return guess;
    guess.warning =
        own.dialect.quotes_enclose
            ? "quotes around a cell are dropped. If they are part of its text, add " + input_.flag("quoting") + " none"
            : "quotes are read as plain text. If they enclose cells, add " + input_.flag("quoting") + " csv";
    return guess;
  }

  document sample_;
  csv_position start_;
  const input_settings& input_;
  bool table_;
};

}  // namespace

backslash_survey backslash_survey::of(std::string_view text, char delimiter) noexcept {
  backslash_survey found{.first = text.find('\\')};
  const auto ends_cell = [&](std::size_t at) {
    return at >= text.size() || text[at] == delimiter || text[at] == '\n' || text[at] == '\r';
  };
  for (std::size_t at = found.first; at < text.size() && !found.has_others; at = text.find('\\', at + 2)) {
    const char next = at + 1 < text.size() ? text[at + 1] : 'x';
    const bool null = next == 'N' && ends_cell(at - 1) && ends_cell(at + 2);
    // Among commas, `\n` is more likely the start of a name in a path.
    const bool letter = delimiter == '\t' && (next == 'n' || next == 't' || next == 'r');
    found.has_others = !null && !letter && next != '\\' && next != '"' && !ends_cell(at + 1);
    found.escapes += found.has_others ? 0U : 1U;
    found.nulls += null ? 1U : 0U;
    found.breaks += ends_cell(at + 1) && at + 2 < text.size() ? 1U : 0U;
  }
  return found;
}

quoting_guess guess_quoting(const document& head, csv_position start, char delimiter, const input_settings& input,
                            bool table, std::size_t most_bytes) {
  const csv_dialect usual{delimiter, !table || delimiter == '\t' || delimiter == no_delimiter,
                          input.quoting != quoting::none};
  if (input.quoting == quoting::csv || input.quoting == quoting::none) return {usual, true};
  return quoting_finder(head, start, input, table, most_bytes).find(usual);
}

quoting_watch::quoting_watch(std::string name, const input_settings& input, quoting_guess guess,
                             std::vector<std::string>& notes)
    : name_(std::move(name)),
      input_(input),
      guess_(std::move(guess)),
      backslashes_are_settled_(input.quoting != quoting::automatic || guess_.backslashes_are_text ||
                               guess_.dialect.escapes != escapes::nothing) {
  if (!guess_.warning.empty()) notes.push_back(place(name_, guess_.line) + ": " + guess_.warning);
  guess_.proven = guess_.proven || guess_.dialect.escapes != escapes::nothing;
}

void quoting_watch::see_piece(const document& piece) {
  const backslash_survey found = backslash_survey::of(piece.text.view, dialect().delimiter);
  const std::scoped_lock lock(mutex_);
  backslashes_are_settled_ = backslashes_are_settled_ || found.has_others;
  if (found.escapes == 0 || backslashes_are_settled_ || piece.first_line > first_escape_) return;
  first_escape_ = piece.first_line + count_line_ends(piece.text.view.substr(0, found.first));
}

void quoting_watch::see_lines(const csv_row& row, std::size_t width) {
  const char delimiter = dialect().delimiter;
  const bool could_be_several = width > 1 && row.cells.size() == width && could_be_rows(row, delimiter, width);
  const auto is_odd = [&](const csv_cell& cell) {
    if (!cell.quoted || count_line_ends(cell.written) == 0 || holds(cell.written, "\"\"")) return false;
    if (delimiter == no_delimiter) return !holds(name_, ".csv");
    return could_be_several || (delimiter == '\t' && holds(cell.written, "\t"));
  };
  const bool odd = std::ranges::any_of(row.cells, is_odd);
  const std::scoped_lock lock(mutex_);
  has_true_long_row_ = has_true_long_row_ || !odd;
  if (odd) first_long_row_ = std::min(first_long_row_, row.first_line);
  if (odd && could_be_several && delimiter == '\t') first_double_row_ = std::min(first_double_row_, row.first_line);
}

void quoting_watch::finish(std::vector<std::string>& notes) const {
  if (first_escape_ != SIZE_MAX && !backslashes_are_settled_) {
    notes.push_back(place(name_, first_escape_) + ": backslashes are read as plain text. If they are escapes, add " +
                    input_.flag("quoting") + " backslash");
  }
  if (has_true_long_row_) return;
  if (first_double_row_ != SIZE_MAX) {
    reject(place(name_, first_double_row_),
           "this and the next lines are one row if quotes enclose cells, and else several. Choose with " +
               input_.flag("quoting") + " csv or none");
  }
  if (first_long_row_ != SIZE_MAX) {
    notes.push_back(place(name_, first_long_row_) +
                    ": a quoted cell takes in the next lines. If quotes are plain text here, add " +
                    input_.flag("quoting") + " none");
  }
}

}  // namespace ssjoin::cli
