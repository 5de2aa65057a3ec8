// From the join to what is written.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <ssjoin/detail/mpi/row_marks.hpp>
#include <ssjoin/mpi_column_join.hpp>
#include <ssjoin/output/histogram.hpp>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "borrowed_labels.hpp"
#include "result_folder.hpp"
#include "writing/chart.hpp"
#include "writing/results.hpp"

namespace ssjoin::cli {

template <output_policy Output>
struct of_any_rows : Output {
  static constexpr bool any_row_count = true;
};

/// All of it is collective. The joins fail together by themselves, and all else runs within `group::together`.
class answer_writer {
 public:
  /// There is a `folder` unless the answer is printed.
  answer_writer(group& ranks, const settings& chosen, std::span<const input> inputs, spool& storage,
                result_folder* folder)
      : ranks_(ranks), chosen_(chosen), inputs_(inputs), storage_(storage), folder_(folder) {}

  void write(mpi::column_join& joins, const options& run) {
    ranks_.together([&] {
      for (const std::size_t side : {0U, 1U}) owners_.emplace_back(ranks_, joins.records(side));
      const auto has_labels = [](const input& each) { return !each.ids.empty() || each.settings.carries(); };
      labelled_ = ranks_.any(chosen_.output.show || std::ranges::any_of(inputs_, has_labels));
    });
    if (chosen_.cluster) return write_clusters_of(joins.clusters(run), run);
    if (chosen_.output.histogram) return print_chart(joins, run);
    if (chosen_.filters_left()) {
      std::vector<bool> kept = joins.matched(run);
      if (chosen_.how == join_kind::anti) kept.flip();
      return ranks_.together([&] { write_kept(kept, run); });
    }
    if (chosen_.output.count) return print_count(joins, run);
    if (!chosen_.output.unordered || chosen_.selects() || labelled_ || chosen_.how == join_kind::left)
      return write_sorted(joins, run);
    const result_format format{chosen_.output};
    const std::uint64_t written = joins.run(of_any_rows<written_pairs>{{&folder_->own_part(), &format}}, run);
    ranks_.together([&] { folder_->commit_parts("pairs", written); });
  }

 private:
  void print(const std::string& text) const {
    if (ranks_.rank() == 0) output_file("-").write(text);
  }

  static std::uint64_t count_of(const std::vector<bool>& flags, bool value) {
    return static_cast<std::uint64_t>(std::count(flags.begin(), flags.end(), value));
  }

  void write_kept(const std::vector<bool>& kept, const options& run) {
    if (chosen_.writes_back()) return folder_->write_back(inputs_.front(), kept, run.threads);
    print(std::to_string(ranks_.sum(count_of(kept, true))) + "\n");
  }

  void write_clusters_of(std::vector<std::uint64_t> firsts, const options& run) {
    ranks_.together([&] {
      const std::uint64_t start = owners_[0].first();
      std::vector<bool> is_first(firsts.size());
      for (std::size_t record = 0; record < firsts.size(); ++record)
        is_first[record] = firsts[record] == start + record;
      if (chosen_.output.count || chosen_.output.keep_first) return write_kept(is_first, run);

      std::vector<std::uint64_t> named = firsts;
      for (std::size_t record = 0; record < firsts.size(); ++record) named.push_back(start + record);
      const borrowed_labels all(owners_[0], inputs_.front(), std::move(named), storage_);
      for (std::uint64_t& first : firsts) first = all.place_of(first);
      const result_format format{chosen_.output, all.labels(), all.labels()};
      write_clusters(folder_->own_part(), format, firsts, run.threads, all.place_of(start));
      if (format.guarded_formula) note_guarded_formulas();
      folder_->commit_parts("clusters", count_of(is_first, true));
    });
  }

  static std::vector<match> pairs_of(mpi::column_join& joins, const options& run) try {
    return joins.pairs(run);
  } catch (const std::bad_alloc&) {
    throw std::runtime_error("out of memory. Use more machines, or --unordered to write the pairs as they are found");
  }

  /// Puts each left record that is in no pair of any rank in its place.
  void add_unmatched(std::vector<match>& pairs, bool unordered) {
    thread_team alone(1);
    detail::mpi::row_marks marks(owners_[0], alone);
    for (const match& pair : pairs) {
      marks.mark(pair.left);
      if (unordered) marks.mark(pair.right);
    }
    const std::vector<bool> matched = marks.finish();
    const auto found = std::ssize(pairs);
    for (std::size_t record = 0; record < matched.size(); ++record) {
      if (!matched[record]) pairs.push_back({owners_[0].first() + record, match::none, 0});
    }
    std::ranges::inplace_merge(pairs, pairs.begin() + found, {}, &match::left);
  }

  /// Calls `write(format)`, with the pairs numbered as its labels are.
  template <std::invocable<const result_format&> Write>
  void with_labels(std::span<match> pairs, const Write& write) {
    const auto borrow = [&](std::size_t side, std::uint64_t match::* record) {
      std::vector<std::uint64_t> named;
      for (const match& pair : pairs) {
        if (pair.*record != match::none) named.push_back(pair.*record);
      }
      return borrowed_labels(owners_[side], side == 0 ? inputs_.front() : inputs_.back(), std::move(named), storage_);
    };
    const borrowed_labels left = borrow(0, &match::left);
    const borrowed_labels right = borrow(1, &match::right);
    for (match& pair : pairs) pair = {left.place_of(pair.left), right.place_of(pair.right), pair.score};
    const result_format format{chosen_.output, left.labels(), right.labels()};
    write(format);
    if (format.guarded_formula) note_guarded_formulas();
  }

  void write_sorted(mpi::column_join& joins, const options& run) {
    std::vector<match> pairs = pairs_of(joins, run);
    ranks_.together([&] {
      const std::uint64_t found = pairs.size();
      if (chosen_.how == join_kind::left) add_unmatched(pairs, joins.unordered());
      const auto write = [&](const result_format& format) {
        write_pairs(folder_->own_part(), format, pairs, run.threads);
      };
      labelled_ ? with_labels(pairs, write) : write({chosen_.output});
      folder_->commit_parts("pairs", found);
    });
  }

  void print_count(mpi::column_join& joins, const options& run) {
    const std::uint64_t unmatched = chosen_.how == join_kind::left ? count_of(joins.matched(run), false) : 0;
    const std::uint64_t pairs = joins.count(run);
    ranks_.together([&] { print(std::to_string(pairs + ranks_.sum(unmatched)) + "\n"); });
  }

  void print_chart(mpi::column_join& joins, const options& run) {
    const std::vector<match> best = chosen_.selects() ? pairs_of(joins, run) : std::vector<match>();
    std::vector<score_bar> own =
        chosen_.selects() ? std::vector<score_bar>() : joins.run(of_any_rows<output::histogram>{}, run);
    ranks_.together([&] {
      if (chosen_.selects()) own = histogram_of(best, chosen_.similarity);
      const detail::buckets<score_bar> all = all_gather<score_bar>(ranks_, own);
      std::vector<score_bar> bars;
      for (std::size_t rank = 0; rank < ranks_.size() && ranks_.rank() == 0; ++rank) {
        for (std::size_t at = 0; at < all[rank].size(); ++at) {
          if (at == bars.size()) bars.push_back({all[rank][at].least});
          detail::add_to_bar(bars[at], all[rank][at]);
        }
      }
      std::vector<match> examples;
      examples.reserve(bars.size());
      for (const score_bar& bar : bars)
        examples.push_back(bar.pairs != 0 ? bar.example : match{match::none, match::none, 0});
      with_labels(examples, [&](const result_format& format) {
        for (std::size_t at = 0; at < bars.size(); ++at) bars[at].example = examples[at];
        if (ranks_.rank() == 0) print(chart_of(bars, format));
      });
    });
  }

  group& ranks_;
  const settings& chosen_;
  std::span<const input> inputs_;
  spool& storage_;
  result_folder* folder_;
  /// Of the left records and of the right ones.
  std::vector<row_owners> owners_;
  /// Whether more is written of a record than its number.
  bool labelled_ = false;
};

}  // namespace ssjoin::cli
