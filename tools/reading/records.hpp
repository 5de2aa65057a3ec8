// From UTF-8 to records.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <memory_resource>
#include <optional>
#include <span>
#include <ssjoin/text/decimal.hpp>
#include <ssjoin/text/missing_markers.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "flags/file_names.hpp"
#include "flags/settings.hpp"
#include "reading/decode.hpp"
#include "reading/lines.hpp"

namespace ssjoin::cli {

using text::append_item;
using text::item_mark;
using text::marker_count;
using text::trimmed;

/// Lines `first` to `last`, counted from 1, belong to this record.
struct line_run {
  std::size_t first;
  std::size_t last;
  std::size_t record;

  friend bool operator==(const line_run&, const line_run&) = default;
};

/// A cell's text, or nothing if `--missing` names it.
inline std::string_view unless_missing(std::string_view cell, const input_settings& input) noexcept {
  const auto marks = [&](const std::string& marker) { return trimmed(marker) == trimmed(cell); };
  return std::ranges::any_of(input.missing, marks) ? std::string_view() : cell;
}

/// For a number in a list, so that 1 and 1.0 are one item.
inline std::string by_value(std::string_view number) {
  const std::optional<text::decimal> value = text::read_decimal(number);
  return value ? value->spelled() : std::string(number);
}

/// What a row of a table or of JSON Lines has in the chosen columns. One serves row after row.
struct chosen_cells {
  std::string text;
  std::string id;
  std::string sort_cell;
  std::vector<std::string> keys;
  /// Each with an `item_mark` after it.
  std::string carried;
  marker_count markers;

  void clear() noexcept {
    text.clear();
    keys.clear();
    carried.clear();
  }
  void compare(std::string_view cell, const input_settings& input) {
    cell = unless_missing(cell, input);
    markers.see(cell);
    if (!text.empty() && !cell.empty()) text += input.column_gap;
    text += cell;
  }
  void carry(std::string_view cell) { carried.append(cell).push_back(item_mark); }
};

/// The records of one piece of a file.
struct records {
  document source{};
  /// Each line is a record, and `texts` is empty.
  bool whole_lines = false;
  /// The texts are lists of items, or lines, which are plain tokens by default.
  bool plain_by_default = false;
  std::vector<std::string_view> texts{};
  std::vector<std::string_view> ids{};      ///< Empty if records go by their numbers.
  std::vector<std::string_view> keys{};     ///< For `--same`.
  std::vector<std::string_view> carried{};  ///< For `--add`: the cells of the columns with the names below.
  std::vector<std::string> carried_names{};
  std::vector<std::string_view> sort_cells{};  ///< For `--keep max:` and `min:`.
  std::vector<line_run> lines{};               ///< In the order of the file. Empty with `whole_lines`.
  /// Blank rows at its end, which have numbers if a record follows in the file.
  std::size_t last_blank_rows = 0;
  marker_count markers{};
  /// For fingerprints: the `texts` once more, a line each, which the reader of set files takes far quicker.
  std::optional<std::string_view> as_lines{};
  std::unique_ptr<std::pmr::monotonic_buffer_resource> memory = std::make_unique<std::pmr::monotonic_buffer_resource>();

  /// A copy that lives as long as the records.
  [[nodiscard]] std::string_view keep(std::string_view text) const {
    if (text.empty()) return {};
    auto* copy = static_cast<char*>(memory->allocate(text.size(), 1));
    return {copy, text.copy(copy, text.size())};
  }

  void reserve(std::size_t count) {
    texts.reserve(count);
    lines.reserve(count);
  }

  void add(std::string_view text, std::size_t first_line, std::size_t last_line) {
    lines.push_back({first_line, last_line, texts.size()});
    texts.push_back(keep(text));
  }

  /// Adds a row of a table or of JSON Lines, after the blank rows that came before it. They have no id, but where
  /// records go by their numbers they keep theirs, as empty records.
  void add_row(const input_settings& input, chosen_cells& row, std::size_t first_line, std::size_t last_line,
               std::size_t blank_rows) {
    if (blank_rows != 0 && !input.id) texts.resize(texts.size() + blank_rows);
    add(row.text, first_line, last_line);
    markers += std::exchange(row.markers, {});
    if (input.id) ids.push_back(keep(trimmed(row.id)));
    if (!input.same.empty()) {
      for (std::string& cell : row.keys) cell = std::string(trimmed(unless_missing(cell, input)));
      for (const std::string& cell : row.keys) markers.see(cell);
      text::assign_key(row.text, row.keys);
      keys.resize(texts.size());
      keys.back() = keep(row.text);
    }
    if (input.sort_column) {
      sort_cells.resize(texts.size());
      sort_cells.back() = keep(unless_missing(row.sort_cell, input));
    }
    if (input.carries()) {
      carried.resize(texts.size());
      carried.back() = keep(row.carried);
    }
  }
};

struct fingerprint_kind {
  std::size_t bits = 0;
  /// The file does not say how many bits of the last byte are used.
  bool whole_bytes = false;
  std::string type{};

  friend bool operator==(const fingerprint_kind&, const fingerprint_kind&) = default;
};

using finding_merger = std::function<void(std::size_t&)>;

/// For a finding that holds if any process made it.
inline void merge_flag(bool& found, const finding_merger& merge) {
  std::size_t missed = found ? 0 : 1;
  merge(missed);
  found = missed == 0;
}

/// What a file's first lines say about how to read it.
class record_parser {
 public:
  record_parser() = default;
  record_parser(const record_parser&) = delete;
  record_parser& operator=(const record_parser&) = delete;
  virtual ~record_parser() = default;

  /// How much of a text that starts with a record, and goes on, is whole records.
  [[nodiscard]] virtual std::size_t whole_records_of(std::string_view text) const { return whole_lines_of(text); }

  /// Fills `result` from its `source`. Any number of threads may call it at once.
  virtual void parse(records& result) = 0;

  /// Once all pieces are parsed: refuses or notes what only all of them show.
  virtual void finish(std::vector<std::string>& /*notes*/) const {}

  /// For processes that each parse a range of one file, before `finish`: calls `merge` with each number that it goes
  /// by, which is to become the least of theirs.
  virtual void merge_findings(const finding_merger& /*merge*/) {}

  /// After `finish`, if the records are fingerprints.
  [[nodiscard]] virtual std::optional<fingerprint_kind> fingerprints() const { return std::nullopt; }

  /// What a message counts to name a record.
  [[nodiscard]] const char* unit() const noexcept {
    return is_columnar(format) ? "row" : format == input_format::wet ? "page" : "line";
  }

  /// Of the file, whatever its cells hold.
  input_format format = input_format::lines;
  /// The bytes and the lines before the first record, and the names of the columns there followed by their delimiter.
  std::size_t header_bytes = 0;
  std::size_t header_lines = 0;
  std::vector<std::string> header_names;
  bool whole_lines = false;
  /// The records are JSON objects that do not go by lines.
  bool free_objects = false;
};

/// For the format that the settings, the file's name and its `head` call for. The settings must outlive it.
std::unique_ptr<record_parser> parser_for(const document& head, const input_settings& input,
                                          std::vector<std::string>& notes);

/// With no columns chosen, these list those that there are, and throw.
std::unique_ptr<record_parser> table_parser_for(const document& head, const input_settings& input,
                                                std::vector<std::string>& notes);
std::unique_ptr<record_parser> json_parser_for(const document& head, const input_settings& input);

bool is_fps(const std::string& name, std::string_view start);

/// Makes one list of the texts with the same id. The lists are in the order in which their ids first appear, and the
/// pieces' lines then belong to them.
records group_by_id(std::span<records* const> pieces);

/// Refuses lines that seem to have commas, or the like, between their tokens.
void check_undelimited(const std::string& name, std::string_view text);

}  // namespace ssjoin::cli
