#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/records/record.hpp>
#include <ssjoin/detail/tokenize/run_scanner.hpp>
#include <ssjoin/text/normalizer.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <ssjoin/text/unicode_tokenizer.hpp>
#include <stdexcept>
#include <string>
#include <string_view>

namespace ssjoin::detail {

/// The rules must be settled.
inline run_shape shape_of(const text::token_rules& rules, std::uint64_t hash_mask) {
  using enum text::token_kind;
  const bool several = rules.kind == qgram || rules.kind == shingle;
  const char separator = rules.kind == qgram ? '\0' : rules.of_items() ? text::item_mark : ' ';
  return {several ? rules.length : 1, separator, rules.number_repeats, hash_mask};
}

/// Turns texts into records. The content of one is its normalised text with the end mark. After that comes a bit for
/// each token, which is set if it is the first of its kind there. Each thread has its own.
class record_writer {
 public:
  record_writer(const text::token_rules& rules, const run_shape& shape)
      : rules_(rules),
        items_(rules),
        normalize_({rules.keep_case, rules.strip_accents, rules.of_words()}),
        scanner_(shape) {}

  void add(std::uint64_t number, std::string_view key, std::string_view text) {
    constexpr std::size_t most_bytes = std::size_t{1} << 30;
    std::string& bytes = run.bytes;
    run.begin(key);
    const std::size_t start = bytes.size();
    append_units(text, bytes);
    bytes += end_mark;
    const std::size_t size = bytes.size() - start;
    if (size > most_bytes) throw std::length_error("a record has more than 1 GiB of text");
    bytes.append(spool::slack, '\0');
    scanner_.cut({&bytes[start], size});
    record_header head{.number = number, .content_bytes = static_cast<std::uint32_t>(size)};
    find_members(head);
    bytes.resize(start + size);
    bytes.append(members_);
    run.end(head);
  }

  record_run run;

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

  /// Hashes find a token's earlier occurrence, and its bytes decide.
  void find_members(record_header& head) {
    constexpr std::uint32_t none = ~std::uint32_t{0};
    constexpr std::size_t ahead = 8;
    const std::span<const std::uint64_t> hashes = scanner_.hashes();
    const int slot_bits = static_cast<int>(std::bit_width(hashes.size() | 1)) + (hashes.size() < 8192 ? 2 : 1);
    const std::size_t mask = (std::size_t{1} << slot_bits) - 1;
    std::uint32_t* const slots = slots_.make_room(mask + 1);
    std::fill_n(slots, mask + 1, none);
    members_.assign(divide_up(hashes.size(), 8), '\0');
    char* const members = members_.data();
    std::uint32_t size = 0;
    std::uint64_t fingerprint = 0;
    for (std::uint32_t token = 0; token < hashes.size(); ++token) {
      if (token + ahead < hashes.size()) prefetch(slots + (hashes[token + ahead] >> (64 - slot_bits)));
      if (!rules_.number_repeats) {
        std::size_t at = hashes[token] >> (64 - slot_bits);
        while (slots[at] != none &&
               (hashes[slots[at]] != hashes[token] || scanner_.bytes_of(slots[at]) != scanner_.bytes_of(token))) {
          at = (at + 1) & mask;
        }
        if (slots[at] != none) continue;
        slots[at] = token;
      }
      members[token / 8] = static_cast<char>(members[token / 8] | 1 << token % 8);
      fingerprint += hashes[token];
      ++size;
    }
    head.size = head.weight = head.shareable = size;
    head.fingerprint = fingerprint;
  }

  text::token_rules rules_;
  text::unicode_tokenizer items_;
  text::normalizer normalize_;
  run_scanner scanner_;
  buffer<std::uint32_t> slots_;
  std::string members_;
};

}  // namespace ssjoin::detail
