// From a file to its pieces, whatever its format.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "reading/columnar_file.hpp"
#include "reading/decompress.hpp"
#include "reading/file_cutter.hpp"
#include "reading/input.hpp"
#include "reading/load_arrow.hpp"

namespace ssjoin::cli {

/// One of the two is set.
struct opened_part {
  std::unique_ptr<file_cutter> lines{};
  std::unique_ptr<record_reader> records{};
};

/// A file has parts that can be read side by side: the row groups of Parquet, or else just one.
class file_opener {
 public:
  struct limits {
    window_limit windows{};
    row_group_memory row_groups{};
    std::size_t piece_bytes = 0;
  };

  file_opener(read_file& file, const input& owner) noexcept : file_(file), owner_(owner) {}

  /// Comes first, and finds how many parts there are.
  void survey(const limits& most);
  [[nodiscard]] std::size_t parts() const noexcept { return parts_; }
  [[nodiscard]] bool is_columnar() const noexcept { return format_.has_value(); }

  /// Any thread may call it, once for each part. The file's `parser` is set after it. With `copy`, the bytes of a pipe
  /// are kept there. `on_passing` is told of the bytes that are read, unless the file is columnar.
  opened_part open(std::size_t part, const limits& most, spool* copy, std::function<void(std::size_t)> on_passing);

 private:
  read_file& file_;
  const input& owner_;
  std::optional<input_format> format_;
  std::size_t first_part_ = 0;
  std::size_t parts_ = 1;
  std::mutex mutex_;
  std::size_t opened_ = 0;
  /// Only from its first part to its last, as the footers of all files may not fit in memory.
  std::shared_ptr<const columnar_file> table_;
};

}  // namespace ssjoin::cli
