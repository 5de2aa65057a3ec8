#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "job/job.hpp"

#include <ssjoin/column_join.hpp>

#include "job/borrowed_labels.hpp"
#include "policies/policies.hpp"
#include "process/inputs.hpp"
#include "process/messages.hpp"
#include "process/process.hpp"
#include "process/progress.hpp"
#include "reading/columnar_file.hpp"
#include "reading/list_files.hpp"
#include "writing/chart.hpp"
#include "writing/output_folder.hpp"
#include "writing/results.hpp"

namespace ssjoin::cli {
namespace {

record_labels labels_of(const input& own) noexcept { return {&own.ids, &own.texts, &own.carried}; }

std::uint64_t count_of(const std::vector<bool>& flags) {
  return static_cast<std::uint64_t>(std::count(flags.begin(), flags.end(), true));
}

/// Only rank 0 has it.
std::unique_ptr<output_file> open_removed(const communicator& ranks, const settings& chosen, const input& source) {
  const output_settings& output = chosen.output;
  if (output.removed.empty() || ranks.rank() != 0) return nullptr;
  const auto spare = [&](const std::string& path) {
    if (same_place(path, output.removed)) reject("--removed is " + output.removed, "that is where --output writes");
  };
  if (!output.path.empty() && output.removed != "-") {
    spare(output.path);
    const std::string name = std::filesystem::path(output.removed).filename();
    if (name == success_marker) spare(output.path + "/" + name);
    for (const read_file& each : source.files) {
      if (each.file.name_in_folder.ends_with(name)) spare(output.path + "/" + each.file.name_in_folder);
    }
  }
  return std::make_unique<output_file>(output.removed);
}

/// From the join to what is written. All of it is collective.
class answer_writer {
 public:
  answer_writer(communicator& ranks, const settings& chosen, std::span<const input> inputs, column_join& joins,
                std::size_t threads, std::uint64_t batch_bytes, front_end& front, output_file* removed,
                statistics& stats)
      : ranks_(ranks),
        chosen_(chosen),
        inputs_(inputs),
        joins_(joins),
        front_(front),
        removed_(removed),
        output_(chosen.output),
        batch_bytes_(batch_bytes),
        run_(chosen.options) {
    run_.threads = threads;
    run_.stats = &stats;
    const auto has_labels = [](const input& each) { return !each.ids.empty() || each.settings.carries(); };
    borrows_ = ranks.size() > 1 && ranks.any(chosen.output.show || std::ranges::any_of(inputs, has_labels));
    for (std::size_t side = 0; side < types_.size(); ++side) {
      const input& own = side == 0 ? inputs.front() : inputs.back();
      types_[side].has_ids = ranks.any(own.settings.id || !own.ids.empty());
      if (own.typed) types_[side].carried = own.typed->carried_types();
    }
    // The only rows that are then written are those of the removed records.
    if (chosen.output.keep) output_.format = output_format_by_name(chosen.output.removed);
  }

  /// Returns further members for the statistics.
  std::string write(progress_display& progress) {
    const output_settings& output = chosen_.output;
    const bool draws_on_terminal =
        output.unordered && !output.count && !output.histogram && !chosen_.writes_back() && front_.rows().is_terminal();
    if (!draws_on_terminal) progress.follow(run_, "joining");
    std::string more;
    if (chosen_.cluster) {
      more = json_member("clusters", static_cast<double>(write_clusters()));
    } else if (chosen_.filters_left()) {
      more = json_member("records", static_cast<double>(write_kept(joins_.without_partner(run_))));
    } else if (output.count) {
      front_.print(std::to_string(joins_.count(run_)) + "\n");
    } else if (output.histogram) {
      print_chart(joins_.histogram(run_));
    } else if (output.unordered && !chosen_.selects() && !borrows_) {
      stream_pairs();
    } else {
      write_pairs();
    }
    if (guarded_formula_) note_guarded_formulas();
    return more;
  }

 private:
  /// Calls `use(format)`, with the rows numbered as its labels are. Returns the bytes of the labels that it fetched.
  template <std::invocable<const result_format&> Use>
  std::uint64_t with_labels(std::span<match> rows, bool borrows, const Use& use) {
    const auto use_labels = [&](const record_labels& left, const record_labels& right) {
      const result_format format{output_, left, right, types_, chosen_.memory};
      use(format);
      guarded_formula_ = guarded_formula_ || format.guarded_formula;
    };
    if (!borrows) return use_labels(labels_of(inputs_.front()), labels_of(inputs_.back())), 0;
    const borrowed_labels left(ranks_, inputs_.front(), joins_.first_record(0), rows, &match::left);
    const borrowed_labels right(ranks_, inputs_.back(), joins_.first_record(1), rows, &match::right);
    use_labels(left.labels(), right.labels());
    return left.bytes() + right.bytes();
  }

  /// Writes what `next()` gives until that is empty. Labels from other ranks come for as many rows as fit in memory.
  template <std::invocable Next>
  void write_batches(output_file* file, row_kind kind, bool with_header, const Next& next) {
    std::vector<match> batch;
    std::span<match> rest;
    for (std::size_t most = borrows_ ? 16 : SIZE_MAX;; with_header = false) {
      if (rest.empty()) {
        batch = {};
        rest = batch = next();
      }
      if (!with_header && !(borrows_ ? ranks_.any(!rest.empty()) : !rest.empty())) return;
      const std::span<match> some = rest.first(std::min(rest.size(), most));
      rest = rest.subspan(some.size());
      const std::uint64_t bytes = with_labels(some, borrows_, [&](const result_format& format) {
        if (file != nullptr) write_rows(*file, format, kind, some, with_header, run_.threads);
      });
      if (!borrows_) continue;
      constexpr std::size_t most_rows = std::size_t{1} << 15;
      most = ranks_.any(bytes > batch_bytes_) ? most / 2 + 1 : std::min(2 * most, most_rows);
    }
  }

  /// The rows that `row_for(record)` gives of this rank's left records, if it gives one.
  template <std::invocable<std::size_t> Row>
  void write_records(row_kind kind, bool with_header, const Row& row_for) {
    constexpr std::size_t batch_rows = std::size_t{1} << 17;
    std::size_t record = 0;
    write_batches(&front_.rows(), kind, with_header, [&] {
      std::vector<match> rows;
      for (; record < joins_.left_records() && rows.size() < batch_rows; ++record) {
        if (const std::optional<match> row = row_for(record)) rows.push_back(*row);
      }
      return rows;
    });
  }

  void write_pairs() {
    pair_reader reader = joins_.read_pairs(run_);
    std::uint64_t pairs = 0;
    write_batches(&front_.rows(), row_kind::pair, true, [&] {
      std::vector<match> batch = reader.next();
      pairs += batch.size();
      if (chosen_.how == join_kind::left)
        pairs -= static_cast<std::uint64_t>(std::ranges::count(batch, match::none, &match::right));
      return batch;
    });
    if (chosen_.selects()) run_.stats->pairs = pairs;
    front_.commit_rows("pairs", pairs);
  }

  void stream_pairs() {
    const std::vector<bool> alone = joins_.without_partner({.threads = run_.threads});
    std::uint64_t pairs = 0;
    with_labels({}, false,
                [&](const result_format& format) { pairs = joins_.run(written_pairs{&front_.rows(), &format}, run_); });
    write_records(row_kind::pair, false, [&](std::size_t record) {
      return alone[record] ? std::optional(match{joins_.first_record(0) + record, match::none}) : std::nullopt;
    });
    front_.commit_rows("pairs", pairs);
  }

  /// Writes the records, or with `--count` their number, which it returns.
  std::uint64_t write_kept(const std::vector<bool>& kept) {
    const std::uint64_t count = ranks_.sum(count_of(kept));
    chosen_.writes_back() ? front_.write_back(inputs_.front(), kept, run_.threads)
                          : front_.print(std::to_string(count) + "\n");
    return count;
  }

  /// Rank 0 writes those of each rank in turn.
  void write_removed(const std::vector<std::uint64_t>& kept) {
    constexpr std::size_t batch_records = std::size_t{1} << 17;
    const std::vector<double> scores = joins_.cluster_scores(kept, {.threads = run_.threads});
    const std::vector<std::size_t> sizes = ranks_.gather(std::vector{kept.size()});
    write_batches(removed_, row_kind::removed, true, [] { return std::vector<match>(); });
    for (std::size_t rank = 0; rank < sizes.size(); ++rank) {
      for (std::size_t first = 0; first < sizes[rank]; first += batch_records) {
        std::vector<std::vector<match>> rows(sizes.size());
        for (std::size_t at = first; rank == ranks_.rank() && at < std::min(first + batch_records, kept.size()); ++at) {
          const std::uint64_t record = joins_.first_record(0) + at;
          if (kept[at] != record) rows.front().push_back({record, kept[at], scores[at]});
        }
        rows = ranks_.send_lists(std::move(rows));
        write_batches(removed_, row_kind::removed, false, [&] { return std::exchange(rows[rank], {}); });
      }
    }
  }

  /// Returns the number of clusters.
  std::uint64_t write_clusters() {
    const std::uint64_t start = joins_.first_record(0);
    const keep_order order{chosen_.output.keep.value_or(keep_rule::first),
                           [this](std::size_t record) { return inputs_.front().sort_keys[record]; }};
    const row_numbers labels = [&] {
      if (order.rule == keep_rule::first && chosen_.output.removed.empty())
        return joins_.read_clusters(chosen_.linkage, run_);
      std::vector<std::uint64_t> kept = joins_.kept_records(chosen_.linkage, order, run_);
      if (!chosen_.output.removed.empty()) write_removed(kept);
      return row_numbers(std::move(kept));
    }();
    std::vector<bool> names_one(labels.size());
    for (std::size_t record = 0; record < labels.size(); ++record) names_one[record] = labels[record] == start + record;
    if (chosen_.output.count || chosen_.writes_back()) return write_kept(names_one);
    write_records(row_kind::member, true, [&](std::size_t record) { return match{start + record, labels[record]}; });
    front_.commit_rows("clusters", count_of(names_one));
    return ranks_.sum(count_of(names_one));
  }

  void print_chart(std::vector<score_bar> bars) {
    std::vector<match> examples;
    examples.reserve(bars.size());
    for (const score_bar& bar : bars)
      examples.push_back(bar.pairs != 0 ? bar.example : match{match::none, match::none, 0});
    with_labels(examples, ranks_.size() > 1, [&](const result_format& format) {
      for (std::size_t at = 0; at < bars.size(); ++at) bars[at].example = examples[at];
      front_.print(chart_of(bars, format));
    });
  }

  communicator& ranks_;
  const settings& chosen_;
  std::span<const input> inputs_;
  column_join& joins_;
  front_end& front_;
  output_file* removed_;
  output_settings output_;
  std::array<label_types, 2> types_;
  std::uint64_t batch_bytes_;
  options run_;
  /// More is written of a record than its number, and another rank may have that.
  bool borrows_ = false;
  bool guarded_formula_ = false;
};

}  // namespace

job_report run_job(const std::shared_ptr<communicator>& ranks, const settings& chosen, front_end& front) {
  return ranks->together([&] {
    const stopwatch clock;
    memory_limit limit(chosen.memory);
    if (ranks->size() > 1) limit.share_with(ranks->share_of_machine().ranks);
    if (limit.given()) return_freed_memory();
    spool storage(label_capacity(chosen, limit.for_labels()), chosen.temp_dir);
    std::vector<input> inputs = list_inputs(chosen, storage);
    front.open(inputs);
    const std::unique_ptr<output_file> removed = open_removed(*ranks, chosen, inputs.front());

    if (chosen.tokens.kind != text::token_kind::automatic) static_cast<void>(settled_tokens(chosen, false));
    options tokenizing = chosen.options;
    progress_display progress(chosen.progress, ranks->rank() == 0);
    progress.follow(tokenizing, "tokenizing");
    query asked = query_of(chosen);
    asked.memory = memory_for_join(chosen, inputs);
    column_feed feed(ranks, std::move(asked), inputs.size(), !chosen.inputs.front().same.empty(), tokenizing);
    if (feed.reads_again() && !limit.given()) keep_freed_memory();
    const std::size_t threads = feed.threads();
    front.read(inputs, {chosen, threads, storage, std::bind_front(&column_feed::add, &feed), feed.reads_again(),
                        progress.of_reading()});
    column_join joins(std::move(feed));

    job_report report{.stats = {}, .read_seconds = clock.seconds(), .written = {}};
    report.written = answer_writer(*ranks, chosen, inputs, joins, threads, limit.for_labels() / 4, front, removed.get(),
                                   report.stats)
                         .write(progress);
    if (removed) removed->commit();
    report.total_seconds = clock.seconds();
    return report;
  });
}

}  // namespace ssjoin::cli
