#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "fault.hpp"
#include "ptx.hpp"

namespace gpu_sim {

/// When a thread touched memory, counted in the barriers that its block and its warp had passed.
struct moment {
  std::uint32_t thread = 0;
  std::uint32_t block_phase = 0;  ///< From 1, so that the default is before everything.
  std::uint32_t warp_phase = 0;

  [[nodiscard]] bool same_warp(const moment& other) const { return thread / warp_size == other.thread / warp_size; }

  [[nodiscard]] bool precedes(const moment& now) const {
    return block_phase != now.block_phase || thread == now.thread || (same_warp(now) && warp_phase != now.warp_phase);
  }
};

/// Finds two threads that touch a byte of one shared array, at least one to write, with no barrier between them.
/// That does not depend on the order in which they happened to run.
class race_detector {
 public:
  explicit race_detector(std::size_t size) : bytes_(size) {}

  void read(std::uint64_t offset, std::size_t count, const moment& now) {
    for (std::size_t at = offset; at < offset + count && at < bytes_.size(); ++at) {
      history& past = bytes_[at];
      require_order(past.write, now);
      // Of the earlier readers, one in another warp is the best to keep: no warp barrier can order it.
      const bool keep = past.older_read.block_phase == now.block_phase && !past.older_read.same_warp(now);
      if (!keep && !past.read.precedes(now)) past.older_read = past.read;
      past.read = now;
    }
  }

  void write(std::uint64_t offset, std::size_t count, const moment& now) {
    for (std::size_t at = offset; at < offset + count && at < bytes_.size(); ++at) {
      history& past = bytes_[at];
      for (const moment* earlier : {&past.write, &past.read, &past.older_read}) require_order(*earlier, now);
      past.write = now;
    }
  }

 private:
  struct history {
    moment write, read, older_read;
  };

  static void require_order(const moment& earlier, const moment& now) {
    if (!earlier.precedes(now))
      throw kernel_fault("a shared-memory race with thread " + std::to_string(earlier.thread));
  }

  std::vector<history> bytes_;
};

}  // namespace gpu_sim
