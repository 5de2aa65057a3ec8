// Shares the pieces of many files among threads. A file is cut by one thread at a time, so a thread that finds it busy
// opens the next: many compressed files are then decompressed at once, and a single file is still parsed on all
// threads.
#pragma once

#include <compare>
#include <concepts>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <mutex>
#include <set>
#include <ssjoin/thread_team.hpp>
#include <utility>

namespace ssjoin::cli {

class piece_scheduler {
 public:
  struct piece_id {
    std::size_t file;
    std::size_t piece;

    friend auto operator<=>(const piece_id&, const piece_id&) = default;
  };

  piece_scheduler(std::size_t files, std::size_t most_open) noexcept : most_open_(most_open), failed_{files, 0} {}

  /// `cut(id)` returns a piece, with a member `last`, and `parse(id, piece)` takes it. After a failure, only what comes
  /// before it is still read, so that the exception that reaches the caller does not depend on the threads.
  template <std::invocable<piece_id> Cut, std::destructible Parse>
  void run(thread_team& team, const Cut& cut, const Parse& parse) {
    team.run(team.size(), [&](std::size_t, std::size_t) {
      for (piece_id id{}; claim(id);) {
        bool cutting = true;
        try {
          auto piece = cut(id);
          cutting = false;
          release(id, !piece.last);
          parse(id, std::move(piece));
        } catch (...) {
          fail(id);
          if (cutting) release(id, false);
        }
      }
    });
    if (error_) std::rethrow_exception(error_);
  }

  /// The file that failed, or else the number of files.
  [[nodiscard]] std::size_t failed_file() const noexcept { return failed_.file; }

 private:
  bool claim(piece_id& id) {
    std::unique_lock lock(mutex_);
    const auto has_idle = [this] { return !idle_.empty() && *idle_.begin() < failed_; };
    changed_.wait(lock, [&] { return has_idle() || (next_file_ < failed_.file && busy_ < most_open_) || busy_ == 0; });
    if (!has_idle() && next_file_ >= failed_.file) return false;
    id = has_idle() ? idle_.extract(idle_.begin()).value() : piece_id{next_file_++, 0};
    ++busy_;
    return true;
  }

  void release(piece_id id, bool has_more) {
    const std::scoped_lock lock(mutex_);
    --busy_;
    changed_.notify_all();
    if (has_more) idle_.insert({id.file, id.piece + 1});
  }

  void fail(piece_id id) noexcept {
    const std::scoped_lock lock(mutex_);
    if (id > failed_) return;
    failed_ = id;
    error_ = std::current_exception();
  }

  std::size_t most_open_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t next_file_ = 0;
  std::size_t busy_ = 0;
  std::set<piece_id> idle_;
  piece_id failed_;
  std::exception_ptr error_;
};

}  // namespace ssjoin::cli
