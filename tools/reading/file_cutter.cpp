#include "reading/file_cutter.hpp"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "process/messages.hpp"
#include "reading/json_objects.hpp"
#include "reading/lines.hpp"

namespace ssjoin::cli {
namespace {

/// DOS ended files so.
std::string_view without_end_mark(std::string_view text) {
  return text.substr(0, text.size() - (text.ends_with('\x1A') ? 1 : 0));
}

/// Looks for line ends only where a line could be too long, so that it reads almost nothing of a usual piece.
void check_line_lengths(const document& piece) {
  const std::string_view text = piece.text.view;
  const std::size_t most = piece.most_record_bytes;
  for (std::size_t start = 0; text.size() - start > most;) {
    std::size_t end = start + most + 1;
    while (end > start && text[end - 1] != '\n' && text[end - 1] != '\r') --end;
    if (end == start) reject_long_record(piece.name, piece.first_line + count_line_ends(text.substr(0, end)), most);
    start = end;
  }
}

}  // namespace

file_cutter::file_cutter(const std::string& name, byte_window bytes, const input_settings& input,
                         std::vector<std::string>& notes)
    : name_(name), most_record_bytes_(input.most_record_bytes), text_(name, std::move(bytes), input, notes) {
  // Only a table needs more than its first bytes: its layout is found from the rows that start in the first megabyte.
  const bool no_table = input.columns.empty() && input.format != input_format::bits;
  std::string_view head;
  for (std::size_t size = std::size_t{1} << (no_table ? 16 : 21); head.empty();
       size = std::min(4 * size, widest_look())) {
    const std::string_view text = text_.peek(size);
    head = text.size() < size ? without_end_mark(text) : text.substr(0, whole_lines_of(text));
    if (text.size() < size) break;
    // An array may be one endless line.
    if (has_free_objects(text)) head = text.substr(0, text.rfind('{') + 1);
    if (head.empty() && size >= widest_look()) reject_long_record(name_, 1, most_record_bytes_);
  }
  // It has no lower limit on records, as that must not sway the guess of a dialect.
  const document top{name_, {head}, 1, head.size() <= text_.checked()};
  check_text(top, 1);
  parser_ = parser_for(top, input, notes);
  static_cast<void>(text_.take(parser_->header_bytes));
}

void file_cutter::keep_to(const input_file& file, const file_range& range) {
  byte_window bytes = file.open_again().cut(range.first, range.last);
  text_.jump_to(std::move(bytes), range.first_line);
  ends_file_ = range.last == file.size;
}

document file_cutter::next(std::size_t size, std::size_t threads) {
  for (;; size = std::min(4 * size, widest_look())) {
    const std::string_view text = text_.peek(size, threads);
    done_ = text.size() < size;
    if (done_) {
      document last = text_.take(text.size(), text_.units().encoding != "UTF-8");
      last.last = ends_file_;
      if (ends_file_) last.text.view = without_end_mark(last.text.view);
      return last;
    }
    if (const std::size_t whole = parser_->whole_records_of(text); whole != 0) {
      document piece = text_.take(whole);
      piece.last = false;
      return piece;
    }
    if (size < widest_look()) continue;
    const std::string_view before = text.substr(0, parser_->free_objects ? text.find_first_not_of(" \t\r\n") : 0);
    reject_long_record(name_, text_.line() + count_line_ends(before), most_record_bytes_);
  }
}

records parse_piece(records piece, record_parser& parser, std::size_t threads) {
  if (!parser.free_objects) check_line_lengths(piece.source);
  check_text(piece.source, threads);
  parser.parse(piece);
  return piece;
}

records parse_whole(const std::string& name, shared_bytes bytes, const input_settings& input) {
  std::vector<std::string> notes;
  file_cutter cutter(name, byte_window(std::move(bytes)), input, notes);
  records result = parse_piece({cutter.next(SIZE_MAX)}, *cutter.parser());
  cutter.parser()->finish(notes);
  for (const std::string& each : notes) note(each);
  return result;
}

}  // namespace ssjoin::cli
