#include "process.hpp"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <new>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

namespace ssjoin::cli {
namespace {

std::atomic<const char*> unfinished_file{nullptr};
std::atomic<bool> bar_drawn{false};

/// Safe in a signal handler.
void say(std::string_view text) noexcept {
  [[maybe_unused]] const auto written = write(STDERR_FILENO, text.data(), text.size());
}

void erase_bar() noexcept {
  if (bar_drawn.exchange(false)) say("\r\x1B[K");
}

[[noreturn]] void end_by(int signal) noexcept {
  if (const char* path = unfinished_file.load()) unlink(path);
  erase_bar();
  if (signal == SIGBUS) {  // The input is mapped into memory.
    say("ssjoin: an input file shrank or failed while it was being read\n");
    _exit(1);
  }
  // Dying of the signal itself lets a shell stop the script around us too.
  std::signal(signal, SIG_DFL);
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, signal);
  pthread_sigmask(SIG_UNBLOCK, &only, nullptr);
  std::raise(signal);
  _exit(128 + signal);
}

/// The number after the word `key` in a file of such lines, or with no key the file's first number.
std::optional<std::uint64_t> number_in(const std::string& path, std::string_view key = {}) {
  std::ifstream file(path);
  for (std::string word; !key.empty() && file >> word && word != key;) continue;
  std::uint64_t value = 0;
  return file >> value ? std::optional(value) : std::nullopt;
}

struct group_files {
  const char* root;
  const char* controller;
  const char* limit;
  const char* usage;
  const char* file_cache;
};

/// The least room in the process's control group and those above it.
std::uint64_t room_in_groups(const group_files& files) {
  std::string group;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::size_t found = line.find(files.controller);
    if (found != std::string::npos) group = line.substr(found + std::string_view(files.controller).size());
  }
  std::uint64_t room = std::numeric_limits<std::uint64_t>::max();
  for (;; group.resize(group.rfind('/'))) {
    const std::string folder = files.root + group + "/";
    if (const auto limit = number_in(folder + files.limit)) {
      const std::uint64_t usage = number_in(folder + files.usage).value_or(0);
      const std::uint64_t cache = std::min(usage, number_in(folder + "memory.stat", files.file_cache).value_or(0));
      room = std::min(room, *limit - std::min(*limit, usage - cache));
    }
    if (!group.starts_with('/')) return room;
  }
}

}  // namespace

void handle_signals() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGBUS, SIGPIPE, SIGXCPU}) {
    // As under nohup, what the caller ignores stays ignored.
    if (std::signal(signal, end_by) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
  std::signal(SIGXFSZ, SIG_IGN);  // So that a limit on file size is an ordinary write error.
}

void remove_on_signal(const char* path) noexcept { unfinished_file.store(path); }

void end_quietly() noexcept { end_by(SIGPIPE); }

int report_failure(const char* program) noexcept {
  const auto report = [&](const char* cause, int status) {
    std::fprintf(stderr, "%s: %s\n", program, cause);
    return status;
  };
  try {
    throw;
  } catch (const std::invalid_argument& error) {
    return report(error.what(), 2);
  } catch (const std::length_error& error) {
    return report(error.what(), 2);
  } catch (const std::bad_alloc&) {
    return report("out of memory", 1);
  } catch (const std::exception& error) {
    return report(error.what(), 1);
  } catch (...) {
    return report("an unknown failure", 1);
  }
}

std::uint64_t available_memory() {
  const auto kilobytes = number_in("/proc/meminfo", "MemAvailable:");
  const auto installed = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  return std::min({kilobytes ? *kilobytes * 1024 : installed,
                   room_in_groups({"/sys/fs/cgroup", "0::", "memory.max", "memory.current", "inactive_file"}),
                   room_in_groups({"/sys/fs/cgroup/memory", ":memory:", "memory.limit_in_bytes",
                                   "memory.usage_in_bytes", "total_inactive_file"})});
}

progress_bar::~progress_bar() { erase_bar(); }

bool progress_bar::visible() noexcept {
  const char* terminal = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (terminal == nullptr || std::string_view(terminal) != "dumb");
}

void progress_bar::show(double share) {
  constexpr double pause = 0.1;
  constexpr std::size_t width = 30;
  if (share >= 1) erase_bar();
  const double now = clock_.seconds();
  if (share <= 0 || share >= 1 || now < drawn_at_ + pause) return;
  drawn_at_ = now;
  std::string bar(static_cast<std::size_t>(share * width), '#');
  bar.resize(width, '-');
  const auto left = static_cast<long long>(now * (1 - share) / share) + 1;
  bar_drawn.store(true);
  std::fprintf(stderr, "\r[%s] %2d%%  %lld:%02lld:%02lld left\x1B[K", bar.c_str(), static_cast<int>(share * 100),
               left / 3600, left / 60 % 60, left % 60);
}

}  // namespace ssjoin::cli
