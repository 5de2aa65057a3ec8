#include <algorithm>
#include <cstddef>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "flags/values.hpp"
#include "process/messages.hpp"
#include "reading/csv.hpp"
#include "reading/records.hpp"
#include "reading/table_layout.hpp"

namespace ssjoin::cli {
namespace {

class table_parser final : public record_parser {
 public:
  table_parser(const document& head, const input_settings& input, std::vector<std::string>& notes)
      : name_(head.name),
        input_(input),
        layout_(layout_finder(head, input, notes).find()),
        quoting_(head.name, input, layout_.quoting, notes) {
    format = input_format::table;
    header_bytes = layout_.data.offset;
    header_lines = layout_.data.line - 1;
    if (input.header && !layout_.names.empty()) {
      header_names = layout_.names;
      header_names.emplace_back(1, layout_.delimiter);
    }
    if (!layout_.names.empty()) choose_columns(notes);
  }

  [[nodiscard]] std::size_t whole_records_of(std::string_view text) const override {
    return csv_reader::whole_rows_of(text, quoting_.dialect());
  }

  void parse(records& result) override {
    quoting_.see_piece(result.source);
    csv_reader reader(result.source, quoting_.dialect());
    csv_row row;
    bool has_short_row = false;
    std::size_t blank_rows = 0;
    chosen_cells cells;
    std::string scratch;
    const auto value = [&](std::size_t column) {
      return column < row.cells.size() ? row.cells[column].value(scratch) : "";
    };
    result.reserve(count_line_ends(result.source.text.view) + 1);
    result.carried_names = carried_names_;
    while (reader.next(row)) {
      if (row.used() == 0) {
        ++blank_rows;
        continue;
      }
      // The head of the file was blank, or broken in its first row, which this piece would have found again.
      if (layout_.names.empty()) reject(at_line(row.first_line), "the table starts after megabytes of blank rows");
      quoting_.see_row(row, layout_.names.size());
      check_width(row, has_short_row);
      cells.clear();
      for (const std::size_t column : columns_) cells.compare(value(column), input_);
      if (input_.id) cells.id = value(id_);
      if (input_.sort_column) cells.sort_cell = value(sorted_);
      for (const std::size_t column : keys_) cells.keys.emplace_back(value(column));
      for (const std::size_t column : carried_) cells.carry(column < row.cells.size() ? row.cells[column].whole() : "");
      result.add_row(input_, cells, row.first_line, row.last_line, std::exchange(blank_rows, 0));
    }
    if (!input_.id) result.last_blank_rows = blank_rows;
  }

  void merge_findings(const finding_merger& merge) override {
    quoting_.merge_findings(merge);
    const std::size_t own = first_short_line_;
    merge(first_short_line_);
    if (first_short_line_ != own) first_short_row_cut_.clear();
  }

  void finish(std::vector<std::string>& notes) const override {
    quoting_.finish(notes);
    if (first_short_line_ == none) return;
    if (!first_short_row_cut_.empty()) reject(at_line(first_short_line_), first_short_row_cut_);
    notes.push_back(at_line(first_short_line_) +
                    ": the row has fewer cells than the header. Missing cells are read as empty");
  }

 private:
  static constexpr std::size_t none = std::string::npos;

  [[nodiscard]] std::string at_line(std::size_t line) const { return place(name_, line); }

  [[nodiscard]] std::string choices() const {
    if (!input_.header)
      return "Without a header, columns go by number, from 1 to " + std::to_string(layout_.names.size()) +
             delimiter_hint();
    return "The columns are " + listed(layout_.names) + delimiter_hint();
  }

  [[nodiscard]] std::string delimiter_hint() const {
    if (!layout_.likely_delimiter) return "";
    return ". If that is several, add " + input_.flag("delimiter") + " " + spelled(*layout_.likely_delimiter);
  }

  /// `none` if there is no such column.
  [[nodiscard]] std::size_t find_column(const std::string& name) const {
    return column_named(layout_.names, name, input_.header, at_line(layout_.header_line)).value_or(none);
  }

  [[nodiscard]] std::size_t column(const std::string& name) const {
    if (const std::size_t found = find_column(name); found != none) return found;
    reject(at_line(layout_.header_line), "there is no column " + in_quotes(name) + ". " + choices());
  }

  void choose_columns(std::vector<std::string>& notes) {
    if (input_.columns.empty() && input_.format != input_format::bits) {
      reject(at_line(layout_.header_line), "this is a table, so say what to compare with --column. " + choices() +
                                               ". If each line is a set, use --delimiter " +
                                               spelled(layout_.delimiter == no_delimiter ? ',' : layout_.delimiter) +
                                               " or --input-format lines");
    }
    for (const std::string& name : input_.columns) columns_.push_back(column(name));
    if (input_.id) id_ = column(*input_.id);
    if (input_.sort_column) sorted_ = column(*input_.sort_column);
    for (const std::string& name : input_.same) keys_.push_back(column(name));
    for (std::size_t at = 0; input_.columns.empty() && at < layout_.names.size(); ++at) {
      const bool row_names = at == 0 && layout_.names[at].empty();
      if (at != id_ && at != sorted_ && std::ranges::count(keys_, at) == 0 && !row_names) columns_.push_back(at);
    }
    tell_guesses(notes);
    for (named_ = layout_.names.size(); named_ > 0 && input_.header && layout_.names[named_ - 1].empty();) --named_;
    choose_carried(notes);
  }

  void tell_guesses(std::vector<std::string>& notes) const {
    const auto tell = [&](const std::string& guess) { notes.push_back(at_line(layout_.header_line) + ": " + guess); };
    if (layout_.has_row_names)
      tell("the header is one cell short, so the first cell of each row is taken for its name, in column 1");
    if (layout_.header_may_be_data && !layout_.header_uncertain) {
      tell("this is taken for the header, and is not compared. If it is data, add " + input_.flag("no-header"));
    }
    const bool by_number = !input_.columns.empty() && whole_number(input_.columns.front());
    if (by_number && layout_.likely_delimiter && !input_.delimiter)
      tell("each row is read as one cell" + delimiter_hint());
    if (layout_.header_uncertain) {
      notes.push_back(
          at_line(layout_.header_line) +
          ": this is taken for the header, and what is above it for a title. If that is wrong, check --column and "
          "--delimiter, or add --no-header");
    }
  }

  void choose_carried(std::vector<std::string>& notes) {
    const auto carry = [&](std::size_t at, const std::string& name) {
      carried_.push_back(at);
      carried_names_.push_back(input_.header && !name.empty() ? name : std::to_string(at + 1));
    };
    for (std::size_t at = 0; input_.add_all && at < layout_.names.size(); ++at) carry(at, layout_.names[at]);
    for (const std::string& name : input_.added) {
      if (input_.may_lack_added && find_column(name) == none) {
        notes.push_back(at_line(layout_.header_line) + ": there is no column " + in_quotes(name) +
                        " to add. --right-add names the columns of RIGHT");
      } else {
        carry(column(name), whole_number(name) ? layout_.names[column(name)] : name);
      }
    }
  }

  void check_width(const csv_row& row, bool& has_short_row) {
    const auto counts = [&] {
      return "the row has " + std::to_string(row.cells.size()) + " cells, but the " +
             (input_.header ? "header" : "first row") + " has " + std::to_string(layout_.names.size());
    };
    if (row.used() > layout_.names.size()) {
      reject(at_line(row.first_line),
             counts() + ". A cell that holds the delimiter " + spelled(layout_.delimiter) +
                 " must be in quotes, or escaped under --quoting backslash; --delimiter sets another");
    }
    if (row.cells.size() >= named_ || std::exchange(has_short_row, true)) return;
    const std::scoped_lock lock(mutex_);
    if (row.first_line > first_short_line_) return;
    first_short_line_ = row.first_line;
    first_short_row_cut_ = row.ended ? "" : counts() + ", and no line end follows, so the file is cut off";
  }

  std::string name_;
  const input_settings& input_;
  table_layout layout_;
  quoting_watch quoting_;
  std::vector<std::size_t> columns_;
  std::size_t id_ = none;
  std::size_t sorted_ = none;
  std::vector<std::size_t> keys_;
  std::vector<std::size_t> carried_;
  std::vector<std::string> carried_names_;
  std::size_t named_ = 0;
  std::mutex mutex_;
  std::size_t first_short_line_ = none;
  /// A short last row is a sign of a cut, unless others are short too.
  std::string first_short_row_cut_;
};

}  // namespace

std::unique_ptr<record_parser> table_parser_for(const document& head, const input_settings& input,
                                                std::vector<std::string>& notes) {
  return std::make_unique<table_parser>(head, input, notes);
}

}  // namespace ssjoin::cli
