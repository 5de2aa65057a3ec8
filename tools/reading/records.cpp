#include "reading/records.hpp"

#include <algorithm>
#include <ssjoin/text/lines.hpp>
#include <ssjoin/text/tokenizers.hpp>
#include <tuple>
#include <unordered_map>
#include <utility>

#include "flags/file_names.hpp"
#include "process/messages.hpp"
#include "reading/csv.hpp"
#include "reading/fingerprints.hpp"
#include "reading/quoting.hpp"

namespace ssjoin::cli {
namespace {

input_format format_of(const document& source, const input_settings& input) {
  if (input.format != input_format::automatic && !has_fingerprint_cells(input.format)) return input.format;
  if (input.format == input_format::automatic && is_fps(source.name, source.text.view)) return input_format::fps;
  if (is_named_json(source.name)) return input_format::jsonl;
  if (input.delimiter) return input.columns.empty() ? input_format::lines : input_format::table;
  const std::string_view start = trimmed(source.text.view.substr(0, 4096));
  const bool object = start.starts_with('{') && trimmed(start.substr(1)).starts_with('"');
  const bool array = start.starts_with('[') &&
                     (trimmed(start.substr(1)).starts_with('{') || (start == "[]" && !input.columns.empty()));
  if (object || array) return input_format::jsonl;
  return !input.columns.empty() || has_extension(source.name, {".csv", ".tsv"}) ? input_format::table
                                                                                : input_format::lines;
}

/// What the first lines say about one character as the delimiter of their tokens.
struct delimiter_votes {
  std::size_t lines = 0;
  std::size_t tight = 0;    ///< Like `3,17` or `milk,rye bread`.
  std::size_t spaced = 0;   ///< Like `milk, rye bread, eggs`, which prose is too.
  std::size_t against = 0;  ///< With several words, and neither.
  std::size_t first_line = 0;
  std::string_view example;

  void count(std::string_view line, std::size_t number, char delimiter) {
    if (line.empty()) return;
    ++lines;
    std::size_t words = 0;
    std::size_t within = 0;
    std::size_t after = 0;
    text::whitespace{}(line, [&](std::string_view word) {
      ++words;
      within += static_cast<std::size_t>(std::count(word.begin(), word.end() - 1, delimiter));
      after += word.back() == delimiter ? 1U : 0U;
    });
    const bool numbers = line.find_first_not_of(std::string("0123456789 ") + delimiter) == std::string_view::npos;
    if ((within != 0 && 3 * within + 1 >= words) || (numbers && after != 0)) {
      ++tight;
    } else if (after != 0 && 2 * after + 1 >= words) {
      ++spaced;
    } else {
      against += words > 1 ? 1 : 0;
      return;
    }
    if (first_line == 0) std::tie(first_line, example) = std::pair(number, line);
  }

  [[nodiscard]] bool carry(std::size_t votes) const noexcept { return votes > against && votes * 10 >= lines; }
};

void read_delimited_lines(records& result, quoting_watch& quoting, const input_settings& input) {
  csv_reader reader(result.source, quoting.dialect());
  std::string text;
  for (csv_row row; reader.next(row); text.clear()) {
    quoting.see_row(row, 0);
    for (const csv_cell& cell : row.cells) {
      const std::string value = cell.value();
      const std::string_view item = unless_missing(value, input);
      result.markers.see(item);
      append_item(text, item);
    }
    result.add(text, row.first_line, row.last_line);
  }
}

/// One record for each line, with its id and its token.
void read_pair_lines(records& result, std::optional<quoting_watch>& quoting, const input_settings& input) {
  std::vector<std::string> fields;
  const auto add = [&](std::size_t first_line, std::size_t last_line) {
    if (fields.empty()) return;
    if (fields.size() != 2) {
      reject(place(result.source.name, first_line),
             "a pair is an id and a token, but the line has " + std::to_string(fields.size()) +
                 (fields.size() == 1 ? " field" : " fields") + ". --delimiter says what separates them");
    }
    result.ids.push_back(result.keep(fields[0]));
    result.add(unless_missing(fields[1], input), first_line, last_line);
    result.markers.see(result.texts.back());
    fields.clear();
  };
  if (quoting) {
    csv_reader reader(result.source, quoting->dialect());
    for (csv_row row; reader.next(row); add(row.first_line, row.last_line)) {
      if (row.used() == 0) continue;
      quoting->see_row(row, 2);
      row.cells.resize(std::max(row.used(), std::min<std::size_t>(row.cells.size(), 2)));
      for (const csv_cell& cell : row.cells) fields.push_back(cell.value());
    }
    return;
  }
  std::size_t number = result.source.first_line - 1;
  text::for_each_line(result.source.text.view, [&](std::string_view line) {
    text::whitespace{}(line, [&](std::string_view field) { fields.emplace_back(field); });
    // Edge lists start with comments, but an id may start with a hash too.
    if (line.starts_with('#') && (fields.size() != 2 || fields.front() == "#")) fields.clear();
    ++number;
    add(number, number);
  });
}

/// The formats with no header: lines, delimited sets and pairs.
class line_parser final : public record_parser {
 public:
  line_parser(const document& head, const input_settings& input, std::vector<std::string>& notes)
      : input_(input), pairs_(input.format == input_format::pairs) {
    if (input.delimiter && input.delimiter != ' ') {
      quoting_.emplace(head.name, input, guess_quoting(head, {}, *input.delimiter, input, false), notes);
    }
    whole_lines = !pairs_ && !quoting_ && input.missing.empty();
  }

  [[nodiscard]] std::size_t whole_records_of(std::string_view text) const override {
    return quoting_ ? csv_reader::whole_rows_of(text, quoting_->dialect()) : whole_lines_of(text);
  }

  void merge_findings(const finding_merger& merge) override {
    if (quoting_) quoting_->merge_findings(merge);
  }

  void finish(std::vector<std::string>& notes) const override {
    if (quoting_) quoting_->finish(notes);
  }

  void parse(records& result) override {
    result.plain_by_default = true;
    result.whole_lines = whole_lines;
    if (quoting_) quoting_->see_piece(result.source);
    if (pairs_) return read_pair_lines(result, quoting_, input_);
    if (quoting_) return read_delimited_lines(result, *quoting_, input_);
    if (whole_lines) return;
    std::size_t number = result.source.first_line;
    text::for_each_line(result.source.text.view, [&](std::string_view line) {
      result.add(unless_missing(line, input_), number, number);
      result.markers.see(result.texts.back());
      ++number;
    });
  }

 private:
  const input_settings& input_;
  bool pairs_;
  std::optional<quoting_watch> quoting_;
};

}  // namespace

bool is_fps(const std::string& name, std::string_view start) {
  return start.starts_with("#FPS") || start.starts_with("#num_bits=") || has_extension(name, {".fps"});
}

std::unique_ptr<record_parser> parser_for(const document& head, const input_settings& input,
                                          std::vector<std::string>& notes) {
  const input_format format = format_of(head, input);
  if (format == input_format::fps) return fps_parser_for(head, input);
  if (has_fingerprint_cells(input.format)) {
    if (format == input_format::jsonl) return bits_parser_for(head.name, input, json_parser_for(head, input));
    const bool is_table =
        input.format == input_format::hex ? format == input_format::table : has_columns_of_bits(head, input);
    return bits_parser_for(head.name, input, is_table ? table_parser_for(head, input, notes) : nullptr);
  }
  if (format == input_format::jsonl) return json_parser_for(head, input);
  const bool pairs = format == input_format::pairs;
  if (format == input_format::lines || (pairs && input.columns.empty()))
    return std::make_unique<line_parser>(head, input, notes);
  if (pairs && !input.id) throw std::invalid_argument("--input-format pairs with --column needs --id");
  return table_parser_for(head, input, notes);
}

records group_by_id(std::span<records* const> pieces) {
  records result{.plain_by_default = true};
  std::unordered_map<std::string_view, std::size_t> group_of;
  std::vector<std::string> lists;
  for (records* const piece : pieces) {
    for (line_run& run : piece->lines) {
      const std::size_t row = run.record;
      const auto [found, fresh] = group_of.try_emplace(piece->ids[row], lists.size());
      run.record = found->second;
      if (fresh) {
        lists.emplace_back();
        result.ids.push_back(result.keep(piece->ids[row]));
        if (!piece->keys.empty()) result.keys.push_back(result.keep(piece->keys[row]));
      } else if (!piece->keys.empty() && result.keys[run.record] != piece->keys[row]) {
        reject(place(piece->source.name, run.first),
               "the id " + in_quotes(piece->ids[row]) + " has two values for --same");
      }
      append_item(lists[run.record], piece->texts[row]);
      // Only a limit on memory bounds a record that is made of many lines.
      if (const std::size_t most = piece->source.most_record_bytes;
          most < longest_record && lists[run.record].size() > most)
        reject_long_record(piece->source.name, run.first, most);
    }
  }
  for (std::string& list : lists) result.texts.push_back(result.keep(std::exchange(list, {})));
  return result;
}

void check_undelimited(const std::string& name, std::string_view text) {
  const std::string_view sample = text.substr(0, std::size_t{1} << 15);
  for (const char delimiter : {',', ';', '|'}) {
    if (sample.find(delimiter) == std::string_view::npos) continue;
    delimiter_votes votes;
    std::size_t number = 0;
    text::for_each_line(sample, [&](std::string_view line) { votes.count(trimmed(line), ++number, delimiter); });
    if (!votes.carry(votes.tight + votes.spaced)) continue;
    const std::string where = place(name, votes.first_line);
    const std::string finding = "the tokens seem to be separated by " + spelled(delimiter) + ", as in " +
                                in_quotes(votes.example) + ". Add --delimiter " + spelled(delimiter) +
                                " to split there, --delimiter space to split at white space, or --column for a table";
    if (votes.tight >= votes.spaced) reject(where, finding);
    note(where, finding);
  }
}

}  // namespace ssjoin::cli
