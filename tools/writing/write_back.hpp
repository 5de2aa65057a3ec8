// Writes an input back without some of its records. It reads the files again, so their text is never held.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "reading/input.hpp"
#include "writing/output_file.hpp"

namespace ssjoin::cli {

void copy_bytes(byte_window source, output_file& out);

/// Refuses a file that cannot be written back.
void check_lines_can_be_found(const read_file& file);

/// For a file of which only a range was read.
void copy_kept_range(const read_file& file, const std::vector<bool>& kept, output_file& out);

/// Puts a file in the folder for each that was read whole, and waits until they are on the disk. Returns their names.
std::vector<std::string> write_kept_files(const settings& chosen, const input& source, const std::vector<bool>& kept,
                                          std::size_t threads);

/// One file or stream or, for an input of many files with `-o`, a folder with a file for each, unless the name is
/// plainly that of a file.
class write_back {
 public:
  /// Refuses a path that cannot be written, or that would overwrite what it must not.
  write_back(const settings& chosen, std::span<const input> inputs);

  /// Once the first input has been read: refuses what cannot be written back, before the join is spent on it.
  void check() const;

  /// Copies every byte of the first input but the lines of the records that are not kept.
  void write(const std::vector<bool>& kept, std::size_t threads);

 private:
  void check_one_file() const;

  const settings& chosen_;
  const input& source_;
  std::optional<output_file> file_;
};

}  // namespace ssjoin::cli
