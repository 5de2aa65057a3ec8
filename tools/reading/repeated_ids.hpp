#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "process/messages.hpp"
#include "reading/input.hpp"

namespace ssjoin::cli {

inline std::uint32_t hash_of_id(std::string_view id) noexcept {
  return static_cast<std::uint32_t>(std::hash<std::string_view>{}(id));
}

/// One of several partitions of a hash table of records by their ids, whose text may lie in a file.
class id_partition {
 public:
  static constexpr std::size_t bytes_per_record = 12;

  id_partition(const labels& ids, std::uint64_t records, std::uint64_t number, std::uint64_t partitions)
      : ids_(ids), number_(number), partitions_(partitions), slots_((records + records / 2) / partitions + 2) {}

  /// The place of the first of these hashes whose record has the id of an earlier one, or else their number.
  std::size_t insert(const std::vector<std::uint32_t>& hashes, std::uint64_t first_record) {
    constexpr std::size_t ahead = 16;
    for (std::size_t row = 0; row < hashes.size(); ++row) {
      if (row + ahead < hashes.size() && owns(hashes[row + ahead]))
        __builtin_prefetch(&slots_[home(hashes[row + ahead])]);
      if (owns(hashes[row]) && !insert(hashes[row], first_record + row)) return row;
    }
    return hashes.size();
  }

 private:
  static constexpr std::uint32_t unused = ~std::uint32_t{0};

  struct slot {
    std::uint32_t hash = 0;
    std::uint32_t record = unused;
  };

  [[nodiscard]] bool owns(std::uint32_t hash) const noexcept { return hash * partitions_ >> 32 == number_; }
  [[nodiscard]] std::size_t home(std::uint32_t hash) const noexcept {
    return (hash * partitions_ & 0xFFFF'FFFF) * slots_.size() >> 32;
  }

  bool insert(std::uint32_t hash, std::uint64_t record) {
    std::size_t at = home(hash);
    for (; slots_[at].record != unused; at = at + 1 == slots_.size() ? 0 : at + 1) {
      if (slots_[at].hash != hash) continue;
      if (const std::string id(ids_[record]); id == ids_[slots_[at].record]) return false;
    }
    // One slot stays free to end a search, however unevenly the hashes fall.
    if (++used_ < slots_.size()) slots_[at] = {hash, static_cast<std::uint32_t>(record)};
    return true;
  }

  const labels& ids_;
  std::uint64_t number_;
  std::uint64_t partitions_;
  std::vector<slot> slots_;
  std::size_t used_ = 0;
};

/// Tells of the first record whose id an earlier one has. It takes as many passes as its table needs to fit `capacity`.
inline void note_repeated_id(const input& own, std::uint64_t capacity) {
  if (own.ids.empty() || own.settings.format == input_format::pairs) return;
  const std::uint64_t partitions = own.record_count * id_partition::bytes_per_record / capacity + 1;
  std::uint64_t first = own.record_count;
  std::string where;
  for (std::uint64_t number = 0; number < partitions; ++number) {
    id_partition seen(own.ids, own.record_count, number, partitions);
    for (const read_file& file : own.files) {
      for (const piece_summary& piece : file.pieces) {
        if (piece.first_record >= first) break;
        const std::vector<std::uint32_t> hashes = piece.id_hashes.read();
        const std::size_t row = seen.insert(hashes, piece.first_record);
        if (row == hashes.size() || piece.first_record + row >= first) continue;
        first = piece.first_record + row;
        where = place(display_name(file.file.path), piece.lines.read()[row].first);
      }
    }
  }
  if (where.empty()) return;
  note(where, "the id " + in_quotes(own.ids[first]) + " is not unique, so the output cannot tell its records apart");
}

}  // namespace ssjoin::cli
