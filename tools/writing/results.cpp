#include "writing/results.hpp"
#include "process/messages.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <concepts>
#include <condition_variable>
#include <ssjoin/thread_team.hpp>

#include "writing/cells.hpp"
#include "writing/row_formatter.hpp"

namespace ssjoin::cli {
namespace {

constexpr std::size_t flush_size = std::size_t{1} << 18;

/// After the header, threads format runs of rows at once, and take turns to write them.
template <std::invocable<row_formatter&, std::size_t> Format>
void write_rows(output_file& file, const row_formatter& blank, std::size_t rows, std::size_t threads,
                const Format& format_row) {
  constexpr std::size_t rows_in_run = 16384;
  const std::size_t runs = (rows + rows_in_run - 1) / rows_in_run;
  file.write(blank.header);
  thread_team team(threads);
  std::vector<row_formatter> formatters(std::min(team.size(), runs), blank);
  std::mutex mutex;
  std::condition_variable turn_passed;
  std::size_t turn = 0;
  const auto write_run = [&](std::size_t run, row_formatter& own) {
    const std::size_t last = std::min(rows, (run + 1) * rows_in_run);
    for (std::size_t row = run * rows_in_run; row < last; own.clear()) {
      while (row < last && own.size() < 16 * flush_size) format_row(own, row++);
      std::unique_lock lock(mutex);
      turn_passed.wait(lock, [&] { return turn == run || team.failed(); });
      team.poll();
      file.write(own.text());
      if (row == last) ++turn;
    }
  };
  team.run(runs, [&](std::size_t run, std::size_t worker) {
    try {
      write_run(run, formatters[worker]);
    } catch (...) {
      const std::scoped_lock lock(mutex);
      team.fail(std::current_exception());
    }
    turn_passed.notify_all();
  });
}

}  // namespace

void note_guarded_formulas() {
  note(
      "cells that a spreadsheet would run as formulas were written with an apostrophe before them. "
      "--allow-formulas writes them as they are");
}

void write_pairs(output_file& file, const result_format& format, std::span<const match> pairs, std::size_t threads) {
  write_rows(file, {format, row_kind::pair}, pairs.size(), threads, [&](row_formatter& out, std::size_t row) {
    __builtin_prefetch(&pairs[std::min(row + 40, pairs.size() - 1)]);
    out.pair(pairs[row]);
  });
}

void write_clusters(output_file& file, const result_format& format, std::span<const std::uint64_t> firsts,
                    std::size_t threads, std::uint64_t start) {
  write_rows(file, {format, row_kind::member}, firsts.size(), threads,
             [&](row_formatter& out, std::size_t row) { out.member(start + row, firsts[row]); });
}

struct pair_stream::worker_state {
  row_formatter out;
  std::uint64_t pairs = 0;
};

pair_stream::pair_stream(output_file& file, const result_format& format, std::size_t workers, matched_records* matched)
    : file_(file), matched_(matched), workers_(workers, worker_state{{format, row_kind::pair}}) {
  file.write(workers_.front().out.header);
}

pair_stream::~pair_stream() = default;

void pair_stream::add(std::size_t worker, const found_pairs& pairs) {
  worker_state& own = workers_[worker];
  own.pairs += pairs.size();
  pairs.for_each_match([&](const match& found) {
    own.out.pair(found);
    if (own.out.size() >= flush_size) flush(own);
    if (matched_ == nullptr) return;
    matched_->seen[found.left].store(true, std::memory_order_relaxed);
    if (matched_->unordered) matched_->seen[found.right].store(true, std::memory_order_relaxed);
  });
}

std::uint64_t pair_stream::finish() {
  std::uint64_t pairs = 0;
  for (worker_state& own : workers_) {
    flush(own);
    pairs += own.pairs;
  }
  worker_state& last = workers_.front();
  for (std::size_t record = 0; matched_ != nullptr && record < matched_->seen.size(); ++record) {
    if (!matched_->seen[record]) last.out.pair({record, match::none});
    if (last.out.size() >= flush_size) flush(last);
  }
  flush(last);
  return pairs;
}

void pair_stream::flush(worker_state& own) {
  const std::scoped_lock lock(mutex_);
  file_.write(own.out.text());
  own.out.clear();
}

std::string json_member(std::string_view name, double value) {
  std::array<char, 400> digits{};
  char* end = std::to_chars(digits.data(), digits.data() + digits.size(), std::round(value * 1e9) / 1e9,
                            std::chars_format::fixed)
                  .ptr;
  return std::string(",\"").append(name).append("\":").append(digits.data(), end);
}

std::string statistics_json(const statistics& stats, double read_seconds, const std::string& more) {
  std::string json = R"({"pairs":)" + std::to_string(stats.pairs);
  const auto count = [&](std::string_view name, std::uint64_t value) {
    json.append(",\"").append(name).append("\":").append(std::to_string(value));
  };
  count("tested", stats.tested);
  count("candidates", stats.candidates);
  count("proven", stats.proven);
  count("chunks", stats.chunks);
  json += json_member("read_seconds", read_seconds);
  json += json_member("prepare_seconds", stats.prepare_seconds);
  json += json_member("join_seconds", stats.join_seconds);
  json += json_member("filter_seconds", stats.filter_seconds);
  if (stats.kernel_seconds > 0) {
    json += json_member("copy_seconds", stats.copy_seconds);
    json += json_member("kernel_seconds", stats.kernel_seconds);
  }
  json += more;
  count("threads", stats.threads);
  append_json(json.append(R"(,"instruction_set":)"), stats.instruction_set);
  json += R"(,"plan":[)";
  for (const plan_step& step : stats.plan) {
    append_json(json.append(json.back() == '[' ? "" : ",").append(R"({"scan":)"), step.scan);
    count("least_size", step.least_size);
    count("most_size", step.most_size);
    count("signature_bits", step.signature_bits);
    count("columns", step.columns);
    json += '}';
  }
  return json + "]}\n";
}

}  // namespace ssjoin::cli
