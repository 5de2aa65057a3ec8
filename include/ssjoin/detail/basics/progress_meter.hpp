#pragma once

#include <algorithm>
#include <functional>
#include <mutex>
#include <string_view>

namespace ssjoin::detail {

/// Calls the caller's progress callback from one thread at a time, at most about a thousand times.
class progress_meter {
 public:
  explicit progress_meter(const std::function<void(double)>& callback,
                          const std::function<void(std::string_view)>* stages = nullptr) noexcept
      : callback_(callback), stages_(stages) {}

  /// These two are for the caller's thread, between stages.
  void begin(std::string_view stage) const {
    if (stages_ != nullptr && *stages_) (*stages_)(stage);
  }

  /// For a stage that no share was kept for. The later ones shrink by this fraction, and it returns the share that
  /// leaves.
  double make_room(double fraction) noexcept {
    scale_ *= 1 - fraction;
    return (1 - done_) * fraction / scale_;
  }

  [[nodiscard]] bool is_heard() const noexcept { return static_cast<bool>(callback_); }

  void advance(double share) {
    if (!callback_) return;
    const std::scoped_lock lock(mutex_);
    done_ = std::min(done_ + share * scale_, 1 - step);  // 1 is kept for the very end.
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
  const std::function<void(std::string_view)>* stages_;
  std::mutex mutex_;
  double scale_ = 1;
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
