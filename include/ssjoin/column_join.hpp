// Joins columns of text as the command line does, which is built on it. Link to the CMake target ssjoin::unicode.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <optional>
#include <span>
#include <ssjoin/column_feed.hpp>
#include <ssjoin/detail/answer/chosen_pairs.hpp>
#include <ssjoin/detail/answer/cluster_scores.hpp>
#include <ssjoin/detail/answer/kept_records.hpp>
#include <ssjoin/detail/output/sorted_pairs.hpp>
#include <ssjoin/joiner.hpp>
#include <ssjoin/keep_order.hpp>
#include <ssjoin/output/best.hpp>
#include <ssjoin/output/clusters.hpp>
#include <ssjoin/output/count.hpp>
#include <ssjoin/output/histogram.hpp>
#include <ssjoin/output/leaders.hpp>
#include <ssjoin/output/matched.hpp>
#include <ssjoin/output/one_to_one.hpp>
#include <ssjoin/pair_reader.hpp>
#include <ssjoin/query.hpp>
#include <ssjoin/text/column.hpp>
#include <ssjoin/unmatched.hpp>
#include <stdexcept>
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
///
/// If its feed has many ranks, the records of a column are numbered across them, those of rank 0 first. The answers
/// are those of one process, and each rank gets the part that is about its own left records. Making it, every answer
/// and its destruction are then collective, and fail together.
class column_join {
 public:
  /// Takes one or two columns. The options apply as for a `column_feed`.
  column_join(query asked, const std::vector<text::column>& columns, const options& settings = {})
      : column_join(fed(std::make_shared<communicator>(), std::move(asked), columns, settings)) {}

  /// The query's `tokens` do not apply, and its `memory` only to the pairs.
  template <integer_token Number>
  column_join(query asked, const std::vector<number_column<Number>>& columns, const options& settings = {}) {
    asked.tokens.kind = text::token_kind::plain;
    loader_ = column_feed(std::move(asked), columns.size(), !columns.empty() && columns.front().keys, settings).loader_;
    loader_->take_numbers(columns);
  }

  explicit column_join(column_feed&& feed) : loader_(std::move(feed.loader_)) {
    loader_->ranks->together([&] { loader_->finish(); });
  }

  /// The number of this rank's first record in column 0 or 1, and how many it has there.
  [[nodiscard]] std::uint64_t first_record(std::size_t column) const { return loader_->first_row.at(column); }
  [[nodiscard]] std::size_t records(std::size_t column) const { return loader_->own_rows.at(column); }
  [[nodiscard]] std::size_t left_records() const noexcept { return loader_->own_rows.front(); }

  /// Whether a pair stands for both directions, so that its right record is matched too.
  [[nodiscard]] bool unordered() const noexcept {
    return loader_->columns == 1 && asked().top == 0 && asked().similarity.symmetric();
  }

  /// Sorted by (left, right), or with `top` by left and then best first. For a left join, each record that is in none
  /// has its place among them. Throws `std::bad_alloc` if they outgrow the memory.
  [[nodiscard]] std::vector<match> pairs(const options& settings = {}) {
    pair_reader reader = read(true, settings);
    std::vector<match> all = loader_->ranks->together([&] { return reader.rest(); });
    if (selective() && settings.stats != nullptr) settings.stats->pairs = all.size();
    return all;
  }

  /// The same, however many they are. What does not fit in memory is sorted in temporary files.
  [[nodiscard]] pair_reader read_pairs(const options& settings = {}) { return read(false, settings); }

  /// The rows of the answer, of all ranks: its pairs, and the records that it has without a partner.
  [[nodiscard]] std::uint64_t count(const options& settings = {}) {
    const std::vector<bool> alone = without_partner(settings);
    const auto own = static_cast<std::uint64_t>(std::count(alone.begin(), alone.end(), true));
    const std::uint64_t lone = loader_->ranks->together([&] { return loader_->ranks->sum(own); });
    if (asked().how == join_kind::semi || asked().how == join_kind::anti) return lone;
    if (!selective()) return lone + run(output::count{}, settings);
    const std::uint64_t chosen = choose([](const chosen_pairs& all) { return all.count(); }, settings);
    if (settings.stats != nullptr) settings.stats->pairs = loader_->ranks->rank() == 0 ? chosen : 0;
    return lone + chosen;
  }

  /// The scores of the pairs of all ranks, which are not stored.
  [[nodiscard]] std::vector<score_bar> histogram(const options& settings = {}) {
    struct of_any_rows : output::histogram, detail::any_row_count_output {};
    std::vector<score_bar> own = selective() ? choose([](const chosen_pairs& all) { return all.histogram(); }, settings)
                                             : run(of_any_rows{}, settings);
    return loader_->ranks->together([&] { return detail::merged_bars(loader_->ranks->gather(std::move(own))); });
  }

  /// Which left records the answer has without a partner: by the query's `how`, those with a match for `semi`, and
  /// those with none for `anti` and `left`.
  [[nodiscard]] std::vector<bool> without_partner(const options& settings = {}) {
    if (asked().how == join_kind::inner) return std::vector<bool>(left_records());
    // A record has a best match if it has any.
    std::vector<bool> rows = asked().one_to_one
                                 ? choose([](const chosen_pairs& all) { return all.matched(); }, settings)
                                 : matched(settings);
    if (asked().how != join_kind::semi) rows.flip();
    return rows;
  }

  /// For each record, the one that names its cluster. Here and below, `top`, `one_to_one` and `how` do not apply.
  [[nodiscard]] std::vector<std::uint64_t> clusters(linkage kind, const options& settings = {}) {
    if (loader_->columns != 1) throw std::invalid_argument("clusters need a self-join, but this join has two inputs");
    return kind == linkage::single ? answer(output::clusters{}, settings) : answer(output::leaders{kind}, settings);
  }

  [[nodiscard]] std::vector<std::uint64_t> clusters(const options& settings = {}) {
    return clusters(linkage::single, settings);
  }

  /// The same, with each cluster named by its record that comes first in that order. For `leader`, records are taken in
  /// that order. A cluster by `butina` keeps the record that started it only under the rule `first`.
  [[nodiscard]] std::vector<std::uint64_t> kept_records(linkage kind, const keep_order& order,
                                                        const options& settings = {}) {
    if (order.rule == keep_rule::first) return clusters(kind, settings);
    communicator& all = *loader_->ranks;
    return all.together([&] {
      if (has_sort_keys(order.rule) && !order.key_of) throw std::invalid_argument("this rule needs sort keys");
      if (!all.same(static_cast<std::uint64_t>(order.rule)))
        throw std::invalid_argument("all ranks must keep records by the same rule");
      const detail::row_owners owners(loader_->space, left_records());
      if (kind != linkage::leader) {
        loader_->space.check_capacity(owners.own(), detail::cluster_renamer::bytes_of_row);
        return detail::cluster_renamer(clusters(kind, settings), owners, all).rename(order);
      }
      detail::check_row_count(owners.total());
      loader_->space.check_capacity(owners.total(), detail::leader_finder<>::bytes_of_row);
      const std::vector<std::uint32_t> rows = detail::rows_in_order(order, owners, all);
      return answer(output::leaders{.kind = kind, .order = rows}, settings);
    });
  }

  /// For each record, its score with the one that `kept` has for it, or 0 if that is itself. By single linkage it may
  /// be below the threshold. For a one-sided measure it is the better direction. It needs `query::cluster_scores`.
  [[nodiscard]] std::vector<double> cluster_scores(std::span<const std::uint64_t> kept, const options& settings = {}) {
    if (loader_->columns != 1 || !asked().cluster_scores)
      throw std::invalid_argument("the scores within clusters need a self-join whose query has cluster_scores");
    const auto plan = [&](const route& way) { return detail::cluster_scores(way, kept); };
    return answer(detail::planned_output<detail::column_source, decltype(plan)>{plan}, settings);
  }

  /// As `clusters`. By single linkage, labels that do not fit in memory lie in a temporary file.
  [[nodiscard]] row_numbers read_clusters(linkage kind, const options& settings = {}) {
    return kind == linkage::single && loader_->columns == 1 ? answer(detail::stored_clusters{}, settings)
                                                            : row_numbers(clusters(kind, settings));
  }

  /// For each left record, whether it has a match.
  [[nodiscard]] std::vector<bool> matched(const options& settings = {}) { return answer(output::matched{}, settings); }

  /// Every pair, to the Output of the rank that finds it. It must not read `job::sets`, which is empty if the records
  /// are joined a few at a time.
  template <output_policy Output>
  detail::result_of<Output> run(Output output, const options& settings = {}) {
    static_assert(!detail::planning_collector<detail::collector_of<Output>>,
                  "for an Output that plans its own join, call pairs(), clusters() or matched()");
    if constexpr (std::same_as<Output, output::select>) {
      pair_reader sorted = answer(detail::sorted_pairs{loader_->space, left_records()}, settings);
      return loader_->ranks->together([&] { return sorted.rest(); });
    } else {
      return answer(std::move(output), settings);
    }
  }

 protected:
  static column_feed fed(const std::shared_ptr<communicator>& ranks, query asked,
                         const std::vector<text::column>& columns, const options& settings) {
    column_feed feed(ranks, std::move(asked), columns.size(), !columns.empty() && columns.front().keys, settings);
    ranks->together([&] {
      for (std::size_t side = 0; side < columns.size(); ++side) feed.add(side, 0, columns[side]);
    });
    return feed;
  }

  [[nodiscard]] const communicator& ranks() const noexcept { return *loader_->ranks; }

 private:
  using route = detail::route<detail::column_source>;
  using chosen_pairs = detail::chosen_pairs<detail::column_source>;

  [[nodiscard]] const query& asked() const noexcept { return loader_->asked; }
  [[nodiscard]] bool selective() const noexcept { return asked().top != 0 || asked().one_to_one; }

  template <output_policy Output>
  detail::result_of<Output> answer(Output output, options settings) {
    detail::column_loader& own = *loader_;
    settings.threads =
        own.space.limit.threads(settings.threads != 0 || own.ranks->size() == 1 ? settings.threads : own.threads);
    return own.ranks->together([&] {
      detail::rank_session session(*own.ranks, settings);
      detail::column_source& source = own.source(session.team());
      if (settings.shard.count != 1 && !source.in_memory() && !own.space.limit.given() && !own.space.tuned.part_bytes) {
        throw std::invalid_argument("for a shard of so much text, the options must have it from the start");
      }
      return session.answer(source, own.asked.filter, own.asked.verifier, output, own.asked.similarity,
                            own.with_keys ? &detail::partition_by_key<> : nullptr);
    });
  }

  template <std::invocable<const chosen_pairs&> Ask>
  std::invoke_result_t<Ask, const chosen_pairs&> choose(const Ask& ask, const options& settings) {
    const auto plan = [&](const route& way) { return ask(chosen_pairs(way, asked())); };
    return answer(detail::planned_output<detail::column_source, decltype(plan)>{plan}, settings);
  }

  pair_reader read(bool held, const options& settings) {
    pair_reader found = selective() ? choose([&](const chosen_pairs& all) { return all.pairs(held); }, settings)
                                    : answer(detail::sorted_pairs{loader_->space, left_records(), held}, settings);
    if (asked().how != join_kind::left) return found;
    // Only with all the pairs at hand can one tell which records are the right one of some.
    std::vector<bool> as_right(left_records());
    if (unordered() && loader_->ranks->together([&] { return loader_->ranks->any(!found.is_one_batch()); }))
      as_right = matched({.threads = settings.threads, .chunk_size = settings.chunk_size, .stop = settings.stop});
    const bool marks_right = unordered() && found.is_one_batch();
    return detail::left_join(std::move(found), first_record(0), std::move(as_right), marks_right);
  }

  std::unique_ptr<detail::column_loader> loader_;
};

}  // namespace ssjoin
