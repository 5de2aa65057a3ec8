// One input of a join, which may be many files, and what the output needs to know of it once it has been read.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <ssjoin/spool.hpp>
#include <string>
#include <vector>

#include "flags/file_names.hpp"
#include "flags/settings.hpp"
#include "reading/carried_cells.hpp"
#include "reading/decode.hpp"
#include "reading/input_file.hpp"
#include "reading/labels.hpp"
#include "reading/record_lines.hpp"
#include "reading/records.hpp"

namespace ssjoin::cli {

/// What is left of a piece once its text has gone to the join.
struct piece_summary {
  std::size_t number = 0;
  std::size_t records = 0;
  std::size_t last_blank_rows = 0;
  std::uint64_t first_record = 0;  ///< In the input. The records of its `lines` count from there.
  record_lines lines{};
  label_run ids{};
  label_run texts{};
  label_run carried{};
  std::vector<std::string> carried_names{};
  label_run sort_keys{};
  std::unique_ptr<cli::records> whole{};  ///< For pairs, which are grouped once all are read.
};

struct read_file {
  input_file file;
  compression compressed_by = compression::none;
  code_units units{};
  std::shared_ptr<record_parser> parser{};
  std::size_t line_ends = 0;  ///< Only if it was not UTF-8.
  std::uint64_t first_record = 0;
  std::vector<piece_summary> pieces{};
  std::vector<std::string> notes{};
  /// In a later range of the file.
  bool records_follow = false;
};

class columnar_file;

struct input {
  input(const input_settings& own, spool& storage);

  const input_settings& settings;
  std::vector<read_file> files;
  /// As in a `file_list`.
  std::vector<std::string> left_out;
  bool reordered = false;
  /// Named as a folder, or as several files.
  bool many = false;
  bool plain_by_default = false;
  bool has_fingerprints = false;
  std::uint64_t record_count = 0;  ///< Only if the output needs to tell them apart.
  /// The start of its first file, if each line of that is a record.
  std::string first_lines;
  labels ids;
  labels texts;
  labels sort_keys;
  carried_cells carried;
  /// If the carried cells keep their types for a result in Parquet: the first file, which has those.
  std::shared_ptr<const columnar_file> typed;
};

}  // namespace ssjoin::cli
