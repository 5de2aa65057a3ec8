// Makes records of texts while they are read, so that no dictionary has to hold their tokens.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <ssjoin/detail/prepare/encode.hpp>
#include <ssjoin/detail/records/record_store.hpp>
#include <ssjoin/detail/records/record_writer.hpp>
#include <ssjoin/detail/source/batches.hpp>

namespace ssjoin::detail {

/// Tokens of which nearly every one is new. They are too many for a dictionary, and they tell records apart.
inline bool mostly_unique(const text::token_rules& rules) noexcept {
  return (rules.kind == text::token_kind::shingle && rules.length >= 2) ||
         (rules.kind == text::token_kind::qgram && rules.length >= 7);
}

class text_store {
 public:
  /// The rules must be settled. With `headers_alone`, the texts stay where they are, to be read again.
  text_store(text::token_rules settled, bool headers_alone, workspace& space)
      : rules(std::move(settled)),
        headers_alone_(headers_alone),
        records_(std::make_unique<exchange>(space, 3)),
        writers_(std::make_shared<writer_pool>(rules, space)) {}

  /// Any thread may call it.
  void add(const batch_slice& slice) {
    std::vector<std::string_view> lines;
    text::for_each_line(slice.lines, [&](std::string_view line) { lines.push_back(line); });
    const std::span<const std::string_view> texts = slice.lines.empty() ? slice.texts : lines;
    if (texts.empty()) return;
    const auto key = [&](std::size_t at) { return slice.keys.empty() ? std::string_view() : slice.keys[at]; };
    std::string run;
    writers_->lend(std::ranges::max(texts, {}, &std::string_view::size).size(), [&](record_writer& writer) {
      for (std::size_t at = 0; at < texts.size(); ++at)
        headers_alone_ ? void(run += bytes_of(header_of(at, key(at), texts[at])))
                       : writer.append(at, key(at), texts[at], run);
    });
    stored_slice stored{slice.where, texts.size(), 0, slice.read_again};
    if (headers_alone_ && !stored.read_again) stored.read_again = keep(texts, key);
    std::uint64_t bytes = 0;
    for (const std::string_view text : texts) bytes += text.size();
    std::unique_lock lock(mutex_);
    records_->space().stored_text += bytes;
    const std::size_t tag = slices_.size();
    slices_.push_back(std::move(stored));
    check_row_count(rows_ += texts.size());
    lock.unlock();
    records_->append(records_->space().ranks.rank(), slice.where.side, run, tag);
  }

  /// Collective, once all is added. It numbers the records.
  record_store finish(std::size_t columns, bool with_keys) && {
    std::vector<std::uint64_t> rows(columns);
    for (const stored_slice& each : slices_) rows[each.where.side] += each.records;
    workspace& space = records_->space();
    record_store store(space, rows, with_keys, std::move(records_));
    store.text = writers_->shape;
    store.rare_tokens = mostly_unique(rules);
    for (std::size_t side = 0; side < columns; ++side) {
      const std::span<bucket_run> runs = (*store.records)[side];
      std::ranges::sort(runs, {}, [this](const bucket_run& run) { return slices_[run.tag].where; });
      std::vector<stored_slice> in_order;
      for (std::uint64_t next = store.owners[side].first(); bucket_run& run : runs) {
        stored_slice& own = in_order.emplace_back(std::move(slices_[run.tag]));
        run.tag = own.first = std::exchange(next, next + own.records);
      }
      if (headers_alone_) store.readers[side] = std::bind_front(read_again, std::move(in_order), writers_);
    }
    return store;
  }

  const text::token_rules rules;

 private:
  /// Beside a bucket for each input, one has the texts that cannot be read again from there.
  static constexpr std::size_t kept_texts = 2;

  struct stored_slice {
    batch_place where;
    std::uint64_t records;
    std::uint64_t first;
    text::record_rereader read_again;
  };

  [[nodiscard]] record_header header_of(std::uint64_t number, std::string_view key, std::string_view text) const {
    constexpr std::size_t most_bytes = std::size_t{1} << 30;
    constexpr std::size_t usual_word_bytes = 6;
    if (key.size() + text.size() > most_bytes) throw std::length_error("a record has more than 1 GiB of text");
    const auto tokens =
        static_cast<std::uint32_t>(divide_up(text.size(), writers_->shape.separator == 0 ? 1 : usual_word_bytes));
    return {.number = number,
            .fingerprint = fingerprint_of(key, text),
            .bytes = sizeof(record_header),
            .content_bytes = static_cast<std::uint32_t>(text.size() + 1),
            .size = tokens,
            .weight = tokens,
            .shareable = tokens,
            .key_bytes = static_cast<std::uint32_t>(key.size())};
  }

  /// Stores where each key and each text starts, and then those. Returns what reads them again.
  template <std::invocable<std::size_t> Key>
  text::record_rereader keep(std::span<const std::string_view> texts, const Key& key) {
    const auto field = [&](std::size_t at) { return at % 2 == 0 ? key(at / 2) : texts[at / 2]; };
    std::vector<std::uint64_t> starts{(2 * texts.size() + 1) * sizeof(std::uint64_t)};
    for (std::size_t at = 0; at < 2 * texts.size(); ++at) starts.push_back(starts.back() + field(at).size());
    std::string bytes;
    bytes.reserve(starts.back());
    bytes += bytes_of<std::uint64_t>(starts);
    for (std::size_t at = 0; at < 2 * texts.size(); ++at) bytes += field(at);
    return [&store = *records_, run = records_->append(records_->space().ranks.rank(), kept_texts, bytes)](
               std::span<const std::uint32_t> rows, const text::record_receiver& take) {
      std::array<spool::scratch, 2> scratch;
      const std::span<const std::uint64_t> places =
          store.read<std::uint64_t>(run, scratch[0], 0, 2 * std::size_t{rows.back()} + 3);
      for (const std::size_t row : rows) {
        const std::string_view both =
            bytes_of(store.read<char>(run, scratch[1], places[2 * row], places[2 * row + 2] - places[2 * row]));
        const std::size_t key_bytes = places[2 * row + 1] - places[2 * row];
        take(both.substr(key_bytes), both.substr(0, key_bytes));
      }
    };
  }

  /// Asks for as many records of one slice at a time as stay in the cache.
  static void read_again(std::span<const stored_slice> slices, const std::shared_ptr<writer_pool>& writers,
                         std::span<const record_header> headers, function_ref<void(const record&)> visit) {
    for (std::vector<std::uint32_t> rows; !headers.empty(); headers = headers.subspan(rows.size())) {
      const stored_slice& own =
          *(std::ranges::upper_bound(slices, headers.front().number, {}, &stored_slice::first) - 1);
      std::uint32_t longest = 0;
      rows.clear();
      for (std::size_t bytes = 0; const record_header& next : headers) {
        const std::uint64_t row = next.number - own.first;
        if (row >= own.records ||
            (!rows.empty() && (row <= rows.back() || bytes + next.content_bytes > record_run::usual_bytes / 2)))
          break;
        rows.push_back(static_cast<std::uint32_t>(row));
        bytes += next.content_bytes;
        longest = std::max(longest, next.content_bytes - 1);
      }
      writers->lend(longest, [&](record_writer& writer) {
        std::size_t taken = 0;
        own.read_again(rows, [&](std::string_view text, std::string_view key) {
          if (taken == rows.size()) reject_changed(headers[taken - 1].number);
          const record_header& head = headers[taken++];
          if (fingerprint_of(key, text) != head.fingerprint) reject_changed(head.number);
          visit(writer.write(head, key, text));
        });
        if (taken != rows.size()) reject_changed(headers[taken].number);
      });
    }
  }

  bool headers_alone_;
  std::unique_ptr<exchange> records_;
  std::shared_ptr<writer_pool> writers_;
  std::mutex mutex_;
  /// By the tags of their runs.
  std::vector<stored_slice> slices_;
  std::size_t rows_ = 0;
};

}  // namespace ssjoin::detail
