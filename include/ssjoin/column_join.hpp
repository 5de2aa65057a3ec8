// Joins columns of text as the command line does, which is built on it. Link to the CMake target ssjoin::unicode.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <span>
#include <ssjoin/column_feed.hpp>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/stopwatch.hpp>
#include <ssjoin/detail/corpus/answers.hpp>
#include <ssjoin/detail/corpus/normal_weights.hpp>
#include <ssjoin/detail/corpus/prepare_ids.hpp>
#include <ssjoin/detail/corpus/sieve.hpp>
#include <ssjoin/detail/output/select_within_memory.hpp>
#include <ssjoin/joiner.hpp>
#include <ssjoin/output/best.hpp>
#include <ssjoin/output/clusters.hpp>
#include <ssjoin/output/count.hpp>
#include <ssjoin/output/histogram.hpp>
#include <ssjoin/output/leaders.hpp>
#include <ssjoin/output/matched.hpp>
#include <ssjoin/output/one_to_one.hpp>
#include <ssjoin/query.hpp>
#include <ssjoin/text/column.hpp>
#include <ssjoin/unmatched.hpp>
#include <stdexcept>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace ssjoin {

/// Rows whose tokens are integers already, in place of a column of text.
template <integer_token Number>
struct number_column {
  compressed_rows<Number, std::uint64_t> rows;
  std::optional<text::views> keys{};
};

/// One column joined with itself, or two with each other. Once it is made, their text is no longer needed.
class column_join {
 public:
  /// Takes one or two columns. The options apply as for a `column_feed`.
  column_join(query asked, const std::vector<text::column>& columns, const options& settings = {})
      : column_join(std::move(*fed(std::move(asked), columns, settings))) {}

  /// The query's `tokens` do not apply, and its `memory` only to the pairs.
  template <integer_token Number>
  column_join(query asked, const std::vector<number_column<Number>>& columns, const options& settings = {})
      : column_join(column_feed(with_plain_tokens(std::move(asked)), columns.size(),
                                !columns.empty() && columns.front().keys, settings)) {
    detail::code_table<std::string_view> codes;
    for (std::size_t side = 0; side < columns.size(); ++side) {
      if (columns[side].keys.has_value() != with_keys_)
        throw std::invalid_argument("all columns must have keys, or none");
      if (const auto& keys = columns[side].keys) add_codes(keys->all(), codes, keys_[side].emplace());
    }
    left_records_ = columns.front().rows.size();
    thread_team team(limit_.threads(settings.threads), settings.stop);
    prepare_sides(
        columns.front().rows, columns.back().rows, [](Number token) { return text::number_token(token); }, team);
  }

  explicit column_join(column_feed&& feed)
      : asked_(std::move(feed.asked_)),
        self_(feed.columns_ == 1),
        with_keys_(feed.with_keys_),
        limit_(feed.limit_),
        scale_(feed.scale_),
        corpus_(std::move(feed.corpus_)) {
    asked_.tokens = corpus_ ? feed.rules_ : text::settled(asked_.tokens, feed.plain_by_default());
    if (asked_.weights.own) own_weights_.emplace(detail::normalised(*asked_.weights.own, asked_.tokens));
    std::vector<detail::held_batch> batches = feed.take_held();
    corpus_ ? store(batches, feed.settings_) : tokenize(batches, feed.settings_);
  }

  /// The number of records in the first column.
  [[nodiscard]] std::size_t left_records() const noexcept { return left_records_; }

  /// Whether a pair stands for both directions, so that its right record is matched too.
  [[nodiscard]] bool unordered() const noexcept { return self_ && asked_.top == 0 && asked_.similarity.symmetric(); }

  /// Sorted by (left, right), or with `top` by left and then best first. Throws `std::bad_alloc` if they outgrow the
  /// memory.
  [[nodiscard]] std::vector<match> pairs(const options& settings = {}) {
    if (!selective()) return every_pair(detail::select_within_memory{room()}, settings, room() / 8 * 3);
    const std::size_t held = corpus_ ? rounds_room(48) : 0;
    std::vector<match> chosen =
        asked_.one_to_one
            ? answer(output::one_to_one{}, settings, room() / 2,
                     [&](detail::corpus_join& join) { return detail::one_to_one_of(join, held); })
            : answer(output::best{asked_.top, asked_.ties}, settings, room() / 8 * 3,
                     [&](detail::corpus_join& join) { return detail::best_of(join, {asked_.top, asked_.ties}); });
    if (settings.stats != nullptr) settings.stats->pairs = chosen.size();
    return chosen;
  }

  [[nodiscard]] std::uint64_t count(const options& settings = {}) {
    return selective() ? pairs(settings).size() : run(output::count{}, settings);
  }

  /// The scores of `pairs()`, which are not stored unless the query keeps only some.
  [[nodiscard]] std::vector<score_bar> histogram(const options& settings = {}) {
    return selective() ? histogram_of(pairs(settings), asked_.similarity) : run(output::histogram{}, settings);
  }

  /// For each record, the one that names its cluster. Here and below, `top` and `one_to_one` do not apply.
  [[nodiscard]] std::vector<std::uint64_t> clusters(linkage kind, const options& settings = {}) {
    if (!self_) throw std::invalid_argument("clusters need a self-join, but this join has two inputs");
    if (kind == linkage::single) return answer(output::clusters{}, settings, 0, detail::clusters_of);
    const std::size_t held = corpus_ || room() != 0 ? rounds_room(32) : 0;
    return answer(output::leaders{kind, room() != 0 ? held : 0}, settings, room() / 4,
                  [&](detail::corpus_join& join) { return detail::leaders_of(join, kind, held); });
  }

  [[nodiscard]] std::vector<std::uint64_t> clusters(const options& settings = {}) {
    return clusters(linkage::single, settings);
  }

  /// For each left record, whether it has a match.
  [[nodiscard]] std::vector<bool> matched(const options& settings = {}) {
    return answer(output::matched{}, settings, 0, detail::matched_of);
  }

  /// Every pair, to an Output that does not read `job::sets`: that is empty if the records are joined a few at a time.
  template <output_policy Output>
  detail::result_of<Output> run(Output output, const options& settings = {}) {
    static_assert(!detail::planning_collector<decltype(output.start(std::declval<const job&>()))>,
                  "for an Output that plans its own join, call pairs(), clusters() or matched()");
    return every_pair(std::move(output), settings, 0);
  }

 private:
  /// Runs a step when a function has its result, of whatever type, and not if it throws.
  template <std::invocable Step>
  struct on_success {
    Step step;
    int exceptions = std::uncaught_exceptions();

    ~on_success() noexcept(false) {
      if (std::uncaught_exceptions() == exceptions) step();
    }
  };

  [[nodiscard]] bool selective() const noexcept { return asked_.top != 0 || asked_.one_to_one; }

  /// Bytes for the answer, or 0 for what is free.
  [[nodiscard]] std::uint64_t room() const { return asked_.memory != 0 ? limit_.for_pairs() : 0; }

  /// How many pairs a query that goes round by round may hold.
  [[nodiscard]] std::size_t rounds_room(std::size_t bytes_of_each) const {
    return scale_.working_bytes.value_or(limit_.for_pairs()) / 4 / bytes_of_each;
  }

  static query with_plain_tokens(query asked) {
    asked.tokens.kind = text::token_kind::plain;
    return asked;
  }

  static std::unique_ptr<column_feed> fed(query asked, const std::vector<text::column>& columns,
                                          const options& settings) {
    auto feed = std::make_unique<column_feed>(std::move(asked), columns.size(),
                                              !columns.empty() && columns.front().keys.has_value(), settings);
    for (std::size_t side = 0; side < columns.size(); ++side) feed->add(side, 0, columns[side]);
    return feed;
  }

  void store(const std::vector<detail::held_batch>& batches, const options& settings) {
    detail::progress_meter meter(settings.progress);
    const detail::stage_progress storing{meter, asked_.weights.any() ? 0.4 : 1};
    thread_team team(settings.threads, settings.stop);
    detail::store_batches(batches, *corpus_, team, storing);
    corpus_->close();
    left_records_ = corpus_->left_rows();
    if (!asked_.weights.any()) return;
    const std::uint64_t bytes = scale_.working_bytes.value_or(limit_.for_sets(corpus_->rows(), team.size()));
    const detail::load_planner planner(*corpus_, jaccard{0}, true, 0, false, bytes - bytes / 8, limit_.spelled());
    corpus_weights_ = std::make_unique<detail::corpus_weights>(*corpus_, own_weights_ ? &*own_weights_ : nullptr,
                                                               corpus_->rows(), bytes / 8, asked_.temp_dir);
    corpus_weights_->classify(planner.halves(), team, {meter, 1 - storing.share});
    corpus_weights_->settle(corpus_weights_->heaviest_record(), team);
  }

  static void add_codes(std::span<const std::string_view> keys, detail::code_table<std::string_view>& table,
                        detail::key_codes& codes) {
    for (const std::string_view key : keys)
      codes.push_back(key.empty() ? std::nullopt : std::optional(table.code_of(key)));
  }

  void tokenize(std::vector<detail::held_batch>& batches, const options& settings) {
    std::ranges::sort(batches, {}, &detail::held_batch::where);
    const auto middle = std::ranges::find_if(batches, [](const auto& each) { return each.where.side != 0; });
    detail::code_table<std::string_view> codes;
    for (const std::span<detail::held_batch> side : {std::span(batches.begin(), middle), {middle, batches.end()}}) {
      options own = settings;
      if (settings.progress && !self_) {
        own.progress = [&](double done) { settings.progress((static_cast<double>(sets_.size()) + done) / 2); };
      }
      sets_.push_back(detail::tokenize_batches(side, asked_.tokens, ids_, own));
      detail::key_codes keys;
      for (detail::held_batch& each : side) {
        add_codes(each.keys(), codes, keys);
        each = {};
      }
      keys_.push_back(with_keys_ ? std::optional(std::move(keys)) : std::nullopt);
      if (self_) break;
    }
    left_records_ = sets_.front().size();
    if (!own_weights_) ids_ = {};
  }

  void prepare_once(const options& settings) {
    if (!columns_.empty()) return;
    thread_team team(settings.threads, settings.stop);
    const auto spelled = [&](std::int32_t id) {
      return std::string(detail::without_number(ids_.token(id), asked_.tokens));
    };
    if (!self_) return prepare_sides(sets_[0], sets_[1], spelled, team);
    const prepared<std::int32_t> all = detail::prepare_in_place(std::move(sets_[0]), team);
    adopt(std::pair(all, all), spelled, team);
  }

  template <token_rows Rows, std::copy_constructible Spell>
  void prepare_sides(const Rows& left, const Rows& right, const Spell& spelled, thread_team& team) {
    const bool small_is_left = left.size() < right.size();
    const Rows& small = small_is_left ? left : right;
    const Rows& large = small_is_left ? right : left;
    if (self_) {
      const auto all = detail::prepare_one(left, team);
      return adopt(std::pair(all, all), spelled, team);
    }
    if (asked_.weights.any() || !detail::sieve::pays(small, large, asked_.similarity))
      return adopt(detail::prepare_both(left, right, team), spelled, team);
    adopt(detail::prepare_sifted(small, large, small_is_left, asked_.similarity, team));
  }

  /// `spelled(token)` is what the query's weights call it.
  template <integer_token Number, std::invocable<Number> Spell>
  void adopt(const std::pair<prepared<Number>, prepared<Number>>& both, const Spell& spelled, thread_team& team) {
    const id_range right = (self_ ? both.first : both.second).ids();
    const auto weighed = [&] {
      if (!own_weights_) return detail::weigh(both.first, right, idf, team);
      const auto class_of = [&, &own = *own_weights_](Number token) { return own.class_of(spelled(token)); };
      return detail::weigh(both.first, right, own_weights_->classes(), class_of, team);
    };
    adopt(asked_.weights.any() ? detail::as_prepared(weighed()) : detail::as_prepared(both.first, right));
  }

  void adopt(const detail::prepared_sides& sides) {
    columns_.reserve(2);
    columns_.push_back({sides.first, std::move(keys_[0])});
    if (!self_) columns_.push_back({sides.second, std::move(keys_[1])});
    sets_.clear();
    ids_ = {};
  }

  template <output_policy Output>
  detail::result_of<Output> every_pair(Output output, const options& settings, std::uint64_t reserved) {
    return answer(std::move(output), settings, reserved,
                  [&](detail::corpus_join& join) { return detail::every_pair_of(join, output, settings); });
  }

  /// By `output` from sets that are all in memory, or else by `from_corpus`, which is left `reserved` bytes.
  template <class Output, std::invocable<detail::corpus_join&> Answer>
    requires output_policy<Output>
  detail::result_of<Output> answer(Output&& output, options settings, std::uint64_t reserved,
                                   const Answer& from_corpus) {
    settings.threads = limit_.threads(settings.threads);
    if (corpus_) {
      const bool sharded = settings.shard.count != 1;
      if (sharded && detail::planning_collector<decltype(output.start(std::declval<const job&>()))>) {
        throw std::invalid_argument("this answer depends on the whole join, so the number of shards must be 1");
      }
      if (sharded && limit_.bytes() != memory_limit::none().bytes()) {
        throw std::invalid_argument("for a shard of so much text, the options must have it from the start");
      }
      detail::corpus_join join({*corpus_, corpus_weights_.get(), asked_, self_, with_keys_, limit_, scale_}, settings,
                               reserved);
      const auto report = [&] { join.report(); };
      const on_success<decltype(report)> done{report};
      return from_corpus(join);
    }
    const detail::stopwatch clock;
    prepare_once(settings);
    const auto report = [&, seconds = clock.seconds()] {
      if (settings.stats != nullptr) settings.stats->prepare_seconds += seconds;
    };
    const on_success<decltype(report)> done{report};
    const measure similarity = asked_.similarity.in_units(columns_.front().sets.sets().weight_unit());
    return detail::join_columns(asked_, similarity, columns_.front(), columns_.back(), std::forward<Output>(output),
                                settings);
  }

  query asked_;
  bool self_;
  bool with_keys_;
  memory_limit limit_;
  detail::corpus_scale scale_;
  std::size_t left_records_ = 0;
  std::optional<detail::own_weights<std::string_view>> own_weights_;
  std::unique_ptr<detail::corpus> corpus_;
  std::unique_ptr<detail::corpus_weights> corpus_weights_;

  // Without a corpus: the sets and keys of each column until the first answer, and then the prepared columns.
  text::dictionary ids_;
  std::vector<text::sets> sets_;
  std::vector<std::optional<detail::key_codes>> keys_;
  std::vector<detail::prepared_column> columns_;
};

}  // namespace ssjoin
