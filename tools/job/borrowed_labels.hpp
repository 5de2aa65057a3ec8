// The ids, texts and carried cells of the records that a rank writes of, fetched from the ranks that read them.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <ssjoin/communicator.hpp>

#include "job/all_texts.hpp"
#include "reading/input.hpp"
#include "writing/results.hpp"

namespace ssjoin::cli {

class borrowed_labels {
 public:
  /// Collective. This rank's records of the input start at `first`. It replaces one member of each row by what
  /// `labels()` calls that record.
  borrowed_labels(communicator& ranks, const input& own, std::uint64_t first, std::span<match> rows,
                  std::uint64_t match::* record)
      : ranks_(ranks), first_(first), ids_(storage_), texts_(storage_), carried_(storage_) {
    for (const match& row : rows) {
      if (row.*record != match::none) wanted_.push_back(row.*record);
    }
    std::ranges::sort(wanted_);
    wanted_.erase(std::unique(wanted_.begin(), wanted_.end()), wanted_.end());
    for (match& row : rows) {
      if (row.*record != match::none) row.*record = place_of(row.*record);
    }
    for (const std::uint64_t start : ranks.gather(std::vector{first})) starts_.push_back(place_of(start));
    starts_.push_back(wanted_.size());
    for (std::size_t rank = 0; rank < ranks.size(); ++rank)
      asked_.emplace_back(wanted_.data() + starts_[rank], wanted_.data() + starts_[rank + 1]);
    asked_ = ranks.send_lists(std::move(asked_));

    for (const auto& [from, to] : {std::pair(&own.ids, &ids_), {&own.texts, &texts_}}) {
      if (!ranks.any(!from->empty())) continue;
      fetch([from = from](std::uint64_t row, std::string& text) { text += (*from)[row]; },
            [this, to = to](std::size_t rank, const label_run& run) { to->add(starts_[rank], run); });
    }
    if (!own.settings.carries()) return;
    const std::vector<std::vector<std::string>> names = all_texts(ranks, own.carried.names());
    std::vector<std::string_view> cells;
    const auto append_cells = [&](std::uint64_t row, std::string& text) {
      own.carried.read(row, cells);
      for (const std::string_view cell : cells) text.append(cell).push_back(item_mark);
    };
    fetch(append_cells, [&](std::size_t rank, const label_run& run) { carried_.add(starts_[rank], run, names[rank]); });
  }

  [[nodiscard]] record_labels labels() const noexcept { return {&ids_, &texts_, &carried_, wanted_}; }

  /// That this rank has sent and received.
  [[nodiscard]] std::uint64_t bytes() const noexcept { return bytes_; }

 private:
  [[nodiscard]] std::uint64_t place_of(std::uint64_t record) const noexcept {
    return static_cast<std::uint64_t>(std::ranges::lower_bound(wanted_, record) - wanted_.begin());
  }

  /// `append(row, text)` writes a label of this rank's, and `take(rank, run)` gets those of each rank.
  template <std::invocable<std::uint64_t, std::string&> Append, std::invocable<std::size_t, const label_run&> Take>
  void fetch(const Append& append, const Take& take) {
    std::vector<std::string> texts(ranks_.size());
    std::vector<std::vector<std::uint64_t>> ends(ranks_.size());
    for (std::size_t rank = 0; rank < ranks_.size(); ++rank) {
      for (const std::uint64_t record : asked_[rank]) {
        append(record - first_, texts[rank]);
        ends[rank].push_back(texts[rank].size());
      }
      bytes_ += texts[rank].size();
    }
    texts = ranks_.all_to_all(std::move(texts));
    ends = ranks_.send_lists(std::move(ends));
    for (std::size_t rank = 0; rank < ranks_.size(); ++rank) {
      bytes_ += texts[rank].size();
      take(rank, label_run(texts[rank], ends[rank], storage_));
    }
  }

  communicator& ranks_;
  std::uint64_t first_;
  spool storage_{~std::uint64_t{0}, {}};
  /// Ascending, and where those of each rank start.
  std::vector<std::uint64_t> wanted_;
  std::vector<std::uint64_t> starts_;
  std::vector<std::vector<std::uint64_t>> asked_;
  cli::labels ids_;
  cli::labels texts_;
  carried_cells carried_;
  std::uint64_t bytes_ = 0;
};

}  // namespace ssjoin::cli
