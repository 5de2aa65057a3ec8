// For the formats whose records do not go by lines of text. Records stand in the place of lines, and count from 1.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "reading/byte_window.hpp"
#include "reading/input_file.hpp"
#include "reading/records.hpp"

namespace ssjoin::cli {

/// One thread uses it at a time. The settings that it is made with must outlive it.
class record_reader {
 public:
  record_reader() = default;
  record_reader(const record_reader&) = delete;
  record_reader& operator=(const record_reader&) = delete;
  virtual ~record_reader() = default;

  /// Adds about `bytes` of records, and returns whether more may follow.
  virtual bool read(std::size_t bytes, records& piece) = 0;
};

/// The file is one record, named by its path, or none if it is not text.
std::unique_ptr<record_reader> whole_file_reader(const input_file& file, byte_window bytes, const input_settings& input,
                                                 std::vector<std::string>& notes);

}  // namespace ssjoin::cli
