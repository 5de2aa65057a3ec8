// Stores texts as records while they are read, so that no dictionary has to hold their tokens.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/prepare/encode.hpp>
#include <ssjoin/detail/records/record_store.hpp>
#include <ssjoin/detail/records/record_writer.hpp>
#include <ssjoin/detail/source/batches.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// Tokens of which nearly every one is new. They are too many for a dictionary, and they tell records apart.
inline bool mostly_unique(const text::token_rules& rules) noexcept {
  return (rules.kind == text::token_kind::shingle && rules.length >= 2) ||
         (rules.kind == text::token_kind::qgram && rules.length >= 7);
}

class text_store {
 public:
  /// The rules must be settled.
  text_store(text::token_rules settled, workspace& space)
      : rules(std::move(settled)),
        shape_(shape_of(rules, space.tuned.hash_mask)),
        records_(std::make_unique<exchange>(space, 2 * record_store::first_of_headers)) {}

  /// Any thread may call it.
  void add(const batch_slice& slice) {
    std::vector<std::string_view> lines;
    text::for_each_line(slice.lines, [&](std::string_view line) { lines.push_back(line); });
    const std::span<const std::string_view> texts = slice.lines.empty() ? slice.texts : lines;
    if (texts.empty()) return;
    // The writers of long records take turns, and are not kept.
    std::unique_lock turn(long_records_, std::defer_lock);
    if (is_long(std::ranges::max(texts, {}, &std::string_view::size).size())) turn.lock();
    std::unique_ptr<record_writer> writer = take_writer();
    for (std::size_t at = 0; at < texts.size(); ++at)
      writer->add(at, slice.keys.empty() ? std::string_view() : slice.keys[at], texts[at]);

    std::unique_lock lock(mutex_);
    const std::size_t tag = slices_.size();
    slices_.push_back({slice.where, texts.size()});
    check_row_count(rows_ += texts.size());
    lock.unlock();
    records_->append(records_->space().ranks.rank(), slice.where.side, writer->run.bytes, tag);
    std::string headers;
    for (std::string_view rest = writer->run.bytes; !rest.empty();) {
      const auto head = take_front<record_header>(rest);
      headers += bytes_of(head);
      rest.remove_prefix(head.bytes - sizeof head);
    }
    records_->append(records_->space().ranks.rank(), record_store::first_of_headers + slice.where.side, headers, tag);
    writer->run.bytes.clear();
    lock.lock();
    if (!turn) idle_writers_.push_back(std::move(writer));
  }

  /// Collective, once all is added. It numbers the records.
  record_store finish(std::size_t columns, bool with_keys) && {
    idle_writers_.clear();
    std::vector<std::uint64_t> rows(columns);
    for (const auto& [where, count] : slices_) rows[where.side] += count;
    workspace& space = records_->space();
    record_store store(space, rows, with_keys, std::move(records_));
    store.text = shape_;
    store.rare_tokens = mostly_unique(rules);
    for (std::size_t side = 0; side < columns; ++side) {
      const std::span<bucket_run> runs = (*store.records)[side];
      for (const std::span<bucket_run> each : {runs, (*store.records)[record_store::first_of_headers + side]})
        std::ranges::sort(each, {}, [this](const bucket_run& run) { return slices_[run.tag].where; });
      for (std::uint64_t next = store.owners[side].first(); bucket_run& run : runs)
        run.tag = std::exchange(next, next + slices_[run.tag].records);
    }
    return store;
  }

  const text::token_rules rules;

 private:
  struct stored_slice {
    batch_place where;
    std::uint64_t records;
  };

  /// Throws if a writer could not hold a text of so many bytes.
  [[nodiscard]] bool is_long(std::uint64_t bytes) const {
    const memory_limit& limit = records_->space().limit;
    const std::uint64_t needed =
        bytes * (rules.kind == text::token_kind::qgram ? cost::memory::gram_text : cost::memory::word_text);
    if (needed > limit.for_work())
      throw too_little_memory("a record of " + std::to_string(bytes) + " bytes is too large for " + limit.spelled());
    return needed > limit.bytes() / 32;
  }

  std::unique_ptr<record_writer> take_writer() {
    const std::scoped_lock lock(mutex_);
    if (idle_writers_.empty()) return std::make_unique<record_writer>(rules, shape_);
    std::unique_ptr<record_writer> writer = std::move(idle_writers_.back());
    idle_writers_.pop_back();
    return writer;
  }

  run_shape shape_;
  std::unique_ptr<exchange> records_;
  std::mutex mutex_;
  std::mutex long_records_;
  std::vector<std::unique_ptr<record_writer>> idle_writers_;
  /// By the tags of their runs.
  std::vector<stored_slice> slices_;
  std::size_t rows_ = 0;
};

}  // namespace ssjoin::detail
