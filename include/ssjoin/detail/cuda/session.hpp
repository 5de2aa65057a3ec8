#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <ssjoin/chunk.hpp>
#include <ssjoin/cuda_error.hpp>
#include <ssjoin/detail/cuda/device_chunk.hpp>
#include <ssjoin/detail/cuda/lane.hpp>
#include <ssjoin/detail/cuda/runtime.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/policies.hpp>
#include <string>
#include <vector>

namespace ssjoin::detail::gpu {

/// One join on one device. Chunks take the lanes in turn, so one can be copied in while the next is verified and a
/// third is copied out. Everything is allocated here, and nothing waits for the whole device until the end.
class session {
 public:
  static constexpr std::size_t lane_count = 3;

  /// A `budget` of 0 means whatever is free.
  session(const job& join, const device_steps& steps, std::optional<int> device, std::size_t budget)
      : device_(device), chunk_size_(fit_chunk_size(join, steps, budget)), sets_(join.sets) {
    lanes_.reserve(lane_count);
    while (lanes_.size() < lane_count) lanes_.emplace_back(join, steps, chunk_size_);
  }

  [[nodiscard]] verifier_setup setup() noexcept {
    return {.chunk_size = chunk_size_, .in_flight = lane_count, .memory = &pinned_};
  }

  void submit(chunk& candidates) {
    on_lane(submitted_++, [&](const lane& own) { own.start(candidates, sets_); });
  }

  void wait(chunk& candidates) {
    on_lane(waited_++, [&](const lane& own) { own.finish(candidates); });
  }

 private:
  // Enough to fill a large GPU, yet small enough that it starts early and that little memory is pinned.
  static constexpr std::size_t usual_chunk_size = std::size_t{1} << 18;
  static constexpr std::size_t least_chunk_size = 256;
  // Each thread has a chunk to fill, and pinning them is slow.
  static constexpr std::size_t most_for_all_threads = std::size_t{1} << 22;

  static std::size_t fit_chunk_size(const job& join, const device_steps& steps, std::size_t budget) {
    std::size_t free_bytes = 0;
    std::size_t total_bytes = 0;
    check(cudaMemGetInfo(&free_bytes, &total_bytes), "measure the free device memory");
    const bool by_budget = budget != 0 && budget <= free_bytes;
    const std::size_t room = by_budget ? budget : free_bytes;
    const auto needed = [&](std::size_t size) {
      return device_sets::bytes(join.sets) + lane_count * lane::bytes(join, steps, size);
    };

    std::size_t size = join.chunk_size;
    if (size == 0) {
      const std::uint64_t all_pairs = std::uint64_t{join.left.size()} * join.right.size();
      // The driver rounds allocations up and loads the kernels, so not all of the free memory can be had.
      const std::size_t comfortable = std::min(room, free_bytes - free_bytes / 8);
      const auto too_large = [&] {
        return size / 2 >= all_pairs || size * join.team.size() > most_for_all_threads || needed(size) > comfortable;
      };
      size = usual_chunk_size;
      while (size > least_chunk_size && too_large()) size /= 2;
    }
    if (needed(size) > room) {
      throw cuda_error(cudaErrorMemoryAllocation,
                       "too little device memory: the join needs " + std::to_string(needed(size)) + " bytes (" +
                           std::to_string(device_sets::bytes(join.sets)) + " for the sets, the rest for chunks of " +
                           std::to_string(size) + " candidates), but " +
                           (by_budget ? "the budget is " : "the free memory is ") + std::to_string(room));
    }
    return size;
  }

  template <std::invocable<const lane&> Step>
  void on_lane(std::size_t turn, const Step& step) {
    const lane& own = lanes_[turn % lane_count];
    try {
      device_.enter();
      step(own);
    } catch (...) {
      own.drain();
      throw;
    }
  }

  device_scope device_;
  std::size_t chunk_size_;
  device_sets sets_;
  pinned_resource pinned_;
  std::vector<lane> lanes_;
  std::size_t submitted_ = 0;  // Only the submitting thread's.
  std::size_t waited_ = 0;     // Only the waiting thread's.
};

static_assert(verifier_session<session>);

}  // namespace ssjoin::detail::gpu
