// Needs utf8proc: link to the CMake target ssjoin::unicode.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <ranges>
#include <span>
#include <ssjoin/detail/basics/progress_meter.hpp>
#include <ssjoin/options.hpp>
#include <ssjoin/text/text.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <ssjoin/text/unicode_tokenizer.hpp>
#include <string_view>
#include <type_traits>
#include <vector>

namespace ssjoin::text {

/// Views of strings that lie elsewhere.
class views {
 public:
  views() = default;

  template <record_range Strings>
    requires std::is_lvalue_reference_v<std::ranges::range_reference_t<const Strings>>
  views(const Strings& strings) {
    if constexpr (std::convertible_to<const Strings&, std::span<const std::string_view>>) {
      borrowed_ = strings;
    } else {
      own_.assign(std::ranges::begin(strings), std::ranges::end(strings));
    }
  }

  [[nodiscard]] std::span<const std::string_view> all() const noexcept { return own_.empty() ? borrowed_ : own_; }

 private:
  std::span<const std::string_view> borrowed_;
  std::vector<std::string_view> own_;
};

/// Takes a record's text and its key.
using record_receiver = std::function<void(std::string_view, std::string_view)>;
/// Gives the records at these ascending places of a column once more, in their order.
using record_rereader = std::function<void(std::span<const std::uint32_t>, const record_receiver&)>;

/// The records of one input, in UTF-8. It refers to their text.
struct column {
  views texts{};
  /// In place of `texts`, one text with a record on each line.
  std::optional<std::string_view> lines{};
  /// Only records with equal keys are compared. An empty key matches nothing.
  std::optional<views> keys{};
  /// The texts are lists, made by `append_item`.
  bool lists = false;
  /// With it, a `column_feed` keeps no copy of documents. Any number of threads may call it, for as long as the
  /// `column_join` lasts.
  record_rereader read_again{};

  [[nodiscard]] bool plain_by_default() const noexcept { return lists || lines.has_value(); }
};

/// One set for each record. Of the options, `threads`, `stop` and `progress` apply.
[[nodiscard]] inline sets tokenize(const column& records, token_rules rules, dictionary& ids,
                                   const options& settings = {}) {
  rules = settled(rules, records.plain_by_default());
  if (records.lines && rules.kind == token_kind::plain && !rules.number_repeats) {
    // Not `parse_sets`, which skips a byte-order mark: these lines may be from the middle of a file.
    thread_team team(settings.threads, settings.stop);
    return sets(detail::parse_set_lines(*records.lines, table_of(ids), team));
  }
  std::vector<std::string_view> lines;
  for_each_line(records.lines.value_or(""), [&](std::string_view line) { lines.push_back(line); });
  const std::span<const std::string_view> texts = records.lines ? lines : records.texts.all();
  detail::progress_meter progress(settings.progress);
  const auto with_progress = [&](auto cut) {
    return [&progress, cut, total = static_cast<double>(texts.size()), done = std::size_t{0}](std::string_view text,
                                                                                              auto&& emit) mutable {
      constexpr std::size_t step = 1024;
      if (++done % step == 0) progress.advance(step / total);
      cut(text, emit);
    };
  };
  const unicode_tokenizer cut(rules);
  return rules.number_repeats ? tokenize(texts, with_progress(numbered(cut)), ids, settings)
                              : tokenize(texts, with_progress(cut), ids, settings);
}

}  // namespace ssjoin::text
