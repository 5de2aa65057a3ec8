// Batches of records as a caller hands them over: sizing them up, slicing them, and tokenizing them by a dictionary.
#pragma once

#include <algorithm>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <span>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/tokenize/split.hpp>
#include <ssjoin/text/column.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ssjoin::detail {

/// Estimates.
struct batch_size {
  std::uint64_t bytes = 0;
  std::uint64_t words = 0;
  std::uint64_t records = 0;

  batch_size& operator+=(const batch_size& more) noexcept {
    return *this = {bytes + more.bytes, words + more.words, records + more.records};
  }
};

/// The bytes are exact. The rest comes from a few short stretches of the text.
inline batch_size size_of(const text::column& records) {
  constexpr std::size_t samples = 32;
  batch_size seen;
  const auto sample = [&](std::string_view stretch) {
    bool in_word = false;
    for (const char byte : stretch.substr(0, 256)) {
      const bool letter = is_word_character({&byte, 1}) && byte != text::item_mark;
      // Each character of some scripts is a word.
      seen.words += (letter && !in_word) || (byte & 0xF0) == 0xE0 ? 1U : 0U;
      seen.records += byte == '\n' || byte == '\r' ? 1U : 0U;
      ++seen.bytes;
      in_word = letter;
    }
  };
  const std::span<const std::string_view> texts = records.texts.all();
  const std::string_view lines = records.lines.value_or("");
  std::uint64_t bytes = lines.size();
  for (const std::string_view text : texts) bytes += text.size();
  for (std::size_t at = 0; at < samples; ++at) {
    sample(texts.empty() ? lines.substr(cut(lines.size(), at, samples)) : texts[cut(texts.size(), at, samples)]);
  }
  const auto scaled = [&](std::uint64_t count) { return cut(bytes, count + 1, seen.bytes + 1); };
  return {bytes, scaled(seen.words), records.lines ? scaled(seen.records) : texts.size()};
}

/// Where some records belong.
struct batch_place {
  std::size_t side = 0;
  std::uint64_t place = 0;
  std::size_t slice = 0;

  friend auto operator<=>(const batch_place&, const batch_place&) = default;
};

struct held_batch {
  batch_place where;
  text::column records;
  std::shared_ptr<const void> owner;
  std::uint64_t bytes = 0;

  static constexpr std::size_t slice_bytes = std::size_t{1} << 18;

  [[nodiscard]] std::span<const std::string_view> keys() const noexcept {
    return records.keys ? records.keys->all() : std::span<const std::string_view>();
  }

  /// Worth sharing among threads.
  [[nodiscard]] bool large() const noexcept {
    return bytes > 64 * slice_bytes && (records.lines || records.texts.all().size() > 16);
  }
};

struct batch_slice {
  batch_place where;
  std::string_view lines;
  std::span<const std::string_view> texts;
  std::span<const std::string_view> keys;
  /// Only if it is all of its batch.
  text::record_rereader read_again{};
};

inline std::vector<batch_slice> slices_of(const held_batch& batch) {
  std::vector<batch_slice> slices;
  const auto next_place = [&] { return batch_place{batch.where.side, batch.where.place, slices.size()}; };
  const std::span<const std::string_view> keys = batch.keys();
  std::size_t first = 0;
  const auto keys_up_to = [&](std::size_t last) {
    if (batch.records.keys && last > keys.size()) throw std::invalid_argument("each record needs one key");
    return keys.empty() ? keys : keys.subspan(first, last - first);
  };
  const std::size_t most_bytes = batch.records.read_again ? SIZE_MAX : held_batch::slice_bytes;
  const std::string_view lines = batch.records.lines.value_or("");
  for (const std::string_view piece : cut_at_lines(lines, lines.size() / most_bytes + 1)) {
    std::size_t last = first;
    if (batch.records.keys) text::for_each_line(piece, [&](std::string_view) { ++last; });
    slices.push_back({next_place(), piece, {}, keys_up_to(last), batch.records.read_again});
    first = last;
  }
  const std::span<const std::string_view> texts = batch.records.texts.all();
  while (!batch.records.lines && first < texts.size()) {
    std::size_t last = first;
    for (std::size_t bytes = 0; last < texts.size() && bytes < most_bytes;) bytes += texts[last++].size() + 32;
    slices.push_back(
        {next_place(), {}, texts.subspan(first, last - first), keys_up_to(last), batch.records.read_again});
    first = last;
  }
  if (first < keys.size()) throw std::invalid_argument("each record needs one key");
  return slices;
}

/// Tokenizes one column's batches, which are in order. It may drop their text, but not any keys.
inline text::sets tokenize_batches(std::span<held_batch> batches, const text::token_rules& rules, text::dictionary& ids,
                                   const options& settings) {
  if (batches.size() == 1) return text::tokenize(batches.front().records, rules, ids, settings);
  const auto has_lines = [](const held_batch& each) { return each.records.lines.has_value(); };
  if (rules.kind == text::token_kind::plain && std::ranges::all_of(batches, has_lines)) {
    // The reader of set files is so much the quicker that it repays a copy.
    std::vector<std::size_t> starts{0};
    for (const held_batch& each : batches) {
      const std::string_view lines = each.records.lines.value_or("");
      starts.push_back(starts.back() + lines.size() + (lines.empty() || lines.ends_with('\n') ? 0 : 1));
    }
    buffer<char> all(starts.back());
    thread_team(settings.threads, settings.stop).run(batches.size(), [&](std::size_t at, std::size_t) {
      if (batches[at].records.lines.value_or("").copy(all.data() + starts[at], batches[at].bytes) != 0) {
        all[starts[at + 1] - 1] = '\n';
      }
      if (!batches[at].records.keys) batches[at] = {};
    });
    return text::tokenize({.lines = std::string_view(all.data(), all.size())}, rules, ids, settings);
  }
  thread_team team(settings.threads, settings.stop);
  const buckets<std::string_view> texts =
      scatter<std::string_view>(team, batches.size(), 1, [&](std::size_t at, auto emit) {
        const text::column& own = batches[at].records;
        if (own.lines) return text::for_each_line(*own.lines, [&](std::string_view line) { emit(0, line); });
        for (const std::string_view text : own.texts.all()) emit(0, text);
      });
  return text::tokenize({texts[0]}, rules, ids, settings);
}

}  // namespace ssjoin::detail
