#include "commands.hpp"
#include "process/inputs.hpp"

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <functional>
#include <memory>
#include <new>
#include <optional>
#include <span>
#include <ssjoin/column_join.hpp>
#include <stdexcept>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "flags/arguments.hpp"
#include "policies/policies.hpp"
#include "process/messages.hpp"
#include "process/process.hpp"
#include "reading/read_inputs.hpp"
#include "writing/chart.hpp"
#include "writing/output_file.hpp"
#include "writing/results.hpp"
#include "writing/write_back.hpp"

namespace ssjoin::cli {
namespace {

constexpr const char* examples = R"(Examples:
  ssjoin join baskets.txt -t 0.8
      Pairs of lines with a Jaccard similarity of 0.8 or more.
  ssjoin join baskets.csv --delimiter , -t 2/3 --count
      The number of such pairs, where commas separate the tokens.
  ssjoin join ours.csv theirs.csv --column name --right-column title -t 0.6 --show
      Match two tables by the 3-grams of a column, and show the text.
  ssjoin join ours.csv theirs.csv --column name -m cosine --weights idf -t 0.3 --one-to-one --how left --add-all
      Our table, with the columns of each row's partner beside it.
  ssjoin join ours.csv theirs.csv --column name --id id --same postcode -t 0.3 --top 1
      The best match for each of our rows, among those with the same postcode.
  ssjoin cluster posts.jsonl.gz --column text --tokens shingle:3 -t 0.8 --keep-first -o unique.jsonl
      Drop near duplicates.
  ssjoin join new/ seen/ --column text --tokens shingle:5 -t 0.8 --how anti -o fresh/
      The records in the files of one folder that match none in another.

Exit status: 0 on success, 2 for bad usage or input, 1 for any other failure.)";

/// For `options::progress`. Empty if there is no terminal to draw on.
std::function<void(double)> bar_for(const char* stage) {
  if (!progress_bar::visible()) return {};
  return [bar = std::shared_ptr<progress_bar>(), stage](double share) mutable {
    if (!bar) bar = std::make_shared<progress_bar>(stage);
    bar->show(share);
  };
}

/// The size of a pipe is not known, so then it tells the bytes.
std::function<void(std::uint64_t, std::uint64_t)> progress_of_reading() {
  if (!progress_bar::visible()) return {};
  return [bar = std::make_shared<progress_bar>("reading")](std::uint64_t bytes, std::uint64_t total) {
    total == 0 ? bar->show_bytes(bytes) : bar->show(static_cast<double>(bytes) / static_cast<double>(total));
  };
}

column_join read_and_tokenize(const settings& chosen, const memory_limit& limit, std::span<input> inputs,
                              spool& storage) {
  if (chosen.tokens.kind != text::token_kind::automatic) static_cast<void>(settled_tokens(chosen, false));
  options tokenizing = chosen.options;
  tokenizing.progress = bar_for("tokenizing");
  column_feed feed(query_of(chosen), inputs.size(), !chosen.inputs.front().same.empty(), tokenizing);
  read_inputs(inputs, {chosen, limit.threads(chosen.options.threads), storage,
                       std::bind_front(&column_feed::add, &feed), progress_of_reading()});

  check_tokens(chosen, inputs);
  return column_join(std::move(feed));
}

record_labels labels_of(const input& own) noexcept { return {&own.ids, &own.texts, &own.carried}; }

/// Where the answer goes: opened before any work, so that a path that cannot be written is refused at once.
class answer_writer {
 public:
  answer_writer(const settings& chosen, std::span<const input> inputs)
      : chosen_(chosen), format_{chosen.output, labels_of(inputs.front()), labels_of(inputs.back())} {
    if (chosen.writes_back()) {
      back_.emplace(chosen.output.path, inputs);
    } else {
      out_.emplace(chosen.output.path);
    }
  }

  /// Returns further members for the statistics.
  std::string write(column_join& joins, options run) {
    if (back_) back_->check();
    if (!(chosen_.output.unordered && out_ && out_->is_terminal())) run.progress = bar_for("joining");
    std::string more;
    if (chosen_.cluster) {
      more = json_member("clusters", static_cast<double>(write_clusters_of(joins, run)));
    } else if (chosen_.filters_left()) {
      std::vector<bool> kept = matched_of(joins, run);
      if (chosen_.how == join_kind::anti) kept.flip();
      more = json_member("records", static_cast<double>(write_kept(kept, run)));
    } else if (out_) {
      write_pairs_of(joins, run, *out_);
    }
    if (out_) out_->commit();
    if (format_.guarded_formula) note_guarded_formulas();
    return more;
  }

 private:
  [[nodiscard]] std::vector<match> pairs_of(column_join& joins, const options& run) const try {
    if (chosen_.how != join_kind::left) return joins.pairs(run);
    return with_unmatched(joins.pairs(run), joins.left_records(), joins.unordered());
  } catch (const std::bad_alloc&) {
    if (chosen_.selects()) throw;
    throw std::runtime_error(
        "out of memory: there are too many pairs to sort. --unordered writes them as they are found, and --count "
        "counts them");
  }

  [[nodiscard]] std::vector<bool> matched_of(column_join& joins, const options& run) const {
    if (!chosen_.one_to_one) return joins.matched(run);
    std::vector<bool> matched(joins.left_records());
    for (const match& pair : joins.pairs(run)) matched[pair.left] = true;
    return matched;
  }

  [[nodiscard]] std::uint64_t count_of(column_join& joins, const options& run) const {
    if (chosen_.how != join_kind::left) return joins.count(run);
    if (chosen_.selects()) return pairs_of(joins, run).size();
    const std::vector<bool> matched = joins.matched(run);
    return joins.count(run) + static_cast<std::uint64_t>(std::count(matched.begin(), matched.end(), false));
  }

  void write_pairs_of(column_join& joins, const options& run, output_file& out) const {
    if (chosen_.output.count) {
      out.write(std::to_string(count_of(joins, run)) + "\n");
    } else if (chosen_.output.histogram) {
      out.write(chart_of(joins.histogram(run), format_));
    } else if (chosen_.output.unordered && !chosen_.selects()) {
      const bool left = chosen_.how == join_kind::left;
      matched_records matched{std::vector<std::atomic<bool>>(left ? joins.left_records() : 0), joins.unordered()};
      std::ignore = joins.run(written_pairs{&out, &format_, left ? &matched : nullptr}, run);
    } else {
      write_pairs(out, format_, pairs_of(joins, run), run.threads);
    }
  }

  /// Writes the records, or with `--count` their number, which it returns.
  std::uint64_t write_kept(const std::vector<bool>& kept, const options& run) {
    const auto count = static_cast<std::uint64_t>(std::count(kept.begin(), kept.end(), true));
    if (back_) back_->write(kept, run.threads);
    if (out_ && chosen_.output.count) out_->write(std::to_string(count) + "\n");
    return count;
  }

  /// Returns the number of clusters.
  std::uint64_t write_clusters_of(column_join& joins, const options& run) {
    const std::vector<std::uint64_t> firsts = joins.clusters(chosen_.linkage, run);
    if (out_ && !chosen_.output.count) write_clusters(*out_, format_, firsts, run.threads);
    std::vector<bool> is_first(firsts.size());
    for (std::size_t record = 0; record < firsts.size(); ++record) is_first[record] = firsts[record] == record;
    return write_kept(is_first, run);
  }

  const settings& chosen_;
  result_format format_;
  std::optional<output_file> out_;
  std::optional<write_back> back_;
};

void answer(const settings& chosen) {
  const stopwatch clock;
  const memory_limit limit(chosen.memory);
  if (limit.given()) return_freed_memory();
  spool storage(label_capacity(chosen, limit.for_labels()), chosen.temp_dir);
  std::vector<input> inputs = list_inputs(chosen, storage);
  answer_writer writer(chosen, inputs);
  column_join joins = read_and_tokenize(chosen, limit, inputs, storage);
  const double read_at = clock.seconds();

  statistics stats;
  options run = chosen.options;
  run.threads = limit.threads(run.threads);
  run.stats = &stats;
  std::string more = writer.write(joins, run);

  if (!chosen.stats) return;
  more += json_member("write_seconds",
                      std::max(0.0, clock.seconds() - read_at - stats.prepare_seconds - stats.join_seconds));
  std::fputs(statistics_json(stats, read_at, more).c_str(), stderr);
}

}  // namespace

void run_command(int argc, const char* const* argv) {
  const parsed_arguments arguments = parse_arguments({"ssjoin", "Exact set similarity joins", examples}, argc, argv);
  if (arguments.settings) return answer(*arguments.settings);
  output_file("-").write(arguments.reply);
}

}  // namespace ssjoin::cli
