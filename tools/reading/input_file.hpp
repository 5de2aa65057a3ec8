// From a path to bytes.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <ssjoin/spool.hpp>
#include <string>
#include <utility>
#include <vector>

#include "reading/byte_window.hpp"

namespace ssjoin::cli {

/// What messages call the file at this path.
inline std::string display_name(const std::string& path) { return path == "-" ? "standard input" : path; }

/// Some whole records of an uncompressed file in UTF-8, by their bytes. Or else some row groups.
struct file_range {
  std::uint64_t first = 0;
  std::uint64_t last = 0;
  std::size_t first_line = 1;
  /// No record comes before them, and so any header goes with them.
  bool leads = false;
};

/// A file to read, perhaps twice. "-" is standard input.
class input_file {
 public:
  /// The second argument is what an output folder calls it.
  explicit input_file(std::string own_path, std::string own_name_in_folder = {},
                      std::optional<std::uint64_t> own_size = {})
      : path(std::move(own_path)), name_in_folder(std::move(own_name_in_folder)), size(own_size) {}

  /// The first pass. With `copy`, the bytes of a pipe are kept there for a second.
  byte_window open(spool* copy = nullptr);
  [[nodiscard]] byte_window open_again() const;

  [[nodiscard]] bool is_regular() const noexcept { return stamp_.has_value(); }
  /// Of a regular file: the bytes from the first place of each stretch up to its second, one after the other.
  void read_stretches(std::span<const std::array<std::uint64_t, 2>> stretches, char* target) const;
  /// Throws `std::runtime_error` if a regular file is no longer what it was when first opened.
  void check_unchanged() const;
  [[noreturn]] void report_change() const;

  std::string path;
  std::string name_in_folder;
  std::optional<std::uint64_t> size;
  /// If other processes read the rest.
  std::optional<file_range> range{};

 private:
  /// The file's number, size and times.
  using stamp = std::array<std::int64_t, 6>;

  [[nodiscard]] std::pair<byte_window, std::optional<stamp>> open_path() const;

  std::optional<stamp> stamp_;
  spool* copy_ = nullptr;
  std::vector<std::pair<spool::place, std::size_t>> copied_;
};

}  // namespace ssjoin::cli
