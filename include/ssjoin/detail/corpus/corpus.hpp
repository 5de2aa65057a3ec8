// The records of a join's one or two columns, normalised and stored. They are numbered straight through, the left
// column's first. A few numbers about each stay in memory, and its text lies in a spool.
#pragma once

#include <algorithm>
#include <compare>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/progress_meter.hpp>
#include <ssjoin/detail/corpus/limits.hpp>
#include <ssjoin/detail/corpus/record_writer.hpp>
#include <ssjoin/detail/plan/row_groups.hpp>
#include <ssjoin/detail/prepare/encode.hpp>
#include <ssjoin/spool.hpp>
#include <ssjoin/thread_team.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// Where a batch of records belongs.
struct batch_place {
  std::size_t side = 0;
  std::uint64_t place = 0;
  std::size_t slice = 0;

  friend auto operator<=>(const batch_place&, const batch_place&) = default;
};

/// A stage's part of a join's progress.
struct stage_progress {
  progress_meter& meter;
  double share;

  [[nodiscard]] stage_progress part(double fraction) const noexcept { return {meter, share * fraction}; }
  void finish_one_of(std::size_t tasks) const { meter.advance(share / static_cast<double>(tasks)); }
};

class corpus {
 public:
  static constexpr std::uint32_t no_key = ~std::uint32_t{0};

  struct entry : stored_record {
    std::uint32_t key = 0;
    std::uint32_t batch = 0;
    std::uint32_t offset = 0;
    std::uint64_t print = 0;
  };

  corpus(const text::token_rules& rules, const memory_limit& limit, const std::string& folder,
         const corpus_scale& scale)
      : rules_(rules),
        shape_(shape_of(rules, scale.hash_mask)),
        limit_(limit),
        spool_(scale.spool_bytes.value_or(limit.for_text()), folder) {}

  /// Any thread may call it. `keys` is empty, or has one for each text.
  void add(batch_place where, std::span<const std::string_view> texts, std::span<const std::string_view> keys) {
    std::unique_ptr<record_writer> writer = take_writer();
    batch added{where, {}, std::vector<entry>(texts.size())};
    for (std::size_t at = 0; at < texts.size(); ++at) {
      const auto offset = static_cast<std::uint32_t>(writer->bytes.size());
      const auto [record, print] = writer->add(texts[at]);
      added.entries[at] = {record, 0, 0, offset, print};
    }
    added.stored = spool_.append(writer->bytes);
    writer->bytes.clear();

    const std::scoped_lock lock(mutex_);
    for (std::size_t at = 0; at < keys.size(); ++at) {
      added.entries[at].key = keys[at].empty() ? no_key : key_codes_.code_of(keys[at]);
    }
    check_row_count(rows_ += texts.size());
    static_cast<void>(limit_.for_sets(rows_, 1));
    batches_.push_back(std::move(added));
    idle_writers_.push_back(std::move(writer));
  }

  /// Numbers the records, once all are added. Returns the keys, by their codes.
  key_list<std::string_view> close() {
    idle_writers_.clear();
    std::ranges::sort(batches_, {}, &batch::where);
    entries_.reserve(rows_);
    for (std::uint32_t number = 0; number < batches_.size(); ++number) {
      for (entry each : std::exchange(batches_[number].entries, {})) {
        each.batch = number;
        entries_.push_back(each);
      }
      if (batches_[number].where.side == 0) left_rows_ = static_cast<std::uint32_t>(entries_.size());
    }
    return std::exchange(key_codes_, {}).keys();
  }

  void set_key(std::uint32_t row, std::uint32_t key) noexcept { entries_[row].key = key; }

  /// Adds a record after all others, once the corpus is closed. Unless it is one of those, its text goes to `store`.
  void append(entry added, std::uint32_t weight) {
    check_row_count(entries_.size() + 1);
    entries_.push_back(added);
    if (weighted_) totals_.push_back(weight);
  }

  /// Takes the stored bytes of the appended records from `first` up to `last`.
  void store(std::uint32_t first, std::uint32_t last, std::string_view bytes) {
    constexpr std::size_t batch_bytes = std::size_t{1} << 20;
    for (std::size_t size = 0; first < last; bytes.remove_prefix(std::exchange(size, 0))) {
      for (; first < last && size < batch_bytes; size += entries_[first++].bytes()) {
        entries_[first].batch = static_cast<std::uint32_t>(batches_.size());
        entries_[first].offset = static_cast<std::uint32_t>(size);
      }
      batches_.push_back({{}, spool_.append(bytes.substr(0, size)), {}});
    }
  }

  struct extent {
    std::size_t rows;
    std::size_t batches;
    spool::extent text;
  };

  [[nodiscard]] extent end() const noexcept { return {entries_.size(), batches_.size(), spool_.end()}; }

  void shrink_to(const extent& earlier) {
    entries_.resize(earlier.rows);
    if (weighted_) totals_.resize(earlier.rows);
    batches_.resize(earlier.batches);
    spool_.shrink_to(earlier.text);
  }

  [[nodiscard]] const run_shape& shape() const noexcept { return shape_; }
  [[nodiscard]] std::uint32_t rows() const noexcept { return static_cast<std::uint32_t>(entries_.size()); }
  [[nodiscard]] std::uint32_t left_rows() const noexcept { return left_rows_; }
  const entry& operator[](std::size_t row) const noexcept { return entries_[row]; }

  /// What a measure takes for a record's size.
  [[nodiscard]] std::uint32_t weight_of(std::size_t row) const noexcept {
    return weighted_ ? totals_[row] : entries_[row].size;
  }
  void set_weights(std::vector<std::uint32_t> totals) noexcept {
    totals_ = std::move(totals);
    weighted_ = true;
  }

  const char* read(std::uint32_t row, buffer<char>& scratch) const { return read(row, row, scratch); }

  /// Calls `visit(at, stored, worker)` with the stored bytes of each `rows[at]`, on all threads.
  template <std::invocable<std::size_t, const char*, std::size_t> Visit>
  void for_each(std::span<const std::uint32_t> rows, thread_team& team, stage_progress progress,
                const Visit& visit) const {
    std::vector<std::size_t> tasks;
    for (std::size_t at = 0; at < rows.size(); ++at) {
      if (at == 0 || entries_[rows[at]].batch != entries_[rows[at - 1]].batch) tasks.push_back(at);
    }
    tasks.push_back(rows.size());
    fixed_array<padded<buffer<char>>> scratch(team.size());
    team.run(tasks.size() - 1, [&](std::size_t task, std::size_t worker) {
      for (std::size_t first = tasks[task], last = first; first < tasks[task + 1]; first = last) {
        for (++last; last < tasks[task + 1] && lie_close(rows[last - 1], rows[last]);) ++last;
        const char* const stored = read(rows[first], rows[last - 1], scratch[worker].value);
        for (std::size_t at = first; at < last; ++at) {
          visit(at, stored + (entries_[rows[at]].offset - entries_[rows[first]].offset), worker);
        }
      }
      progress.finish_one_of(tasks.size() - 1);
    });
  }

 private:
  struct batch {
    batch_place where;
    spool::place stored;
    std::vector<entry> entries;
  };

  std::unique_ptr<record_writer> take_writer() {
    const std::scoped_lock lock(mutex_);
    if (idle_writers_.empty()) return std::make_unique<record_writer>(rules_, shape_);
    std::unique_ptr<record_writer> writer = std::move(idle_writers_.back());
    idle_writers_.pop_back();
    return writer;
  }

  /// Whether one read of both, and of what lies between, is quicker than two.
  [[nodiscard]] bool lie_close(std::uint32_t row, std::uint32_t later) const noexcept {
    return entries_[later].offset - entries_[row].offset - entries_[row].bytes() < 16384;
  }

  const char* read(std::uint32_t first_row, std::uint32_t last_row, buffer<char>& scratch) const {
    const entry& first = entries_[first_row];
    const entry& last = entries_[last_row];
    return spool_.read(batches_[first.batch].stored, first.offset, last.offset - first.offset + last.bytes(), scratch)
        .data();
  }

  text::token_rules rules_;
  run_shape shape_;
  memory_limit limit_;
  spool spool_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<record_writer>> idle_writers_;
  code_table<std::string_view> key_codes_;
  std::vector<batch> batches_;
  std::size_t rows_ = 0;
  std::vector<entry> entries_;
  std::vector<std::uint32_t> totals_;
  bool weighted_ = false;
  std::uint32_t left_rows_ = 0;
};

}  // namespace ssjoin::detail
