// How a file quotes its cells: guessed from its head, and then watched in all its rows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "flags/settings.hpp"
#include "reading/csv.hpp"

namespace ssjoin::cli {

struct quoting_guess {
  csv_dialect dialect{};
  /// The user or the file has shown that quotes enclose cells.
  bool proven = false;
  bool backslashes_are_text = false;
  /// What to tell the user, and about which line.
  std::string warning{};
  std::size_t line = 1;
};

/// From the rows in about `most_bytes` after `start`. The rows of a `table` should be equally wide.
quoting_guess guess_quoting(const document& head, csv_position start, char delimiter, const input_settings& input,
                            bool table, std::size_t most_bytes = SIZE_MAX);

struct backslash_survey {
  std::size_t escapes = 0;  ///< Those that MySQL could have written.
  std::size_t nulls = 0;
  std::size_t breaks = 0;  ///< Before a delimiter or a line end.
  std::size_t first = 0;
  bool has_others = false;  ///< Then the writer does not escape backslashes.

  static backslash_survey of(std::string_view text, char delimiter) noexcept;
};

/// Finds what the head could not show. Any number of threads may use it.
class quoting_watch {
 public:
  quoting_watch(std::string name, const input_settings& input, quoting_guess guess, std::vector<std::string>& notes);

  [[nodiscard]] const csv_dialect& dialect() const noexcept { return guess_.dialect; }

  void see_piece(const document& piece);

  /// `width` is that of a table, or 0.
  void see_row(const csv_row& row, std::size_t width) {
    if (row.last_line != row.first_line && !guess_.proven) see_lines(row, width);
  }

  void merge_findings(const finding_merger& merge) {
    for (std::size_t* line : {&first_escape_, &first_long_row_, &first_double_row_}) merge(*line);
    for (bool* found : {&backslashes_are_settled_, &has_true_long_row_}) merge_flag(*found, merge);
  }

  void finish(std::vector<std::string>& notes) const;

 private:
  void see_lines(const csv_row& row, std::size_t width);

  std::string name_;
  const input_settings& input_;
  quoting_guess guess_;
  std::mutex mutex_;
  bool backslashes_are_settled_;
  std::size_t first_escape_ = SIZE_MAX;
  std::size_t first_long_row_ = SIZE_MAX;
  /// The first row that fits the table as one and as several, and whether any fits only as one.
  std::size_t first_double_row_ = SIZE_MAX;
  bool has_true_long_row_ = false;
};

}  // namespace ssjoin::cli
