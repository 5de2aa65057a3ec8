// A text for each record, such as its id, kept for the output.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <ssjoin/spool.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace ssjoin::cli {

/// Those of one piece. Their offsets are spooled too, so that no memory goes with the number of records.
struct label_run {
  std::size_t count = 0;
  spool::place text{};
  spool::place ends{};

  label_run() = default;
  /// Each label ends where `own_ends` says, and the next starts there.
  label_run(std::string_view all, std::span<const std::uint64_t> own_ends, spool& storage)
      : count(own_ends.size()),
        text(storage.append(all)),
        ends(storage.append({reinterpret_cast<const char*>(own_ends.data()), own_ends.size_bytes()})) {}

  static label_run of(std::span<const std::string_view> texts, spool& storage, std::size_t most_bytes = SIZE_MAX) {
    std::string all;
    std::vector<std::uint64_t> ends;
    ends.reserve(texts.size());
    for (const std::string_view text : texts) ends.push_back(all.append(text.substr(0, most_bytes)).size());
    return {all, ends, storage};
  }
};

class labels {
 public:
  explicit labels(const spool& storage) noexcept : storage_(&storage) {}

  /// In the order of the records. Those that no run covers are empty.
  void add(std::uint64_t first_record, const label_run& run) {
    if (run.count == 0) return;
    firsts_.push_back(first_record);
    runs_.push_back(run);
  }

  [[nodiscard]] bool empty() const noexcept { return runs_.empty(); }

  /// Valid until this thread's next call.
  std::string_view operator[](std::uint64_t record) const {
    thread_local spool::scratch scratch;
    const auto after = static_cast<std::size_t>(std::ranges::upper_bound(firsts_, record) - firsts_.begin());
    if (after == 0) return {};
    const label_run& run = runs_[after - 1];
    const std::size_t at = record - firsts_[after - 1];
    if (at >= run.count) return {};
    std::array<std::uint64_t, 2> bounds{};
    const auto load = [&](std::size_t first, std::uint64_t* target, std::size_t bytes) {
      std::memcpy(target, storage_->read(run.ends, first * sizeof *target, bytes, scratch).data(), bytes);
    };
    at == 0 ? load(0, &bounds[1], sizeof bounds[1]) : load(at - 1, bounds.data(), sizeof bounds);
    return storage_->read(run.text, bounds[0], bounds[1] - bounds[0], scratch);
  }

 private:
  const spool* storage_;
  std::vector<std::uint64_t> firsts_;
  std::vector<label_run> runs_;
};

}  // namespace ssjoin::cli
