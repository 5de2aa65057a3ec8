// Texts as rows of tokens, for an index.
#pragma once

#include <cstddef>
#include <iterator>
#include <ranges>
#include <span>
#include <ssjoin/text/tokenize.hpp>
#include <ssjoin/text/unicode_tokenizer.hpp>
#include <string_view>
#include <vector>

namespace ssjoin::detail {

class record_tokens {
 public:
  explicit record_tokens(const text::token_rules& rules) : numbered_(rules.number_repeats), cut_(rules) {}

  /// Valid until the next call.
  std::span<const std::string_view> operator()(std::string_view text) {
    if (numbered_) {
      text::numbered with_numbers(cut_);
      run_.assign(with_numbers, text);
    } else {
      run_.assign(cut_, text);
    }
    tokens_.resize(run_.size());
    for (std::size_t at = 0; at < tokens_.size(); ++at) tokens_[at] = run_.joined(at, 1);
    return tokens_;
  }

 private:
  bool numbered_;
  text::unicode_tokenizer cut_;
  token_run run_;
  std::vector<std::string_view> tokens_;
};

template <class Records>
concept text_range = std::ranges::input_range<const Records> && text_token<std::ranges::range_value_t<const Records>>;

/// It cuts each text as it is read.
template <text_range Records>
class tokenized_records {
 public:
  struct iterator {
    using value_type = std::span<const std::string_view>;
    using difference_type = std::ptrdiff_t;

    std::ranges::iterator_t<const Records> record;
    tokenized_records* all;

    value_type operator*() const { return all->cut_(*record); }
    iterator& operator++() { return ++record, *this; }
    void operator++(int) { ++record; }
    bool operator==(std::default_sentinel_t /*end*/) const { return record == std::ranges::end(all->texts_); }
  };

  tokenized_records(const Records& texts, const text::token_rules& rules) : texts_(texts), cut_(rules) {}

  iterator begin() { return {std::ranges::begin(texts_), this}; }
  static std::default_sentinel_t end() noexcept { return {}; }

 private:
  const Records& texts_;
  record_tokens cut_;
};

}  // namespace ssjoin::detail
