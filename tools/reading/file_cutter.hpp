// Cuts a file into pieces of whole records, which threads can then parse side by side.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "flags/settings.hpp"
#include "reading/decode.hpp"
#include "reading/input_file.hpp"
#include "reading/records.hpp"

namespace ssjoin::cli {

class file_cutter {
 public:
  /// Reads the head of the decompressed bytes, to find their encoding and format.
  file_cutter(const std::string& name, byte_window bytes, const input_settings& input, std::vector<std::string>& notes);

  /// Leaves out all but this range of the file.
  void keep_to(const input_file& file, const file_range& range);

  /// About `size` bytes, or more for a longer record. Even an empty file has one piece.
  document next(std::size_t size, std::size_t threads = 1);
  [[nodiscard]] bool done() const noexcept { return done_; }

  [[nodiscard]] const text_window& text() const noexcept { return text_; }
  [[nodiscard]] const std::shared_ptr<record_parser>& parser() const noexcept { return parser_; }

 private:
  /// Enough for the longest record and what parts it from the next.
  [[nodiscard]] std::size_t widest_look() const noexcept { return most_record_bytes_ + 4096; }

  std::string name_;
  std::size_t most_record_bytes_;
  text_window text_;
  std::shared_ptr<record_parser> parser_;
  bool done_ = false;
  bool ends_file_ = true;
};

/// Checks the text of a piece's `source`, on `threads`, and parses it.
records parse_piece(records piece, record_parser& parser, std::size_t threads = 1);

/// All the records of a file as one piece. It prints its notes.
records parse_whole(const std::string& name, shared_bytes bytes, const input_settings& input);

}  // namespace ssjoin::cli
