// Needs utf8proc: link to the CMake target ssjoin::unicode.
#pragma once

#include <algorithm>
#include <cstddef>
#include <ssjoin/detail/tokenize/grams.hpp>
#include <ssjoin/text/normalizer.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <ssjoin/text/tokenizers.hpp>
#include <string>
#include <string_view>

namespace ssjoin::text {

/// The tokens that the command line cuts from a cell. To number repeats, wrap it in `numbered`.
class unicode_tokenizer {
 public:
  explicit unicode_tokenizer(const token_rules& rules)
      : kind_(rules.kind == token_kind::automatic ? token_kind::qgram : rules.kind),
        length_(rules.length),
        padded_(rules.pad),
        normalize_({rules.keep_case, rules.strip_accents, rules.of_words()}),
        qgrams_(rules.length, rules.pad ? padding::both_ends : padding::none),
        shingles_(rules.length),
        separator_(rules.separator) {}

  template <token_callback Emit>
  void operator()(std::string_view record, Emit&& emit) {
    switch (kind_) {
      case token_kind::words: return whitespace{}(normalize_(record), emit);
      case token_kind::qgram: return cut_grams(normalize_(record), emit);
      case token_kind::shingle: return shingles_(normalize_(record), emit);
      case token_kind::split: return split(record, emit);
      default: break;
    }
    for (bool item = false; !record.empty(); item = !item) {
      const std::size_t end = std::min(record.find(item_mark), record.size());
      if (item) {
        emit(record.substr(0, end));
      } else {
        whitespace{}(record.substr(0, end), emit);
      }
      record.remove_prefix(std::min(end + 1, record.size()));
    }
  }

 private:
  template <token_callback Emit>
  void cut_grams(std::string_view normal, Emit& emit) {
    if constexpr (detail::gram_callback<Emit>) {
      if (!padded_) normal = detail::emit_grams(normal, length_, emit);
      if (normal.empty()) return;
    }
    qgrams_(normal, emit);
  }

  template <token_callback Emit>
  void split(std::string_view record, Emit& emit) {
    for (std::size_t first = 0, mark = record.find(item_mark); first < record.size();) {
      if (mark < first) mark = record.find(item_mark, first);
      const std::string_view part = record.substr(0, mark);
      const std::size_t last = std::min(part.find(separator_, first), part.size());
      if (const std::string_view item = normalize_(part.substr(first, last - first)); !item.empty()) emit(item);
      first = last + (last == part.size() ? 1 : std::max<std::size_t>(separator_.size(), 1));
    }
  }

  token_kind kind_;
  std::size_t length_;
  bool padded_;
  normalizer normalize_;
  qgrams qgrams_;
  shingles<whitespace> shingles_;
  std::string separator_;
};

static_assert(tokenizer<unicode_tokenizer>);

}  // namespace ssjoin::text
