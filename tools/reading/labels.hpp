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
#include <utility>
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
    if (run.ends.in_memory != nullptr) {
      const auto [start, end] = bounds_in(run.ends.in_memory, at);
      return storage_->read(run.text, start, end - start, scratch);
    }
    const block& own = block_of(run, at - at % block::most_labels, scratch);
    const auto [start, end] = bounds_in(own.ends.data(), at % block::most_labels + 1);
    if (own.text.empty()) return storage_->read(run.text, start, end - start, scratch);
    return std::string_view(own.text).substr(start - own.start, end - start);
  }

 private:
  /// Neighbours in the temporary file, read together as the output mostly goes through them in order.
  struct block {
    static constexpr std::size_t most_labels = 32;
    static constexpr std::size_t most_text = 2048;

    const spool* storage = nullptr;
    std::uint64_t place = 0;
    std::uint64_t start = 0;
    std::string ends;  ///< From that of the label before the first.
    std::string text;  ///< Empty if it is too long.
  };

  static std::pair<std::uint64_t, std::uint64_t> bounds_in(const char* ends, std::size_t at) noexcept {
    std::pair<std::uint64_t, std::uint64_t> bounds;
    if (at != 0) std::memcpy(&bounds.first, ends + 8 * (at - 1), 8);
    std::memcpy(&bounds.second, ends + 8 * at, 8);
    return bounds;
  }

  const block& block_of(const label_run& run, std::size_t first, spool::scratch& scratch) const {
    thread_local std::array<block, 61> lately;
    const std::uint64_t place = run.ends.in_file + 8 * first;
    block& own = lately[place % lately.size()];
    if (own.storage == storage_ && own.place == place) return own;
    own.storage = nullptr;
    const std::size_t count = std::min(block::most_labels, run.count - first);
    const std::size_t before = first == 0 ? 0 : 1;
    own.ends.assign(8 * (1 - before), '\0');
    own.ends += storage_->read(run.ends, 8 * (first - before), 8 * (count + before), scratch);
    own.start = bounds_in(own.ends.data(), 0).second;
    const std::size_t size = bounds_in(own.ends.data(), count).second - own.start;
    own.text = storage_->read(run.text, own.start, size <= block::most_text ? size : 0, scratch);
    own.place = place;
    own.storage = storage_;
    return own;
  }

  const spool* storage_;
  std::vector<std::uint64_t> firsts_;
  std::vector<label_run> runs_;
};

}  // namespace ssjoin::cli
