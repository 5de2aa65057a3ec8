#include <sys/resource.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <random>
#include <ssjoin/detail/basics/machine.hpp>
#include <ssjoin/thread_team.hpp>
#include <ssjoin/version.hpp>

#include "support/catch.hpp"

namespace machine_test {

/// A folder that stands for the root of the file system.
struct mock_root {
  std::filesystem::path path =
      std::filesystem::temp_directory_path() / ("ssjoin-root-" + std::to_string(std::random_device{}()));

  ~mock_root() { std::filesystem::remove_all(path); }

  void write(const std::string& name, const std::string& text) const {
    std::filesystem::create_directories((path / name).parent_path());
    std::ofstream(path / name) << text;
  }
  [[nodiscard]] ssjoin::detail::cpu_quota quota() const { return ssjoin::detail::read_cpu_quota(path); }
};

TEST_CASE_METHOD(mock_root, "the CPU quota is the tightest from the process's group up, in version 2") {
  CHECK(quota().cores == SIZE_MAX);
  write("proc/self/cgroup", "0::/jobs/17/step\n");
  write("sys/fs/cgroup/jobs/17/step/cpu.max", "max 100000\n");
  write("sys/fs/cgroup/jobs/18/cpu.max", "100000 100000\n");
  CHECK(quota().cores == SIZE_MAX);
  write("sys/fs/cgroup/cpu.max", "800000 100000\n");
  CHECK(quota().cores == 8);
  const std::uint64_t root_group = quota().group;
  write("sys/fs/cgroup/jobs/17/cpu.max", "250000 100000\n");
  CHECK(quota().cores == 3);
  CHECK(quota().group != root_group);
  write("sys/fs/cgroup/jobs/17/step/cpu.max", "600000 100000\n");
  CHECK(quota().cores == 3);
}

TEST_CASE_METHOD(mock_root, "the CPU quota is read in version 1, also where a container sees only its own group") {
  write("proc/self/cgroup", "5:cpuset:/other\n4:cpu,cpuacct:/docker/a:b\n0::/\n");
  for (const std::string folder : {"", "other/", "docker/a:b/"}) {
    write("sys/fs/cgroup/cpu/" + folder + "cpu.cfs_period_us", "100000\n");
  }
  write("sys/fs/cgroup/cpu/other/cpu.cfs_quota_us", "100000\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
  CHECK(quota().cores == SIZE_MAX);
  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "400000\n");
  CHECK(quota().cores == 4);
  write("sys/fs/cgroup/cpu/docker/a:b/cpu.cfs_quota_us", "200000\n");
  CHECK(quota().cores == 2);
}

TEST_CASE_METHOD(mock_root, "cached pages of files count as free memory") {
  write("proc/meminfo", "MemTotal: 9000 kB\nMemFree: 10 kB\nMemAvailable: 8000 kB\n");
  CHECK(ssjoin::detail::available_memory(path) == 8'192'000);
  SECTION("in version 2") {
    write("proc/self/cgroup", "0::/job/step\n");
    write("sys/fs/cgroup/job/step/memory.max", "max\n");
    write("sys/fs/cgroup/job/memory.max", "1000\n");
    write("sys/fs/cgroup/job/memory.current", "990\n");
    write("sys/fs/cgroup/job/memory.stat", "anon 200\nfile 790\nshmem 90\ninactive_file 100\nactive_file 600\n");
  }
  SECTION("in version 1") {
    write("proc/self/cgroup", "7:memory:/job\n");
    write("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "1000\n");
    write("sys/fs/cgroup/memory/job/memory.usage_in_bytes", "990\n");
    write("sys/fs/cgroup/memory/job/memory.stat", "active_file 1\ntotal_inactive_file 100\ntotal_active_file 600\n");
  }
  CHECK(ssjoin::detail::available_memory(path) == 710);
}

TEST_CASE_METHOD(mock_root, "what ulimit -v and -d leave counts as a limit") {
  const bool data = GENERATE(false, true);
  const auto resource = data ? RLIMIT_DATA : RLIMIT_AS;
  rlimit before{};
  REQUIRE(getrlimit(resource, &before) == 0);
  // Too high to hinder a sanitizer.
  const rlim_t kilobytes = std::min(before.rlim_cur, rlim_t{1} << 50) / 1024;
  write("proc/meminfo", "MemAvailable: 8000 kB\n");
  write("proc/self/status", std::string(data ? "VmData:" : "VmSize:") + " " + std::to_string(kilobytes - 3) + " kB\n");
  const rlimit lowered{kilobytes * 1024, before.rlim_max};
  REQUIRE(setrlimit(resource, &lowered) == 0);
  CHECK(ssjoin::detail::available_memory(path) == 3072);
  setrlimit(resource, &before);
}

#ifdef __linux__
TEST_CASE("the default team has only the cores that the process may use") {
  cpu_set_t before;
  cpu_set_t one{};
  REQUIRE(sched_getaffinity(0, sizeof before, &before) == 0);
  CPU_SET(static_cast<std::size_t>(sched_getcpu()), &one);
  REQUIRE(sched_setaffinity(0, sizeof one, &one) == 0);
  CHECK(ssjoin::thread_team().size() == 1);
  sched_setaffinity(0, sizeof before, &before);
}
#endif

TEST_CASE("an unknown instruction set is named") {
  const std::string before(ssjoin::instruction_set());
  setenv("SSJOIN_ISA", "sse9", 1);
  const std::string error = support::error_of<std::invalid_argument>(ssjoin::instruction_set);
  setenv("SSJOIN_ISA", before.c_str(), 1);
  CHECK(error == "SSJOIN_ISA is \"sse9\", but must be portable, avx2, avx512 or neon");
}

}  // namespace machine_test
