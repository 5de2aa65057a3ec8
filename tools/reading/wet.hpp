// WET, the text of a web crawl. It is WARC (ISO 28500) with a record of the type `conversion` for each page.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "reading/record_reader.hpp"

namespace ssjoin::cli {

/// By the flags, the name, or the start of the decompressed bytes.
bool is_wet(const std::string& name, byte_window& bytes, const input_settings& input);

struct warc_record {
  /// From its first line through the blank ones at its end.
  std::string_view bytes{};
  std::string_view content{};
  std::string type{};
  std::string url{};
  std::string id{};

  [[nodiscard]] bool is_page() const noexcept { return type == "conversion"; }
};

class warc_scanner {
 public:
  warc_scanner(std::string name, byte_window bytes, std::size_t most_content_bytes) noexcept
      : name_(std::move(name)), bytes_(std::move(bytes)), most_content_bytes_(most_content_bytes) {}

  /// Returns false at the end. The record's views are valid until the next call.
  bool next(warc_record& record);

  /// Names the file, and the last record by its place among those of all types.
  [[noreturn]] void refuse(const std::string& cause) const;

 private:
  /// With the blank line at its end.
  std::string_view peek_header();
  /// Returns the length of the content.
  std::size_t read_fields(std::string_view header, warc_record& record) const;

  std::string name_;
  byte_window bytes_;
  std::size_t most_content_bytes_;
  std::size_t number_ = 0;
  std::size_t last_size_ = 0;
};

/// Its columns are `text`, `url` and `id`.
std::unique_ptr<record_reader> wet_reader(const std::string& name, byte_window bytes, const input_settings& input);

}  // namespace ssjoin::cli
