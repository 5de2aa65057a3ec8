#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace ssjoin::detail {

/// One of several partitions of a hash table of records by their ids, whose text may lie in a file.
class id_partition {
 public:
  using id_reader = std::function<std::string_view(std::uint64_t)>;

  static constexpr std::size_t bytes_per_record = 12;

  id_partition(const id_reader& id_of, std::uint64_t records, std::uint64_t number, std::uint64_t partitions)
      : id_of_(id_of), number_(number), partitions_(partitions), slots_((records + records / 2) / partitions + 2) {}

  /// The first record before `end` that has the id of an earlier one, or else `end`.
  std::uint64_t first_repeat(std::uint64_t end) {
    std::array<std::uint32_t, 32> hashes{};
    for (std::uint64_t first = 0; first < end; first += hashes.size()) {
      const std::size_t count = std::min<std::uint64_t>(hashes.size(), end - first);
      for (std::size_t at = 0; at < count; ++at) {
        hashes[at] = static_cast<std::uint32_t>(std::hash<std::string_view>{}(id_of_(first + at)));
        if (owns(hashes[at])) __builtin_prefetch(&slots_[home(hashes[at])]);
      }
      for (std::size_t at = 0; at < count; ++at) {
        if (owns(hashes[at]) && !insert(hashes[at], first + at)) return first + at;
      }
    }
    return end;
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
      if (const std::string id(id_of_(record)); id == id_of_(slots_[at].record)) return false;
    }
    // One slot stays free to end a search, however unevenly the hashes fall.
    if (++used_ < slots_.size()) slots_[at] = {hash, static_cast<std::uint32_t>(record)};
    return true;
  }

  const id_reader& id_of_;
  std::uint64_t number_;
  std::uint64_t partitions_;
  std::vector<slot> slots_;
  std::size_t used_ = 0;
};

}  // namespace ssjoin::detail
