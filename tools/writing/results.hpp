// Writes pairs, clusters and statistics.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <span>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/match.hpp>
#include <ssjoin/statistics.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "columnar/arrow_abi.hpp"
#include "flags/settings.hpp"
#include "reading/carried_cells.hpp"
#include "reading/labels.hpp"
#include "writing/output_file.hpp"

namespace ssjoin::cli {

/// What is written of the records of one input.
struct record_labels {
  const labels* ids = nullptr;    ///< If null or empty, a record is its position plus 1.
  const labels* texts = nullptr;  ///< Needed for `--show` alone.
  const carried_cells* carried = nullptr;
  /// If the labels are those of only some records, the position of each.
  std::span<const std::uint64_t> positions{};

  [[nodiscard]] std::span<const std::string> carried_names() const noexcept {
    return carried != nullptr ? carried->names() : std::span<const std::string>();
  }
  [[nodiscard]] std::uint64_t number_of(std::uint64_t record) const noexcept {
    return (positions.empty() ? record : positions[record]) + 1;
  }
  [[nodiscard]] bool numbered() const noexcept { return ids == nullptr || ids->empty(); }
};

/// What a column of Parquet must know before its first row.
struct label_types {
  bool has_ids = false;
  /// Of each carried column whose cells are typed, or else null. With none, all are text.
  std::vector<const columnar::schema*> carried{};
};

struct result_format {
  output_settings settings{};
  record_labels left{};
  record_labels right{};
  std::array<label_types, 2> types{};
  /// That of `--memory`, or 0.
  std::uint64_t memory = 0;
  /// Set once a cell has been given an apostrophe.
  mutable std::atomic<bool> guarded_formula{false};
};

void note_guarded_formulas();

/// A pair; a record on the left with the one that names its cluster on the right; or the same with their score.
enum class row_kind : std::uint8_t { pair, member, removed };

/// The rows are formatted by many threads: with 0, one for each core. In a pair, a `match::none` leaves the right side
/// and the score empty.
void write_rows(output_file& file, const result_format& format, row_kind kind, std::span<const match> rows,
                bool with_header, std::size_t threads);

/// The collector of `written_pairs`.
class pair_stream {
 public:
  pair_stream(output_file& file, const result_format& format, std::size_t workers);
  pair_stream(const pair_stream&) = delete;
  pair_stream& operator=(const pair_stream&) = delete;
  ~pair_stream();

  void add(std::size_t worker, const found_pairs& pairs);
  /// Returns the number of pairs.
  std::uint64_t finish();

 private:
  struct worker_state;
  void flush(worker_state& own);

  output_file& file_;
  std::vector<worker_state> workers_;
  std::mutex mutex_;
};

/// An Output that writes the header, and then the pairs as they are found. Each thread formats its own.
struct written_pairs {
  static constexpr needs need = needs::scores;
  static constexpr bool any_row_count = true;
  output_file* file = nullptr;
  const result_format* format = nullptr;

  [[nodiscard]] pair_stream start(const job& join) const { return {*file, *format, join.workers}; }
};

/// One line of JSON. `more` holds further members, each written as `,"name":value`.
std::string statistics_json(const statistics& stats, double read_seconds, const std::string& more = {});

/// A member for `more`, with up to nine decimal places.
std::string json_member(std::string_view name, double value);

}  // namespace ssjoin::cli
