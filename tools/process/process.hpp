// What the program needs of its process: signals, its exit status and the terminal.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <string>

namespace ssjoin::cli {

/// Keeps the files that the program opens from taking the numbers of closed standard streams. Those stay unusable.
void reserve_standard_streams() noexcept;

/// From now on, a signal that ends the program first removes the unfinished output file and the progress bar.
void handle_signals();

/// Files that may be unfinished at once.
inline constexpr std::size_t most_unfinished_files = 64;

/// Names a file to remove on such a signal. The text must stay where it is until `keep_on_signal` is given it.
void remove_on_signal(const char* path) noexcept;
void keep_on_signal(const char* path) noexcept;

/// Makes freed memory go back to the system at once, so that resident memory is what is in use.
void return_freed_memory() noexcept;
/// The opposite, for work that takes the same buffers again and again. The system would clear them each time.
void keep_freed_memory() noexcept;

/// Ends the program as a closed pipe does, with no message.
[[noreturn]] void end_quietly() noexcept;

/// Prints the exception that is being handled, and returns the exit status for it.
int report_failure(const char* program) noexcept;

struct stopwatch {
  std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();

  [[nodiscard]] double seconds() const noexcept {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }
};

/// Draws on standard error if that is a terminal, and leaves no trace.
class progress_bar {
 public:
  progress_bar() = default;
  progress_bar(const progress_bar&) = delete;
  progress_bar& operator=(const progress_bar&) = delete;
  ~progress_bar();

  static bool visible() noexcept;
  /// A share of 1 removes the bar.
  void show(double share, const std::string& stage);
  void show_bytes(std::uint64_t bytes, const std::string& stage);

 private:
  /// Whether it is time to draw again.
  bool due();

  stopwatch clock_;
  double drawn_at_ = 0;
};

}  // namespace ssjoin::cli
