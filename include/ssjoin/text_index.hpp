// Link to the CMake target ssjoin::unicode.
#pragma once

#include <utf8proc.h>

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <optional>
#include <ranges>
#include <span>
#include <ssjoin/detail/index/record_tokens.hpp>
#include <ssjoin/detail/source/normalised_weights.hpp>
#include <ssjoin/index.hpp>
#include <ssjoin/query.hpp>
#include <ssjoin/text/tokenize.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin {

/// An `index` of texts, which it cuts into tokens as the command line does. A saved one keeps those rules, and is what
/// Python's `Index` saves. Its members are those of `index`, with the same rules for threads.
class text_index {
 public:
  /// An `automatic` kind of tokens is 3-grams.
  template <detail::text_range Records>
  text_index(const Records& texts, const measure& lowest, const text::token_rules& rules = {},
             const text_weights& weights = {})
      : rules_(text::settled(rules, false)),
        sets_(built(texts, lowest, rules_, weights)),
        unicode_(rules_.normalised() ? utf8proc_unicode_version() : "") {}

  /// Saved with it. Those that hold the rules for tokens are added on the way.
  index_notes notes;

  [[nodiscard]] const text::token_rules& rules() const noexcept { return rules_; }
  [[nodiscard]] std::size_t size() const noexcept { return sets_.size(); }
  [[nodiscard]] bool contains(std::uint64_t id) const noexcept { return sets_.contains(id); }
  [[nodiscard]] const measure& similarity() const noexcept { return sets_.similarity(); }

  /// The version of Unicode that normalised the texts that it was built from, such as "15.0.0". It is empty for
  /// `plain` tokens, and for a file that does not say.
  [[nodiscard]] const std::string& unicode_version() const noexcept { return unicode_; }

  /// For a loaded index, a line that names the difference if this program has another version of Unicode.
  [[nodiscard]] std::optional<std::string> warning() const {
    const std::string own = utf8proc_unicode_version();
    if (unicode_.empty() || unicode_ == own) return std::nullopt;
    return "the index was built with Unicode " + unicode_ + ", but this program has Unicode " + own +
           ", so a text with a character that only one of them knows may be missed. To be sure, build it again";
  }

  std::uint64_t insert(std::string_view text) { return sets_.insert(detail::record_tokens(rules_)(text)); }
  bool erase(std::uint64_t id) { return sets_.erase(id); }

  template <detail::text_range Records>
  std::uint64_t insert_each(const Records& texts) {
    return sets_.insert_each(detail::tokenized_records(texts, rules_));
  }

  /// Here and below, the threshold may be left out.
  template <detail::threshold_value... Threshold>
  [[nodiscard]] std::vector<hit> query(std::string_view text, Threshold... threshold) const {
    return sets_.query(detail::record_tokens(rules_)(text), threshold...);
  }

  template <detail::threshold_value... Threshold>
  [[nodiscard]] std::vector<hit> top(std::string_view text, std::size_t k, Threshold... threshold) const {
    return sets_.top(detail::record_tokens(rules_)(text), k, threshold...);
  }

  [[nodiscard]] std::string to_bytes() const {
    index_notes all = notes;
    all["tokens"] = name_of(rules_);
    if (!unicode_.empty()) all["unicode_version"] = unicode_;
    for (const auto& [name, member] : switches) all[name] = rules_.*member ? "1" : "0";
    return file::encode(sets_.state_, all, detail::numbers_in_text::yes);
  }

  /// It also takes what an `index` saved, whose tokens are then `plain`.
  [[nodiscard]] static text_index from_bytes(std::string_view bytes) {
    index_notes all;
    index<std::string> sets(file::decode(bytes, all, detail::numbers_in_text::yes));
    text::token_rules rules{text::token_kind::plain};
    if (const auto kind = all.extract("tokens"); kind && !text::set_kind(rules, kind.mapped())) {
      throw std::invalid_argument("its kind of tokens is unknown: " + kind.mapped());
    }
    for (const auto& [name, member] : switches) {
      if (const auto note = all.extract(name)) rules.*member = note.mapped() == "1";
    }
    const auto unicode = all.extract("unicode_version");
    return {std::move(all), text::settled(rules, true), std::move(sets), unicode ? unicode.mapped() : ""};
  }

  void save(const std::string& path) const { detail::replace_file(path, to_bytes()); }
  [[nodiscard]] static text_index load(const std::string& path) {
    return detail::index_envelope<>::read(path, from_bytes);
  }

 private:
  using file = detail::index_file<std::string_view>;
  static constexpr std::array<std::pair<const char*, bool text::token_rules::*>, 4> switches{
      {{"pad", &text::token_rules::pad},
       {"keep_case", &text::token_rules::keep_case},
       {"strip_accents", &text::token_rules::strip_accents},
       {"number_repeats", &text::token_rules::number_repeats}}};

  text_index(index_notes own, text::token_rules rules, index<std::string> sets, std::string unicode)
      : notes(std::move(own)), rules_(std::move(rules)), sets_(std::move(sets)), unicode_(std::move(unicode)) {}

  template <detail::text_range Records>
  static index<std::string> built(const Records& texts, const measure& lowest, const text::token_rules& rules,
                                  const text_weights& weights) {
    detail::tokenized_records rows(texts, rules);
    if (weights.by_idf) return {rows, weighted(lowest, idf)};
    if (!weights.own) return {rows, lowest};
    if (rules.number_repeats) throw std::invalid_argument("an index with `number_repeats` takes no `weights` but idf");
    return {rows, weighted(lowest, detail::normalised(*weights.own, rules))};
  }

  text::token_rules rules_;
  index<std::string> sets_;
  std::string unicode_;
};

}  // namespace ssjoin
