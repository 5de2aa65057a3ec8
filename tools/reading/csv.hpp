// Rows of delimited text. The usual libraries tell neither where a row lies nor where an unclosed quote began.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "process/messages.hpp"
#include "reading/lines.hpp"
#include "reading/records.hpp"

namespace ssjoin::cli {

/// For a table of one column. Decoded text never holds this byte.
inline constexpr char no_delimiter = '\0';

/// What a backslash escapes: only a quote, as R writes it, or also itself and all else, as MySQL does.
enum class escapes : std::uint8_t { nothing, quotes, all };

struct csv_dialect {
  char delimiter = no_delimiter;
  /// A cell such as `"Hi" there` is taken as it stands, as writers of tab-separated text mean it.
  bool lenient = true;
  bool quotes_enclose = true;
  cli::escapes escapes = escapes::nothing;

  friend bool operator==(const csv_dialect&, const csv_dialect&) = default;

  /// What a backslash and this byte stand for, if they are an escape.
  [[nodiscard]] std::optional<char> unescaped(char byte) const noexcept {
    if (escapes != escapes::all) return escapes == escapes::quotes && byte == '"' ? std::optional(byte) : std::nullopt;
    if (const std::size_t at = std::string_view("ntr").find(byte); at < 3) return "\n\t\r"[at];
    const bool itself = byte == delimiter || std::string_view("\\\"\n\r\t").find(byte) != std::string_view::npos;
    return itself ? std::optional(byte) : std::nullopt;
  }
};

struct csv_cell {
  std::string_view written;  ///< Without the quotes or spaces around it.
  bool quoted = false;
  std::string_view padded{};  ///< If it is not quoted, with the spaces.
  csv_dialect dialect{};

  [[nodiscard]] std::string whole() const { return meaning_of(quoted ? written : padded); }
  [[nodiscard]] bool blank() const noexcept { return trimmed(written).empty(); }

  /// The same as `value()`, in `scratch` only if it is not what was written.
  [[nodiscard]] std::string_view value(std::string& scratch) const {
    if (!quoted && dialect.escapes == escapes::nothing) return written;
    return scratch = value();
  }

  [[nodiscard]] std::string value() const {
    return quoted || dialect.escapes == escapes::nothing ? meaning_of(written) : std::string(trimmed(whole()));
  }

 private:
  [[nodiscard]] std::string meaning_of(std::string_view text) const {
    const bool escaped = dialect.escapes != escapes::nothing && text.find('\\') != std::string_view::npos;
    if (!escaped && (!quoted || text.find('"') == std::string_view::npos)) return std::string(text);
    std::string meant;
    if (dialect.escapes == escapes::all && !quoted && written == "\\N") return meant;
    for (std::size_t at = 0; at < text.size(); ++at) {
      const auto escape = text[at] == '\\' && at + 1 < text.size() ? dialect.unescaped(text[at + 1]) : std::nullopt;
      meant += escape.value_or(text[at]);
      at += escape || (quoted && text[at] == '"') ? 1U : 0U;
    }
    return meant;
  }
};

struct csv_row {
  std::vector<csv_cell> cells;
  std::string_view written;  ///< Without its line end.
  std::size_t first_line = 0;
  std::size_t last_line = 0;
  bool ended = false;  ///< By a line end, and not by the end of the file.

  /// The number of cells up to the last that is not blank.
  [[nodiscard]] std::size_t used() const noexcept {
    std::size_t count = cells.size();
    while (count > 0 && cells[count - 1].blank()) --count;
    return count;
  }
};

/// The text ends within a quoted cell.
struct unclosed_quote : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

struct csv_position {
  std::size_t offset = 0;
  std::size_t line = 1;
};

class csv_reader {
 public:
  csv_reader(const document& source, csv_dialect dialect) : csv_reader(source, dialect, {0, source.first_line}) {}
  csv_reader(const document& source, csv_dialect dialect, csv_position start)
      : name_(source.name),
        text_(source.text.view),
        at_(start.offset),
        line_(start.line),
        dialect_(dialect),
        most_row_bytes_(source.most_record_bytes) {}

  /// How much of a text that starts with a row, and goes on, is whole rows.
  static std::size_t whole_rows_of(std::string_view text, csv_dialect dialect) {
    const document lines{.text = {text.substr(0, whole_lines_of(text))}};
    csv_reader reader(lines, dialect);
    if (dialect.escapes != escapes::nothing) return reader.read_whole_rows();
    return dialect.quotes_enclose ? reader.skip_whole_rows() : lines.text.view.size();
  }

  [[nodiscard]] csv_position position() const noexcept { return {at_, line_}; }

  /// Returns false at the end of the text.
  bool next(csv_row& row) {
    if (at_ == text_.size()) return false;
    const std::size_t start = at_;
    row.cells.clear();
    row.first_line = line_;
    if (!read_plain_cells(row.cells)) read_other_cells(row, start);
    row.written = text_.substr(start, at_ - start);
    row.last_line = line_;
    row.ended = at_ < text_.size();
    // CR CR LF is what comes of writing CRLF in Windows' text mode. It is two lines to an editor, but ends one row.
    if (skip('\r') && text_.substr(at_).starts_with("\r\n") && skip('\r')) row.last_line = ++line_;
    skip('\n');
    ++line_;
    return true;
  }

 private:
  /// Cuts the cells that come before any quote, a block of bytes at a time. Returns whether that was the whole row.
  bool read_plain_cells(std::vector<csv_cell>& cells) {
    constexpr std::size_t most_bytes = 4096;
    if (dialect_.escapes != escapes::nothing) return false;
    const std::size_t last = std::min(text_.size(), at_ + most_bytes);
    for (std::size_t block = at_; block + 64 <= last; block += 64) {
      const std::uint64_t stops = signs_in_block(
          &text_[block], [](bytes16 bytes) { return (bytes == '\n') | (bytes == '\r') | (bytes == '"'); });
      const std::uint64_t delimiters = signs_in_block(
          &text_[block], [own = static_cast<signed char>(dialect_.delimiter)](bytes16 bytes) { return bytes == own; });
      const auto add_up_to = [&](std::uint64_t ends) {
        const std::size_t end = block + static_cast<std::size_t>(std::countr_zero(ends));
        const std::string_view padded(&text_[at_], end - at_);
        csv_cell& added = cells.emplace_back();
        added.written = trimmed(padded);
        added.padded = padded;
        added.dialect = dialect_;
        return end;
      };
      for (std::uint64_t ends = delimiters & ~stops & (stops - 1); ends != 0; ends &= ends - 1)
        at_ = add_up_to(ends) + 1;
      if (stops == 0) continue;
      if (text_[block + static_cast<std::size_t>(std::countr_zero(stops))] == '"') break;
      at_ = add_up_to(stops);
      return true;
    }
    return false;
  }

  void read_other_cells(csv_row& row, std::size_t start) {
    constexpr std::size_t most_cells = std::size_t{1} << 22;
    do {
      if (row.cells.size() == most_cells) {
        reject(place(name_, row.first_line),
               "the row has more than the limit of " + std::to_string(most_cells) + " cells");
      }
      row.cells.push_back(cell());
      if (at_ - start > most_row_bytes_) reject_long_record(name_, row.first_line, most_row_bytes_);
    } while (skip(dialect_.delimiter));
  }

  bool skip(char expected) noexcept {
    const bool found = at_ < text_.size() && text_[at_] == expected;
    at_ += found ? 1U : 0U;
    return found;
  }

  [[nodiscard]] bool ends_cell(std::size_t at) const noexcept {
    return at == text_.size() || text_[at] == dialect_.delimiter || text_[at] == '\n' || text_[at] == '\r';
  }

  [[nodiscard]] std::size_t after_spaces(std::size_t at) const noexcept {
    while (!ends_cell(at) && (text_[at] == ' ' || text_[at] == '\t')) ++at;
    return at;
  }

  [[gnu::always_inline]] csv_cell cell() {
    constexpr const char* remedy = ". If quotes are plain text here, add --quoting none";
    const std::size_t first = after_spaces(at_);
    if (first < text_.size() && text_[first] == '"' && dialect_.quotes_enclose) {
      const std::size_t close = closing_quote(first);
      if (close == std::string_view::npos) {
        throw unclosed_quote(place(name_, line_) + ": unclosed quote: the file ends within the cell " +
                             in_quotes(text_.substr(first + 1)) + remedy);
      }
      const std::string_view inside = text_.substr(first + 1, close - first - 1);
      const std::size_t breaks = count_line_ends(inside);
      if (const std::size_t end = after_spaces(close + 1); ends_cell(end)) {
        at_ = end;
        line_ += breaks;
        return {inside, true, {}, dialect_};
      }
      if (breaks != 0) {
        reject(place(name_, line_), "unclosed quote: the cell runs on to line " + std::to_string(line_ + breaks) +
                                        ", where text follows the next quote" + remedy);
      }
      if (!dialect_.lenient) {
        reject(place(name_, line_),
               "text follows the closing quote of the cell " + in_quotes(inside) +
                   ". A quote within a cell must be doubled, unless --quoting is backslash or none");
      }
    }
    std::size_t end = first;
    if (dialect_.escapes == escapes::all) end = end_of_escaped(end);
    end = find_byte(text_, end, [delimiter = static_cast<signed char>(dialect_.delimiter)](bytes16 bytes) {
      return (bytes == delimiter) | (bytes == '\n') | (bytes == '\r');
    });
    const std::string_view padded = text_.substr(at_, end - at_);
    if (dialect_.escapes == escapes::all) line_ += count_line_ends(padded);
    at_ = end;
    return {trimmed(padded), false, padded, dialect_};
  }

  /// MySQL escapes only the second half of CRLF.
  [[nodiscard]] std::size_t end_of_escaped(std::size_t at) const noexcept {
    const auto comes = [&](std::string_view bytes) { return text_.substr(at).starts_with(bytes); };
    while (!ends_cell(at) || comes("\r\\\n"))
      at = std::min(at + (comes("\\\r\n") ? 3 : comes("\\") ? 2 : 1), text_.size());
    return at;
  }

  /// `npos` if there is none.
  [[nodiscard]] std::size_t closing_quote(std::size_t open) const noexcept {
    for (std::size_t at = open + 1;;) {
      at = dialect_.escapes == escapes::nothing ? text_.find('"', at) : text_.find_first_of("\"\\", at);
      if (at == std::string_view::npos) return at;
      const char next = at + 1 < text_.size() ? text_[at + 1] : '\0';
      if (text_[at] == '"' && next != '"') return at;
      at += text_[at] == '"' || dialect_.unescaped(next) ? 2U : 1U;
    }
  }

  std::size_t read_whole_rows() {
    std::size_t whole = 0;
    try {
      for (csv_row row; next(row) && row.ended;) whole = at_;
    } catch (const unclosed_quote&) {
      return whole;
    } catch (const std::invalid_argument&) {
      return text_.size();  // The parser will meet this fault, and knows the line.
    }
    return whole;
  }

  [[nodiscard]] bool starts_cell(std::size_t at) const noexcept {
    while (at > 0 && !ends_cell(at - 1) && (text_[at - 1] == ' ' || text_[at - 1] == '\t')) --at;
    return at == 0 || ends_cell(at - 1);
  }

  /// Only the quotes need to be looked at.
  [[nodiscard]] std::size_t skip_whole_rows() const noexcept {
    std::size_t row_start = 0;
    for (std::size_t at = 0;;) {
      const std::size_t open = text_.find('"', at);
      if (open == std::string_view::npos) return text_.size();
      for (std::size_t before = open; before > at && row_start <= at; --before) {
        if (text_[before - 1] == '\n' || text_[before - 1] == '\r') row_start = before;
      }
      at = open + 1;
      if (!starts_cell(open)) continue;
      const std::size_t close = closing_quote(open);
      if (close == std::string_view::npos) return row_start;
      // With text after it, the closing quote is plain text too, unless the cell is a fault.
      if (ends_cell(after_spaces(close + 1)) || find_line_end(text_, open) < close) at = close + 1;
    }
  }

  const std::string& name_;
  std::string_view text_;
  std::size_t at_;
  std::size_t line_;
  csv_dialect dialect_;
  std::size_t most_row_bytes_;
};

}  // namespace ssjoin::cli
