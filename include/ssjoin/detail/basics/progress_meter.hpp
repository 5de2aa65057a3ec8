#pragma once

#include <algorithm>
#include <functional>
#include <mutex>

namespace ssjoin::detail {

/// Calls the caller's progress callback from one thread at a time, at most about a thousand times.
class progress_meter {
 public:
  explicit progress_meter(const std::function<void(double)>& callback) noexcept : callback_(callback) {}

  [[nodiscard]] bool is_heard() const noexcept { return static_cast<bool>(callback_); }

  void advance(double share) {
    if (!callback_) return;
    const std::scoped_lock lock(mutex_);
    done_ = std::min(done_ + share, 1 - step);  // 1 is kept for the very end.
    if (done_ < reported_ + step) return;
    reported_ = 1;  // So that a callback that throws is not called again.
    callback_(done_);
    reported_ = done_;
  }

  void finish() const {
    if (callback_) callback_(1);
  }

 private:
  static constexpr double step = 0.001;
  const std::function<void(double)>& callback_;
  std::mutex mutex_;
  double done_ = 0;
  double reported_ = 0;
};

/// A stage's part of a join's progress.
struct stage_progress {
  progress_meter& meter;
  double share;

  [[nodiscard]] stage_progress part(double fraction) const noexcept { return {meter, share * fraction}; }
  void finish_one_of(std::size_t tasks) const { meter.advance(share / static_cast<double>(tasks)); }
};

}  // namespace ssjoin::detail
