// What this process may use of its machine.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <ssjoin/detail/basics/compiler.hpp>
#include <string>
#include <vector>

namespace ssjoin::detail {

struct cpu_quota {
  std::size_t cores = std::numeric_limits<std::size_t>::max();
  /// Tells control groups apart, even where each container sees its own as the root. 0 if there is no quota.
  std::uint64_t group = 0;
};

/// The tightest quota of the process's control group and those above it. Tests put `root` before every path.
SSJOIN_CORE cpu_quota read_cpu_quota(const std::string& root = {});

/// The numbers of the cores that the scheduler lets this thread run on.
SSJOIN_CORE std::vector<std::size_t> allowed_cores();

SSJOIN_CORE std::size_t usable_cores();

/// The bytes that the process can still take before the system or its control group would kill it, or `ulimit -v` or
/// `-d` would refuse it more.
SSJOIN_CORE std::uint64_t available_memory(const std::string& root = {});

}  // namespace ssjoin::detail

#ifndef SSJOIN_COMPILED
#include <ssjoin/detail/basics/machine.ipp>
#endif
