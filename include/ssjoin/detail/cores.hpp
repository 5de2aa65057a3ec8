#pragma once

#include <algorithm>
#include <cstddef>
#include <fstream>
#include <limits>
#include <ssjoin/detail/compiler.hpp>
#include <string>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif

namespace ssjoin::detail {

/// The cores that a container's CPU quota amounts to, given the folder of its control group (version 2 or 1).
inline std::size_t cores_in_quota(const std::string& folder) {
  long long quota = 0;
  long long period = 0;
  if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
    std::ifstream(folder + "/cpu/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu/cpu.cfs_period_us") >> period;
  }
  if (quota <= 0 || period <= 0) return std::numeric_limits<std::size_t>::max();
  return divide_up(static_cast<std::size_t>(quota), static_cast<std::size_t>(period));
}

inline std::size_t usable_cores() {
#ifdef __linux__
  static const std::size_t quota = cores_in_quota("/sys/fs/cgroup");
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    return std::min(static_cast<std::size_t>(CPU_COUNT(&allowed)), quota);
  }
#endif
  return std::max(std::thread::hardware_concurrency(), 1U);
}

}  // namespace ssjoin::detail
