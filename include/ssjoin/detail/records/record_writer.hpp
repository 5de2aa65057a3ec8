#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <ssjoin/detail/records/record.hpp>
#include <ssjoin/detail/tokenize/run_scanner.hpp>
#include <ssjoin/text/normalizer.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <ssjoin/text/unicode_tokenizer.hpp>

namespace ssjoin::detail {

/// The rules must be settled.
inline run_shape shape_of(const text::token_rules& rules, std::uint64_t hash_mask) {
  using enum text::token_kind;
  const bool several = rules.kind == qgram || rules.kind == shingle;
  const char separator = rules.kind == qgram ? '\0' : rules.of_items() ? text::item_mark : ' ';
  return {several ? rules.length : 1, separator, rules.number_repeats, hash_mask};
}

inline std::uint64_t folded_product(std::uint64_t one, std::uint64_t other) noexcept {
  const uint128 product = uint128{one} * other;
  return static_cast<std::uint64_t>(product >> 64) ^ static_cast<std::uint64_t>(product);
}

/// As `hash_of`, but for long texts: it has four chains of products under way at once.
inline std::uint64_t fingerprint_of(std::string_view key, std::string_view text) noexcept {
  constexpr std::uint64_t scramble = 0xA076'1D64'78BD'642FU;
  std::array<std::uint64_t, 4> lanes{hash_of(key) ^ scramble, ~scramble, 3 * scramble, 5 * scramble};
  for (; text.size() >= 64; text.remove_prefix(64)) {
    SSJOIN_UNROLL(4)
    for (std::size_t at = 0; at < lanes.size(); ++at)
      lanes[at] = folded_product(lanes[at] ^ load_word(&text[16 * at]), scramble ^ load_word(&text[16 * at + 8]));
  }
  return mix(hash_of(bytes_of(lanes)) + hash_of(text));
}

/// Turns texts into records, whose content is their normalised text with the end mark. Each thread has its own.
class record_writer {
 public:
  record_writer(const text::token_rules& rules, const run_shape& shape)
      : rules_(rules),
        items_(rules),
        normalize_({rules.keep_case, rules.strip_accents, rules.of_words()}),
        scanner_(shape) {}

  /// Only this record, which is valid until the next call, and after which `spool::slack` bytes can be read.
  record write(record_header head, std::string_view key, std::string_view text) {
    constexpr std::size_t most_bytes = std::size_t{1} << 30;
    std::string& bytes = run_.bytes;
    bytes.clear();
    run_.begin(key);
    const std::size_t start = bytes.size();
    append_units(text, bytes);
    bytes += end_mark;
    if (bytes.size() - start > most_bytes) throw std::length_error("a record has more than 1 GiB of text");
    head.content_bytes = static_cast<std::uint32_t>(bytes.size() - start);
    run_.end(head);
    bytes.append(spool::slack, '\0');
    return {reinterpret_cast<const record_header*>(bytes.data()), head.number};
  }

  /// Appends a record, with its size and its fingerprint.
  void append(std::uint64_t number, std::string_view key, std::string_view text, std::string& run) {
    const record written = write({.number = number}, key, text);
    record_header head = *written.head;
    head.size = head.weight = head.shareable = static_cast<std::uint32_t>(scanner_.scan(written.content()).size());
    head.fingerprint = fingerprint_of(key, written.content());
    run.append(bytes_of(head)).append(written.body());
  }

 private:
  void append_units(std::string_view text, std::string& bytes) {
    if (rules_.of_items()) {
      return items_(text, [&](std::string_view token) { bytes.append(token).push_back(text::item_mark); });
    }
    const std::string_view normal = normalize_(text);
    if (normal.empty()) return;
    const std::size_t marks = rules_.pad ? rules_.length - 1 : 0;
    bytes.append(marks, '\2').append(normal).append(marks, '\3');
    if (rules_.kind != text::token_kind::qgram) bytes += ' ';
  }

  text::token_rules rules_;
  text::unicode_tokenizer items_;
  text::normalizer normalize_;
  run_scanner scanner_;
  record_run run_;
};

/// Lends writers to any threads.
class writer_pool {
 public:
  writer_pool(text::token_rules rules, const workspace& space)
      : shape(shape_of(rules, space.tuned.hash_mask)), rules_(std::move(rules)), limit_(space.limit) {}

  /// Throws if a writer could not hold a text of so many bytes.
  [[nodiscard]] bool is_long(std::uint64_t bytes) const {
    const std::uint64_t needed =
        bytes * (rules_.kind == text::token_kind::qgram ? cost::memory::gram_text : cost::memory::word_text);
    if (needed > limit_.for_work())
      throw too_little_memory("a record of " + std::to_string(bytes) + " bytes is too large for " + limit_.spelled());
    return needed > limit_.bytes() / 32;
  }

  /// For texts of up to so many bytes. The writers of long ones take turns, and are not kept.
  void lend(std::uint64_t bytes, function_ref<void(record_writer&)> use) {
    std::unique_lock turn(long_records_, std::defer_lock);
    if (is_long(bytes)) turn.lock();
    std::unique_lock lock(mutex_);
    if (idle_.empty()) idle_.push_back(std::make_unique<record_writer>(rules_, shape));
    std::unique_ptr<record_writer> writer = std::move(idle_.back());
    idle_.pop_back();
    lock.unlock();
    use(*writer);
    lock.lock();
    if (!turn) idle_.push_back(std::move(writer));
  }

  const run_shape shape;

 private:
  text::token_rules rules_;
  const memory_limit& limit_;
  std::mutex mutex_;
  std::mutex long_records_;
  std::vector<std::unique_ptr<record_writer>> idle_;
};

}  // namespace ssjoin::detail
