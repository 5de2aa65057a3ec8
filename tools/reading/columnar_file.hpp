// Parquet and Arrow IPC.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "columnar/arrow_library.hpp"
#include "reading/record_reader.hpp"

namespace ssjoin::cli {

/// Which of the two a file is, by the flags, its name or its first bytes.
std::optional<input_format> columnar_format_of(input_file& file, const input_settings& input);

inline columnar::file_kind file_kind_of(input_format format) noexcept {
  return format == input_format::parquet ? columnar::file_kind::parquet : columnar::file_kind::ipc;
}

/// Throws for a fault, with the file's name and the cause.
void check_fault(const columnar::fault& failure, const std::string& name, input_format format);

/// What a path leads to.
struct chosen_field;

/// It refuses a column that is not there, or that cannot serve. Any number of threads may use it.
class columnar_file {
 public:
  /// `memory` is for each row group that is being read.
  columnar_file(const std::string& path, input_format format, const input_settings& input, std::uint64_t memory,
                std::vector<std::string>& notes);
  columnar_file(const columnar_file&) = delete;
  columnar_file& operator=(const columnar_file&) = delete;
  ~columnar_file();

  [[nodiscard]] std::size_t row_groups() const noexcept { return file_->row_groups(); }

  /// The names and types of all columns, to tell whether two files agree in them.
  [[nodiscard]] std::string signature() const;
  /// The same for the carried ones.
  [[nodiscard]] std::string carried_signature() const;
  /// For each carried column its type, which lasts as long as this, or null if it is text.
  [[nodiscard]] std::vector<const columnar::schema*> carried_types() const;

  /// With `typed`, carried cells are as in typed_cells.hpp. The reader keeps the file open.
  static std::unique_ptr<record_reader> reader_of(std::shared_ptr<const columnar_file> file, std::size_t row_group,
                                                  std::size_t batch_bytes, bool typed);

 private:
  class row_group_reader;

  [[nodiscard]] std::optional<chosen_field> find_field(const std::string& path) const;
  [[nodiscard]] chosen_field field(const std::string& path) const;
  [[nodiscard]] chosen_field text_field(const std::string& path, bool takes_lists) const;

  std::string name_;
  input_format format_;
  const input_settings& input_;
  std::unique_ptr<columnar::table_file> file_;
  columnar::owned<columnar::schema> columns_{new columnar::schema};
  /// The compared ones, any id, any to sort by, the keys, and from `first_carried_` on the carried ones.
  std::vector<chosen_field> fields_;
  std::size_t first_carried_ = 0;
};

}  // namespace ssjoin::cli
