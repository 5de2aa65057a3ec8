#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/simd/kernels.hpp>

namespace ssjoin::detail {

/// The column kernel with its working memory. Say how many misses each lane can take, start, and then count any number
/// of batches of probes. Each thread has one.
class column_counter {
 public:
  static constexpr std::size_t batch = 128;

  explicit column_counter(const kernel_table& kernels) : kernels_(kernels), words_(kernels.block_lanes / 64) {}

  /// All lanes are then dead from the start.
  void clear_lanes() {
    steps_.assign(1, {0, 0});
    latest_death_ = 0;
    live_lanes_ = 0;
  }

  /// As a `lane_step`. The lanes must ascend, and the last of them be dead.
  void set_lanes(std::size_t first, std::uint32_t fatal_miss) {
    if (steps_.back().fatal_miss == fatal_miss) return;
    if (steps_.back().fatal_miss != 0) live_lanes_ += first - steps_.back().first;
    steps_.push_back({static_cast<std::uint32_t>(first), fatal_miss});
    latest_death_ = std::max(latest_death_, fatal_miss);
  }

  /// Returns false if all lanes are dead.
  bool start() {
    if (latest_death_ != 0) planes_ = kernels_.start_counters(steps_, start_.data());
    return latest_death_ != 0;
  }

  /// The same for lanes that each have a bound, in place of the steps.
  bool start(const extra_kernel_table& kernels, const bounds_job& lanes) {
    const bounds_result started = kernels.start_by_bounds(lanes, start_.data());
    planes_ = started.planes;
    latest_death_ = started.latest_death;
    return latest_death_ != 0;
  }

  /// Returns the probes that have a live lane, of at most a `batch`. Their masks go after the first `kept` earlier
  /// ones, which are at most as many.
  std::span<const std::uint32_t> count(const column_probes& probes, std::size_t kept = 0) {
    const std::size_t least_rounds = std::min(divide_up(latest_death_, round_columns), probes.rounds);
    const std::size_t blind_rounds = std::min(least_rounds + extra_rounds_, probes.rounds);
    const column_result result = kernels_.add_columns(
        {probes, start_.data(), planes_, blind_rounds, saved_.data(), survivors_.data(), &masks_[kept * words_]});
    if (probes.count >= 16) adapt(blind_rounds - least_rounds, result.survivors_of_blind_rounds, probes.count);
    return std::span(survivors_).first(result.survivors);
  }

  /// The live lanes of survivors, one after another.
  std::span<std::uint64_t> masks(std::size_t first, std::size_t count = 1) noexcept {
    return {&masks_[first * words_], count * words_};
  }

  /// How many more misses would have killed a survivor's live lane, if the probes kept their counters.
  [[nodiscard]] std::uint32_t misses_to_spare(std::size_t survivor, std::size_t lane) const noexcept {
    const std::uint64_t* const counters = &saved_[survivor * planes_ * words_ + lane / 64];
    std::uint64_t count = 0;
    for (std::size_t plane = planes_; plane-- != 0;) count = 2 * count + (counters[plane * words_] >> lane % 64 & 1);
    return static_cast<std::uint32_t>((std::uint64_t{1} << planes_) - count);
  }

  [[nodiscard]] std::span<const lane_step> steps() const noexcept { return steps_; }
  [[nodiscard]] std::size_t live_lanes() const noexcept { return live_lanes_; }

 private:
  /// A blind round costs about half as much as one after the first look, so that should come once most probes are dead.
  void adapt(std::size_t extra, std::size_t survivors, std::size_t probes) noexcept {
    if (survivors > probes / 2) {
      extra_rounds_ = extra + 1;
    } else if (survivors <= probes / 32 && extra != 0 && ++quiet_batches_ % 4 == 0) {
      extra_rounds_ = extra - 1;
    }
  }

  const kernel_table& kernels_;
  std::size_t words_;
  plain_list<lane_step> steps_;
  std::uint32_t latest_death_ = 0;
  std::size_t live_lanes_ = 0;
  std::size_t planes_ = 0;
  /// The blind rounds beyond the least that can kill a lane.
  std::size_t extra_rounds_ = 0;
  std::size_t quiet_batches_ = 0;
  buffer<std::uint64_t> start_{(most_planes + 1) * words_};
  buffer<std::uint64_t> saved_{batch * most_planes * words_};
  buffer<std::uint64_t> masks_{2 * batch * words_};
  std::array<std::uint32_t, batch> survivors_{};
};

}  // namespace ssjoin::detail
