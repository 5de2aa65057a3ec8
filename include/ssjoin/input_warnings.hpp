// What the data of a join suggests was not meant. Link to the CMake target ssjoin::unicode.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <ssjoin/check_query.hpp>
#include <ssjoin/detail/answer/id_partition.hpp>
#include <ssjoin/detail/answer/record_shapes.hpp>
#include <ssjoin/detail/source/key_spellings.hpp>
#include <ssjoin/text/bits.hpp>
#include <ssjoin/text/column.hpp>
#include <ssjoin/text/lines.hpp>
#include <ssjoin/text/missing_markers.hpp>
#include <ssjoin/text/printable.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin {

/// What a front end calls one input.
struct input_names {
  std::string input;
  /// The columns that are compared. Without them, there is no warning that they hold no text.
  std::string columns{};
  /// The option that takes "bits", "fps" or "hex". Without it, there is no warning of fingerprints.
  std::string format{};
};

/// What a front end calls the options that warnings speak of.
struct warning_names {
  std::string same = "same";
  /// How to say that these texts stand for no value.
  std::function<std::string(std::span<const std::string_view>)> missing = [](auto markers) {
    std::string list;
    for (const std::string_view each : markers) list.append(list.empty() ? "" : ", ").append(text::in_quotes(each));
    return list + " to missing";
  };
  std::string tokens = "tokens";
  std::string match_short = "match_short";
};

/// From a reader that knows more than its column shows, as it joins several cells into a text or adds blank rows.
struct cell_counts {
  std::uint64_t rows = 0;
  text::marker_count markers{};
};

/// Sees the batches of one or two inputs, and finds markers of no value, keys that nearly agree, rows without a key,
/// fingerprints that are taken for text, and columns with no text. It keeps none of them, and its memory is bounded.
class input_warnings {
 public:
  explicit input_warnings(std::vector<input_names> inputs, warning_names names = {})
      : inputs_(std::move(inputs)), names_(std::move(names)) {
    if (inputs_.size() != 1 && inputs_.size() != 2) throw std::invalid_argument("a join takes one column or two");
  }

  /// It then also finds records that the query's tokens do not suit: those with none, those that are shorter than a
  /// shingle, lists that are written out in a cell, lists of whole texts, and fingerprints in hexadecimal or base64.
  input_warnings(std::vector<input_names> inputs, warning_names names, const query& asked)
      : input_warnings(std::move(inputs), std::move(names)) {
    rules_ = asked.tokens;
    guesses_tokens_ = rules_.kind == text::token_kind::automatic;
    if (!can_match_short(asked) || asked.match_short) return;
    for (std::size_t input = 0; input < (asked.similarity.symmetric() ? 2U : 1U); ++input)
      least_words_[input] = rules_.length;
  }

  /// Any number of threads may call it. The `first` batch of an input is sampled, which is all that is seen of `lines`.
  void see(std::size_t input, const text::column& batch, bool first, const std::optional<cell_counts>& cells = {}) {
    if (input >= inputs_.size()) throw std::invalid_argument("there is no column " + std::to_string(input));
    const std::span<const std::string_view> texts = batch.texts.all();
    const auto keys = batch.keys ? batch.keys->all() : std::span<const std::string_view>();
    cell_counts counts = cells ? *cells : count_cells(texts, keys);
    const std::vector<std::string_view> sample =
        first ? sample_of(batch, counts.markers) : std::vector<std::string_view>();
    const char* const format = likely_fingerprints(sample);
    const word_counts words = count_words(batch, least_words_[input]);
    const bool has_text = !std::ranges::all_of(texts, &std::string_view::empty);
    std::uint64_t keyless = 0;
    for (std::size_t at = 0; at < std::min(keys.size(), texts.size()); ++at)
      keyless += keys[at].empty() && !texts[at].empty() ? 1U : 0U;
    spellings_.see(input, keys);

    const std::scoped_lock lock(mutex_);
    findings& own = found_[input];
    own.markers += counts.markers;
    own.rows += counts.rows;
    own.keyless += keyless;
    own.has_text = own.has_text || has_text;
    own.words = {own.words.without + words.without, own.words.too_few + words.too_few};
    if (format != nullptr) own.likely_format = format;
    if (first && guesses_tokens_ && format == nullptr) own.shape = detail::shape_of_sample(sample);
  }

  /// Once all batches are seen. Each is a line that names the input and, where there is one, the remedy.
  [[nodiscard]] std::vector<std::string> messages() const {
    std::vector<std::string> all;
    for (std::size_t input = 0; input < inputs_.size(); ++input) {
      tell_of(inputs_[input], found_[input], all);
      tell_of_tokens(inputs_[input], found_[input], all);
    }
    tell_markers(all);
    tell_spellings(all);
    for (std::size_t input = 0; input < inputs_.size(); ++input) {
      const input_names& own = inputs_[input];
      if (!own.columns.empty() && found_[input].rows != 0 && !found_[input].has_text)
        all.push_back(own.input + ": no record has any text in " + own.columns);
    }
    return all;
  }

 private:
  /// Of records that are not blank.
  struct word_counts {
    std::uint64_t without = 0;
    std::uint64_t too_few = 0;
  };

  struct findings {
    text::marker_count markers;
    std::uint64_t rows = 0;
    std::uint64_t keyless = 0;
    bool has_text = false;
    const char* likely_format = nullptr;
    word_counts words;
    detail::record_shape shape = detail::record_shape::unremarkable;
  };

  [[nodiscard]] word_counts count_words(const text::column& batch, std::size_t least) const {
    word_counts counts;
    if (!rules_.of_words()) return counts;
    text::normalizer normalize({rules_.keep_case, rules_.strip_accents, true});
    const auto see_record = [&](std::string_view record) {
      const bool starts_a_word = !record.empty() && ((record[0] | 0x20) >= 'a' && (record[0] | 0x20) <= 'z');
      if ((least == 1 && starts_a_word) || text::trimmed(record).empty()) return;
      const std::size_t words = detail::count_words(record, least, normalize);
      if (words < least) ++(words == 0 ? counts.without : counts.too_few);
    };
    text::for_each_line(batch.lines.value_or(""), see_record);
    for (const std::string_view record : batch.texts.all()) see_record(record);
    return counts;
  }

  static cell_counts count_cells(std::span<const std::string_view> texts, std::span<const std::string_view> keys) {
    cell_counts counts{texts.size()};
    for (const std::string_view cell : texts) counts.markers.see(cell);
    for (const std::string_view cell : keys) counts.markers.see(cell);
    return counts;
  }

  /// The first records that are not blank. Lines must cost next to nothing, so their markers are counted here alone.
  static std::vector<std::string_view> sample_of(const text::column& batch, text::marker_count& markers) {
    constexpr std::size_t most_bytes = std::size_t{1} << 14;
    constexpr std::size_t most_records = 100;
    std::vector<std::string_view> sample;
    const auto take = [&](std::string_view record) {
      if (!record.empty() && sample.size() < most_records) sample.push_back(record);
    };
    std::string_view lines = batch.lines.value_or("");
    if (lines.size() > most_bytes) lines = lines.substr(0, lines.find_last_of("\r\n", most_bytes - 1) + 1);
    text::for_each_line(lines, [&](std::string_view line) {
      markers.see(text::trimmed(line));
      take(text::trimmed(line));
    });
    const std::span<const std::string_view> texts = batch.texts.all();
    for (const std::string_view each : texts.first(std::min(texts.size(), 10 * most_records)))
      take(text::trimmed(each));
    return sample;
  }

  /// The format that these records seem to have, or null.
  static const char* likely_fingerprints(std::span<const std::string_view> texts) {
    constexpr std::size_t least_bits = 4;
    constexpr std::size_t least_digits = 8;
    if (texts.size() < 2) return nullptr;
    const std::size_t bits = text::count_bits(texts[0]).value_or(0);
    const auto has_as_many = [&](std::string_view each) { return text::count_bits(each) == bits; };
    if (bits >= least_bits && std::ranges::all_of(texts, has_as_many)) return "bits";
    const std::size_t digits = texts[0].find('\t');
    const auto is_fps_line = [&](std::string_view each) {
      return each.find_first_not_of("0123456789abcdefABCDEF") == digits && each[digits] == '\t';
    };
    const auto has_letter = [&](std::string_view each) { return each.find_first_not_of("0123456789") < digits; };
    const bool fits = digits != std::string_view::npos && digits >= least_digits && digits % 2 == 0 &&
                      std::ranges::all_of(texts, is_fps_line);
    return fits && (digits > 20 || std::ranges::any_of(texts, has_letter)) ? "fps" : nullptr;
  }

  void tell_of(const input_names& own, const findings& found, std::vector<std::string>& all) const {
    if (found.likely_format != nullptr && !own.format.empty()) {
      all.push_back(own.input + ": the records look like fingerprints, but are compared as text. If they are, add " +
                    own.format + " " + found.likely_format);
    }
    if (found.keyless == 0) return;
    const bool one = found.keyless == 1;
    all.push_back(own.input + ": " + std::to_string(found.keyless) + " of " + std::to_string(found.rows) +
                  (one ? " rows has no key for " : " rows have no key for ") + names_.same +
                  (one ? ", and so matches nothing" : ", and so match nothing"));
  }

  void tell_of_tokens(const input_names& own, const findings& found, std::vector<std::string>& all) const {
    using enum detail::record_shape;
    const auto tell = [&](const std::string& finding) { all.push_back(own.input + ": " + finding); };
    const auto records = [](std::uint64_t count) {
      return std::to_string(count) + (count == 1 ? " record has" : " records have");
    };
    if (found.words.without != 0) {
      tell(records(found.words.without) +
           " text but no letter or digit, and so no token. Such records match nothing, not even each other");
    }
    if (found.words.too_few != 0) {
      tell(records(found.words.too_few) + " fewer than " + std::to_string(rules_.length) +
           " words, and so cannot be found within a longer record. To find them there, add " + names_.match_short);
    }
    if ((found.shape == hex || found.shape == base64) && !own.format.empty()) {
      tell(std::string("the records look like fingerprints, but are compared as text. If they are, ") +
           (found.shape == base64 ? "turn their base64 into hexadecimal and add " : "add ") + own.format + " hex");
    }
    if (found.shape == bracketed_list)
      tell(
          "the records look like lists, but are compared as text, in which order counts. To compare their items, add " +
          names_.tokens + " words");
    if (found.shape == list_of_texts)
      tell("each text in a list is one token, which matches only if it is wholly equal. To compare their words, add " +
           names_.tokens + " words or shingle:N");
  }

  void tell_markers(std::vector<std::string>& all) const {
    text::marker_count both = found_[0].markers;
    both += found_[1].markers;
    if (both.cells < 2) return;  // One alone has nothing to match.
    std::vector<std::string_view> markers;
    for (std::size_t kind = 0; kind < text::usual_markers.size(); ++kind) {
      if ((both.kinds >> kind & 1) != 0) markers.push_back(text::usual_markers[kind]);
    }
    all.push_back(inputs_[found_[0].markers.cells != 0 ? 0 : 1].input + ": " + std::to_string(both.cells) +
                  " cells may stand for no value, but are compared as text. To take them for empty, add " +
                  names_.missing(markers));
  }

  void tell_spellings(std::vector<std::string>& all) const {
    const auto keys = spellings_.example(inputs_.size() - 1);
    if (!keys) return;
    const auto shown = [](std::string key) {
      std::ranges::replace(key, text::item_mark, ',');
      return text::in_quotes(key);
    };
    all.push_back("keys such as " + shown(keys->first) + " in " + inputs_[0].input + " and " + shown(keys->second) +
                  (inputs_.size() == 2 ? " in " + inputs_[1].input : "") + " nearly agree, but " + names_.same +
                  " compares them exactly, so their rows do not match");
  }

  std::vector<input_names> inputs_;
  warning_names names_;
  text::token_rules rules_;
  bool guesses_tokens_ = false;
  /// For each input, how many words a record needs to match as it should.
  std::array<std::size_t, 2> least_words_{1, 1};
  std::mutex mutex_;
  std::array<findings, 2> found_;
  detail::key_spellings spellings_;
};

struct id_warning {
  std::uint64_t record;
  std::string message;
};

/// For the first record whose id an earlier one has. An id need only last until the next call of `id_of`. It takes as
/// many passes as its table needs to fit in `capacity` bytes.
inline std::optional<id_warning> warn_of_ids(std::uint64_t records, const detail::id_partition::id_reader& id_of,
                                             std::uint64_t capacity = ~std::uint64_t{0}) {
  const std::uint64_t partitions =
      records * detail::id_partition::bytes_per_record / std::max<std::uint64_t>(capacity, 1) + 1;
  std::uint64_t first = records;
  for (std::uint64_t number = 0; number < partitions; ++number)
    first = detail::id_partition(id_of, records, number, partitions).first_repeat(first);
  if (first == records) return std::nullopt;
  return id_warning{first, std::string("the id ")
                               .append(text::in_quotes(id_of(first)))
                               .append(" is not unique, so the output cannot tell its records apart")};
}

struct weight_warning {
  std::size_t entry;
  std::string message;
};

/// For the first weight of something that these rules cut into several tokens.
inline std::optional<weight_warning> warn_of_weights(std::span<const std::pair<std::string, double>> weights,
                                                     text::token_rules rules, const text::rule_names& names = {}) {
  if (!rules.normalised()) return std::nullopt;
  rules.pad = false;  // It would make several q-grams of one.
  text::unicode_tokenizer cut(rules);
  for (std::size_t entry = 0; entry < weights.size(); ++entry) {
    std::size_t tokens = 0;
    cut(weights[entry].first, [&](std::string_view) { ++tokens; });
    if (tokens <= 1) continue;
    return weight_warning{entry, text::in_quotes(weights[entry].first) +
                                     " is more than one token of a text, so its weight applies to none. Check " +
                                     names.tokens};
  }
  return std::nullopt;
}

}  // namespace ssjoin
