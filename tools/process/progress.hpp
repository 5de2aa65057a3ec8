// How a job tells how far it is.
#pragma once

#include <cstdint>
#include <cstdio>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include <ssjoin/options.hpp>

#include "process/process.hpp"

namespace ssjoin::cli {

/// A bar if standard error is a terminal, or else on request lines that suit a log. One thread at a time may call it.
class progress_display {
 public:
  /// Of many ranks, only one `speaks`.
  progress_display(bool as_lines, bool speaks) noexcept
      : as_lines_(as_lines && speaks), as_bar_(!as_lines && speaks && progress_bar::visible()) {}

  /// Has the options report here. This must outlive their use.
  void follow(options& settings, std::string_view first_stage) {
    if (!as_lines_ && !as_bar_) return;
    settings.progress = [this, first_stage](double share) { show(first_stage, share); };
    settings.stage = [this, first_stage](std::string_view stage) {
      start(first_stage);
      stage_ = stage;
      show(first_stage, share_);
    };
  }

  /// For `reading::progress`. The size of a pipe is not known, so then it tells the bytes.
  std::function<void(std::uint64_t, std::uint64_t)> of_reading() {
    if (!as_lines_ && !as_bar_) return {};
    return [this](std::uint64_t bytes, std::uint64_t total) {
      if (total != 0) return show("reading", static_cast<double>(bytes) / static_cast<double>(total));
      start("reading");
      as_bar_ ? bar_->show_bytes(bytes, stage_) : print(bytes / 1'000'000'000, " GB");
    };
  }

 private:
  /// A task is what one bar stands for. It may have several stages.
  void start(std::string_view task) {
    if (task == task_) return;
    task_ = task;
    stage_ = task;
    share_ = 0;
    bar_ = std::make_unique<progress_bar>();
  }

  void show(std::string_view task, double share) {
    start(task);
    share_ = share;
    as_bar_ ? bar_->show(share, stage_) : print(10 * static_cast<std::uint64_t>(10 * share), "%");
  }

  void print(std::uint64_t amount, const char* unit) {
    std::string line = stage_ + ", " + std::to_string(amount) + unit;
    if (line == last_line_) return;
    std::fprintf(stderr, "%.1f s: %s\n", clock_.seconds(), line.c_str());
    last_line_ = std::move(line);
  }

  bool as_lines_;
  bool as_bar_;
  stopwatch clock_;
  std::string_view task_;
  std::string stage_;
  double share_ = 0;
  std::string last_line_;
  std::unique_ptr<progress_bar> bar_;
};

}  // namespace ssjoin::cli
