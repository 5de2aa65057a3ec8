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

}  // namespace

void note_guarded_formulas() {
  note(
      "cells that a spreadsheet would run as formulas were written with an apostrophe before them. "
      "--allow-formulas writes them as they are");
}

/// Threads format runs of rows at once, and take turns to write them.
void write_rows(output_file& file, const result_format& format, row_kind kind, std::span<const match> rows,
                bool with_header, std::size_t threads) {
  constexpr std::size_t rows_in_run = 16384;
  const std::size_t runs = (rows.size() + rows_in_run - 1) / rows_in_run;
  const row_formatter blank(format, kind);
  if (with_header) blank.start(file);
  thread_team team(threads);
  std::vector<row_formatter> formatters(std::min(team.size(), runs), blank);
  std::mutex mutex;
  std::condition_variable turn_passed;
  std::size_t turn = 0;
  const auto write_run = [&](std::size_t run, row_formatter& own) {
    const std::size_t last = std::min(rows.size(), (run + 1) * rows_in_run);
    for (std::size_t row = run * rows_in_run; row < last; own.clear()) {
      for (; row < last && own.size() < 4 * flush_size; ++row) {
        __builtin_prefetch(&rows[std::min(row + 40, rows.size() - 1)]);
        kind == row_kind::member ? own.member(rows[row].left, rows[row].right) : own.pair(rows[row]);
      }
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

struct pair_stream::worker_state {
  row_formatter out;
  std::uint64_t pairs = 0;
};

pair_stream::pair_stream(output_file& file, const result_format& format, std::size_t workers)
    : file_(file), workers_(workers, worker_state{{format, row_kind::pair}}) {
  workers_.front().out.start(file);
}

pair_stream::~pair_stream() = default;

void pair_stream::add(std::size_t worker, const found_pairs& pairs) {
  worker_state& own = workers_[worker];
  own.pairs += pairs.size();
  pairs.for_each_match([&](const match& found) {
    own.out.pair(found);
    if (own.out.size() >= flush_size) flush(own);
  });
}

std::uint64_t pair_stream::finish() {
  std::uint64_t pairs = 0;
  for (worker_state& own : workers_) {
    flush(own);
    pairs += own.pairs;
  }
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
  const route_taken& route = stats.route;
  json += R"(,"route":{"partitioners":[)";
  for (const auto& [ran, name] : {std::pair(route.by_prefix, "prefix"),
                                  {route.by_rank, "rank"},
                                  {route.by_size, "size"},
                                  {route.by_key, "key"}}) {
    if (ran) append_json(json.append(json.back() == '[' ? "" : ","), name);
  }
  if (json.back() == '[') append_json(json, "whole");
  append_json(json.append(R"(],"exchange":)"), route.exchange);
  count("spilled_bytes", route.spilled_bytes);
  count("pruned", route.pruned);
  count("copies", route.copies);
  json += R"(},"plan":[)";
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
