// The command line's way from bytes to sets: compression, encodings, every format of text, and every kind of token.
// The first three bytes choose the flags. However the file is cut into pieces, it must give the same records.
#include <array>
#include <optional>
#include <stdexcept>
#include <string>
#include <tuple>
#include <vector>

#include "fuzzing.hpp"
#include "reading/as_column.hpp"
#include "reading/csv.hpp"
#include "reading/decompress.hpp"
#include "reading/file_cutter.hpp"
#include "writing/cells.hpp"
#include "writing/original_lines.hpp"

namespace {

using fuzzing::require;
namespace cli = ssjoin::cli;

cli::input_settings input_for(unsigned bits, unsigned more) {
  cli::input_settings input{.format = static_cast<cli::input_format>(bits & 7),
                            .quoting = static_cast<cli::quoting>(more >> 4 & 3)};
  if ((more & 1) != 0) input.missing = {"a"};
  if ((bits & 8) != 0) input.delimiter = ',';
  if ((bits & 48) == 0 || input.format == cli::input_format::lines || input.format == cli::input_format::fps)
    return input;
  input.columns = {std::array{"", "a", "1", "a.b"}[bits >> 4 & 3]};
  if ((more & 64) != 0) input.columns = {std::array{"", "content", "a[-1]", "a[k=a].content"}[bits >> 4 & 3]};
  if ((bits & 64) != 0 || input.format == cli::input_format::pairs) input.id = "2";
  if ((bits & 128) != 0) input.same = {"k"};
  if ((bits & 128) != 0 && (more & 2) != 0) input.same.emplace_back("a");
  if (input.format == cli::input_format::pairs) return input;
  input.add_all = (more & 12) == 4;
  if ((more & 8) != 0) input.added = {"k", "a"};
  return input;
}

/// A record's text, id, key, first line and last line.
using record = std::tuple<std::string, std::string, std::string, std::size_t, std::size_t>;

struct reading {
  std::vector<record> records;
  std::vector<cli::records> pieces;
  cli::code_units units;
  std::size_t line_ends = 0;
};

void add_piece(reading& all, cli::records piece, bool by_lines) {
  std::size_t line = piece.source.first_line;
  if (piece.whole_lines) {
    ssjoin::text::for_each_line(piece.source.text.view, [&](std::string_view text) {
      all.records.emplace_back(text, "", "", line, line);
      ++line;
    });
  }
  for (const cli::line_run& run : piece.lines) {
    require((line <= run.first || !by_lines) && run.first <= run.last, "no line has two records");
    line = run.last + 1;
    all.records.emplace_back(piece.texts.at(run.record), piece.ids.empty() ? "" : piece.ids.at(run.record),
                             piece.keys.empty() ? "" : piece.keys.at(run.record), run.first, run.last);
  }
  all.line_ends = piece.source.first_line - 1 + cli::count_line_ends(piece.source.text.view);
  all.pieces.push_back(std::move(piece));
}

/// Nothing if the file is refused.
std::optional<reading> read(std::string_view bytes, const cli::input_settings& input, std::size_t piece_size) try {
  std::vector<std::string> notes;
  cli::file_cutter cutter("file", cli::decompressed(cli::byte_window({bytes})), input, notes);
  reading all;
  while (!cutter.done())
    add_piece(all, cli::parse_piece({cutter.next(piece_size)}, *cutter.parser()), !cutter.parser()->free_objects);
  cutter.parser()->finish(notes);
  all.units = cutter.text().units();
  return all;
} catch (const std::invalid_argument& error) {
  require(std::string_view(error.what()).starts_with("file, line "), "a refusal names the file and the line");
  return std::nullopt;
}

void check_original_lines(std::string_view bytes, const reading& all) {
  cli::original_lines lines(cli::decompressed(cli::byte_window({bytes})), all.units);
  std::string copy = lines.mark;
  std::size_t line_ends = 0;
  for (std::string_view line = lines.next(); !line.empty(); line = lines.next()) {
    copy += line;
    line_ends += lines.has_line_end ? 1 : 0;
  }
  require(copy == cli::decompressed(cli::byte_window({bytes})).peek(SIZE_MAX), "the original lines make up the file");
  require(line_ends == all.line_ends, "decoding keeps the lines");
}

void check_text(const std::string& text) {
  std::string written;
  cli::append_csv(written, text, true);
  written += ",x";
  const cli::document again{.name = "again", .text = {written}};
  cli::csv_row row;
  cli::csv_reader(again, {',', false}).next(row);
  require(row.cells.size() == 2 && cli::trimmed(row.cells[0].value()) == cli::trimmed(text),
          "a cell is read as written");

  ssjoin::text::normalizer normalize({.keep_case = true});
  const std::string normal(normalize(text));
  require(normalize(normal) == normal, "normal text stays as it is");
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size < 3) return 0;
  const cli::input_settings input = input_for(data[0], data[2]);
  const unsigned bits = data[1];
  using ssjoin::text::token_kind;
  const auto kind = static_cast<token_kind>((bits & 3) + 1);
  const ssjoin::text::token_rules tokens{.kind = kind,
                                         .length = 2,
                                         .pad = (bits & 4) != 0 && kind == token_kind::qgram,
                                         .keep_case = (bits & 8) != 0,
                                         .strip_accents = (bits & 16) != 0 && kind != token_kind::plain,
                                         .number_repeats = (bits & 32) != 0};
  const std::string_view bytes = fuzzing::as_text(data + 3, size - 3);
  const std::optional<reading> whole = read(bytes, input, SIZE_MAX);
  const std::optional<reading> cut = read(bytes, input, 1 + 3 * (bits >> 6));
  require(whole.has_value() == cut.has_value(), "a file is refused however it is cut");
  if (!whole || !cut) return 0;
  require(whole->records == cut->records, "a file has the same records however it is cut");
  check_original_lines(bytes, *cut);

  const cli::records& all = whole->pieces.front();
  ssjoin::text::dictionary ids;
  const std::size_t sets = ssjoin::text::tokenize(cli::as_column(all, input), tokens, ids, {.threads = 1}).size();
  require(sets == (all.whole_lines ? whole->records.size() : all.texts.size()), "each record is one set");
  require(all.ids.size() == all.texts.size() || (!input.id && all.ids.empty()), "each record has an id");
  require(all.keys.size() == (!input.same.empty() ? all.texts.size() : 0), "each record has a key");
  require(all.carried.size() == (input.carries() ? all.texts.size() : 0), "each record has its carried cells");
  for (const record& each : whole->records) check_text(cli::readable(std::get<0>(each)));
  try {
    if (all.whole_lines) cli::check_undelimited("file", all.source.text.view);
  } catch (const std::invalid_argument& error) {
    require(std::string_view(error.what()).starts_with("file, line "), "a refusal names the file and the line");
  }
  return 0;
}
