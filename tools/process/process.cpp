#include "process/process.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <new>
#include <stdexcept>
#include <string>
#include <string_view>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "reading/mapped_inputs.hpp"

namespace ssjoin::cli {
namespace {

std::array<std::atomic<const char*>, most_unfinished_files> unfinished_files{};
std::atomic<bool> bar_drawn{false};

/// Safe in a signal handler.
void say(std::string_view text) noexcept {
  [[maybe_unused]] const auto written = write(STDERR_FILENO, text.data(), text.size());
}

void erase_bar() noexcept {
  if (bar_drawn.exchange(false)) say("\r\x1B[K");
}

[[noreturn]] void end_by(int signal, siginfo_t* cause, void* /*context*/) noexcept {
  for (const std::atomic<const char*>& each : unfinished_files) {
    if (const char* path = each.load()) unlink(path);
  }
  erase_bar();
  if (signal == SIGBUS && cause->si_code == BUS_ADRERR && mapped_inputs::hold(cause->si_addr)) {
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

void replace_unfinished(const char* old, const char* path) noexcept {
  for (std::atomic<const char*>& each : unfinished_files) {
    if (const char* expected = old; each.compare_exchange_strong(expected, path)) return;
  }
}

}  // namespace

void reserve_standard_streams() noexcept {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
  }
}

void handle_signals() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGBUS, SIGPIPE, SIGXCPU}) {
    struct sigaction action{};
    // As under nohup, what the caller ignores stays ignored.
    if (sigaction(signal, nullptr, &action) != 0 || action.sa_handler == SIG_IGN) continue;
    action.sa_sigaction = end_by;
    action.sa_flags = SA_SIGINFO | SA_RESTART;
    sigaction(signal, &action, nullptr);
  }
  std::signal(SIGXFSZ, SIG_IGN);  // So that a limit on file size is an ordinary write error.
}

void remove_on_signal(const char* path) noexcept { replace_unfinished(nullptr, path); }

void keep_on_signal(const char* path) noexcept { replace_unfinished(path, nullptr); }

void return_freed_memory() noexcept {
#ifdef M_MMAP_THRESHOLD
  mallopt(M_MMAP_THRESHOLD, 1 << 18);
#endif
}

void keep_freed_memory() noexcept {
#ifdef M_MMAP_THRESHOLD
  mallopt(M_MMAP_THRESHOLD, 1 << 22);
  mallopt(M_TRIM_THRESHOLD, 1 << 24);
#endif
}

void end_quietly() noexcept { end_by(SIGPIPE, nullptr, nullptr); }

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

progress_bar::~progress_bar() { erase_bar(); }

bool progress_bar::visible() noexcept {
  const char* terminal = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (terminal == nullptr || std::string_view(terminal) != "dumb");
}

bool progress_bar::due() {
  constexpr double pause = 0.1;
  const double now = clock_.seconds();
  if (now < drawn_at_ + pause) return false;
  drawn_at_ = now;
  bar_drawn.store(true);
  return true;
}

void progress_bar::show_bytes(std::uint64_t bytes, const std::string& stage) {
  if (due()) std::fprintf(stderr, "\r%.0f MB, %s\x1B[K", static_cast<double>(bytes) / 1e6, stage.c_str());
}

void progress_bar::show(double share, const std::string& stage) {
  constexpr std::size_t width = 30;
  if (share >= 1) erase_bar();
  if (share <= 0 || share >= 1 || !due()) return;
  std::string bar(static_cast<std::size_t>(share * width), '#');
  bar.resize(width, '-');
  const auto left = static_cast<long long>(drawn_at_ * (1 - share) / share) + 1;
  std::fprintf(stderr, "\r[%s] %2d%%  %lld:%02lld:%02lld left, %s\x1B[K", bar.c_str(), static_cast<int>(share * 100),
               left / 3600, left / 60 % 60, left % 60, stage.c_str());
}

}  // namespace ssjoin::cli
