#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <ssjoin/chunk.hpp>
#include <ssjoin/detail/verify/cuda/device.hpp>
#include <ssjoin/detail/verify/cuda/device_chunk.hpp>
#include <ssjoin/detail/verify/cuda/lane.hpp>
#include <ssjoin/detail/verify/cuda/memory_plan.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/policies.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail::gpu {

/// All the parts of one join on one device. Chunks take the lanes in turn, so one can be copied in while the next is
/// verified and a third is copied out. Nothing waits for the whole device until the end.
class session {
 public:
  /// A `budget` of 0 means whatever is free.
  session(const job& part, const device_steps& steps, std::optional<int> number, std::size_t budget)
      : job_(&part), device_(number) {
    device_.run([&] {
      // Locals until all is made, so that a failure releases them on this thread.
      const std::uint32_t device_threads = device_.threads();
      plan_ = memory_plan(part, steps, budget, device_threads);
      std::vector<lane> lanes;
      lanes.reserve(lane_count);
      while (lanes.size() < lane_count) lanes.emplace_back(part, steps, plan_.chunk_size(), device_threads);
      sets_.reserve(plan_.capacity_for_sets(part));
      lanes_ = std::move(lanes);
    });
    sets_.assign(part.sets);
  }

  session(const session&) = delete;
  session& operator=(const session&) = delete;

  ~session() {
    device_.release([this] {
      lanes_.clear();
      sets_ = {};
    });
  }

  [[nodiscard]] verifier_setup setup() noexcept {
    return {.chunk_size = plan_.chunk_size(), .in_flight = lane_count, .memory = &pinned_};
  }

  void submit(chunk& candidates) {
    on_lane(submitted_++, [&](const lane& own) { own.start(*job_, candidates, sets_); });
  }

  void wait(chunk& candidates) {
    on_lane(waited_++, [&](const lane& own) { own.finish(*job_, candidates); });
  }

  /// If the sets do not fit beside the chunks, a new session may do with smaller ones.
  bool resume(const job& part) {
    const std::size_t bytes = device_sets::bytes(part.sets);
    if (!plan_.fits(bytes)) return false;
    if (bytes > sets_.capacity()) device_.run([&] { sets_.reserve(plan_.capacity_for_sets(part)); });
    sets_.assign(part.sets);
    job_ = &part;
    return true;
  }

 private:
  template <std::invocable<const lane&> Step>
  void on_lane(std::size_t turn, const Step& step) {
    const lane& own = lanes_[turn % lane_count];
    try {
      device_.run([&] { step(own); });
    } catch (...) {
      device_.release([&] { own.drain(); });
      throw;
    }
  }

  const job* job_;
  device device_;
  pinned_resource pinned_{device_};
  memory_plan plan_;
  device_sets sets_;
  std::vector<lane> lanes_;
  std::size_t submitted_ = 0;  // Only the submitting thread's.
  std::size_t waited_ = 0;     // Only the waiting thread's.
};

static_assert(resumable_session<session>);

}  // namespace ssjoin::detail::gpu
