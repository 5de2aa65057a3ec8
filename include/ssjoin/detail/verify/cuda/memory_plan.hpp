#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <ssjoin/cuda_error.hpp>
#include <ssjoin/detail/verify/cuda/device_chunk.hpp>
#include <ssjoin/detail/verify/cuda/lane.hpp>
#include <ssjoin/detail/verify/cuda/runtime.hpp>
#include <ssjoin/job.hpp>
#include <string>

namespace ssjoin::detail::gpu {

inline constexpr std::size_t lane_count = 3;

/// Divides a device's memory between the chunks and the sets.
class memory_plan {
 public:
  memory_plan() = default;

  /// A `budget` of 0 means whatever is free. Throws if this first part of the join does not fit.
  memory_plan(const job& part, const device_steps& steps, std::size_t budget, std::uint32_t device_threads) {
    std::size_t free_bytes = 0;
    std::size_t total_bytes = 0;
    check(cudaMemGetInfo(&free_bytes, &total_bytes), "measure the free device memory");
    const bool by_budget = budget != 0 && budget <= free_bytes;
    capacity_ = by_budget ? budget : free_bytes;
    // The driver rounds allocations up and loads the kernels, so not all of the free memory can be had.
    comfortable_ = std::min(capacity_, free_bytes - free_bytes / 8);

    chunk_size_ = part.chunk_size != 0 ? part.chunk_size : choose_chunk_size(part, steps, device_threads);
    lane_bytes_ = lane_count * lane::bytes(part, steps, chunk_size_);
    const std::size_t set_bytes = device_sets::bytes(part.sets);
    if (fits(set_bytes)) return;
    throw cuda_error(cudaErrorMemoryAllocation,
                     "too little device memory: the join needs " + std::to_string(set_bytes + lane_bytes_) +
                         " bytes (" + std::to_string(set_bytes) + " for the sets, the rest for chunks of " +
                         std::to_string(chunk_size_) + " candidates), but " +
                         (by_budget ? "the budget is " : "the free memory is ") + std::to_string(capacity_));
  }

  [[nodiscard]] std::size_t chunk_size() const noexcept { return chunk_size_; }
  [[nodiscard]] bool fits(std::size_t set_bytes) const noexcept { return set_bytes + lane_bytes_ <= capacity_; }

  /// What to allocate for this part's sets, so that later parts fit too. None is larger than the whole join. Under MPI
  /// the whole is not at hand, but its parts are much alike.
  [[nodiscard]] std::size_t capacity_for_sets(const job& part) const noexcept {
    const std::size_t needed = device_sets::bytes(part.sets);
    const std::size_t whole = part.whole != nullptr ? device_sets::bytes(part.whole->sets) : needed;
    for (const std::size_t ample : {whole, 2 * needed}) {
      if (ample >= needed && ample + lane_bytes_ <= comfortable_) return ample;
    }
    return needed;
  }

 private:
  /// A few candidates for each thread of the device: more would only start it later, and pin more memory.
  [[nodiscard]] std::size_t choose_chunk_size(const job& part, const device_steps& steps,
                                              std::size_t device_threads) const {
    constexpr std::size_t least = 256;
    // Each of the host's threads has a chunk to fill, and pinning them is slow.
    constexpr std::size_t most_for_all_threads = std::size_t{1} << 22;
    const job& whole = part.whole != nullptr ? *part.whole : part;
    const std::uint64_t all_pairs = std::uint64_t{whole.left.size()} * whole.right.size();
    const auto too_large = [&](std::size_t size) {
      return size / 2 >= all_pairs || (size / 2 >= device_threads && size * part.team.size() > most_for_all_threads) ||
             device_sets::bytes(part.sets) + lane_count * lane::bytes(part, steps, size) > comfortable_;
    };
    std::size_t size = std::bit_ceil(4 * device_threads);
    while (size > least && too_large(size)) size /= 2;
    return size;
  }

  std::size_t capacity_ = 0;
  std::size_t comfortable_ = 0;
  std::size_t chunk_size_ = 0;
  std::size_t lane_bytes_ = 0;
};

}  // namespace ssjoin::detail::gpu
