// A text for each record, such as its id, kept for the output.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/spool.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::cli {

/// Those of one piece.
struct label_run {
  spool::place stored{};
  std::vector<std::uint64_t> ends{};

  static label_run of(std::span<const std::string_view> texts, spool& storage, std::size_t most_bytes = SIZE_MAX) {
    label_run run;
    std::string all;
    run.ends.reserve(texts.size());
    for (const std::string_view text : texts) run.ends.push_back(all.append(text.substr(0, most_bytes)).size());
    run.stored = storage.append(all);
    return run;
  }
};

class labels {
 public:
  explicit labels(const spool& storage) noexcept : storage_(&storage) {}

  /// In the order of the records. Those that no run covers are empty.
  void add(std::uint64_t first_record, label_run run) {
    if (run.ends.empty()) return;
    firsts_.push_back(first_record);
    runs_.push_back(std::move(run));
  }

  [[nodiscard]] bool empty() const noexcept { return runs_.empty(); }

  /// Valid until this thread's next call.
  std::string_view operator[](std::uint64_t record) const {
    thread_local detail::buffer<char> scratch;
    const auto after = static_cast<std::size_t>(std::ranges::upper_bound(firsts_, record) - firsts_.begin());
    if (after == 0) return {};
    const label_run& run = runs_[after - 1];
    const std::size_t at = record - firsts_[after - 1];
    if (at >= run.ends.size()) return {};
    const std::size_t start = at == 0 ? 0 : run.ends[at - 1];
    return storage_->read(run.stored, start, run.ends[at] - start, scratch);
  }

 private:
  const spool* storage_;
  std::vector<std::uint64_t> firsts_;
  std::vector<label_run> runs_;
};

}  // namespace ssjoin::cli
