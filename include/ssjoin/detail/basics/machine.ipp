#pragma once

#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <fstream>
#include <numeric>
#include <optional>
#include <ssjoin/detail/basics/machine.hpp>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

namespace ssjoin::detail {

/// The number after the word `key` in a file of such lines, or with no key the file's first word if it is a number.
[[gnu::cold]] inline std::optional<std::uint64_t> number_in_file(const std::string& path, std::string_view key = {}) {
  std::ifstream file(path);
  for (std::string word; !key.empty() && file >> word && word != key;) continue;
  std::int64_t value = 0;
  return file >> value && value >= 0 ? std::optional<std::uint64_t>(value) : std::nullopt;
}

/// The folders of the process's control group and of those above it. An empty `controller` stands for version 2.
[[gnu::cold]] inline std::vector<std::string> control_groups(const std::string& root, const std::string& controller) {
  std::string group;
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {  // Such as "4:cpu,cpuacct:/jobs/17".
    const std::size_t first = line.find(':') + 1;
    const std::size_t last = line.find(':', first);
    if (last == std::string::npos) continue;
    const std::string controllers = std::string(1, ',').append(line, first, last - first).append(1, ',');
    if (controllers.find("," + controller + ",") != std::string::npos) group = line.substr(last + 1);
  }
  const std::string mount = root + "/sys/fs/cgroup/" + controller;
  std::vector<std::string> folders;
  for (;; group.resize(group.rfind('/'))) {
    folders.push_back(mount + group + "/");
    if (!group.starts_with('/')) return folders;
  }
}

[[gnu::cold]] SSJOIN_CORE cpu_quota read_cpu_quota(const std::string& root) {
  cpu_quota tightest;
  for (const char* controller : {"", "cpu"}) {
    for (const std::string& folder : control_groups(root, controller)) {
      std::uint64_t quota = 0;
      std::uint64_t period = 0;
      if (!(std::ifstream(folder + "cpu.max") >> quota >> period)) {
        quota = number_in_file(folder + "cpu.cfs_quota_us").value_or(0);
        period = number_in_file(folder + "cpu.cfs_period_us").value_or(0);
      }
      // Of equal quotas the higher group's is taken, since more processes may share it.
      if (quota == 0 || period == 0 || divide_up(quota, period) > tightest.cores) continue;
      struct stat node{};
      stat(folder.c_str(), &node);
      tightest = {divide_up(quota, period), node.st_ino};
    }
  }
  return tightest;
}

[[gnu::cold]] SSJOIN_CORE std::vector<std::size_t> allowed_cores() {
  std::vector<std::size_t> cores;
#ifdef __linux__
  if (cpu_set_t allowed; sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    const auto count = static_cast<std::size_t>(CPU_COUNT(&allowed));
    for (std::size_t core = 0; cores.size() < count; ++core) {
      if (CPU_ISSET(core, &allowed)) cores.push_back(core);
    }
    return cores;
  }
#endif
  cores.resize(std::max(std::thread::hardware_concurrency(), 1U));
  std::iota(cores.begin(), cores.end(), 0);
  return cores;
}

SSJOIN_CORE std::size_t usable_cores() {
  static const std::size_t quota = read_cpu_quota().cores;
  return std::min(allowed_cores().size(), quota);
}

SSJOIN_CORE std::uint64_t available_memory(const std::string& root) {
  const auto kilobytes = number_in_file(root + "/proc/meminfo", "MemAvailable:");
  auto bytes =
      kilobytes ? *kilobytes * 1024 : static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));

  const auto heed = [&](const char* controller, const char* limit_file, const char* usage_file,
                        const std::string& all) {
    for (const std::string& folder : control_groups(root, controller)) {
      const auto limit = number_in_file(folder + limit_file);
      if (!limit || *limit >> 60 != 0) continue;  // Version 1 writes a huge number for none.
      // The system drops cached pages of files, read lately or not, before it kills.
      std::uint64_t usage = number_in_file(folder + usage_file).value_or(0);
      for (const char* cache : {"active_file", "inactive_file"}) {
        usage -= std::min(usage, number_in_file(folder + "memory.stat", all + cache).value_or(0));
      }
      bytes = std::min(bytes, *limit - std::min(*limit, usage));
    }
  };
  heed("", "memory.max", "memory.current", "");
  heed("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_");

  const auto heed_ulimit = [&](auto resource, const char* in_use) {
    rlimit own{};
    if (getrlimit(resource, &own) != 0 || own.rlim_cur == RLIM_INFINITY) return;
    const std::uint64_t limit = own.rlim_cur;
    const std::uint64_t usage = number_in_file(root + "/proc/self/status", in_use).value_or(0) * 1024;
    bytes = std::min(bytes, limit - std::min(limit, usage));
  };
  heed_ulimit(RLIMIT_AS, "VmSize:");
  heed_ulimit(RLIMIT_DATA, "VmData:");
  return bytes;
}

}  // namespace ssjoin::detail
