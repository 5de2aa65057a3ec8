#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <random>
#include <ssjoin/thread_team.hpp>
#include <ssjoin/version.hpp>

#include "support/catch.hpp"

namespace machine_test {

TEST_CASE("a container's CPU quota is read from either version of control groups") {
  const auto folder =
      std::filesystem::temp_directory_path() / ("ssjoin-quota-" + std::to_string(std::random_device{}()));
  std::filesystem::create_directories(folder / "cpu");
  std::ofstream(folder / "cpu.max") << "max 100000\n";
  CHECK(ssjoin::detail::cores_in_quota(folder) == SIZE_MAX);
  std::ofstream(folder / "cpu/cpu.cfs_quota_us") << "400000\n";
  std::ofstream(folder / "cpu/cpu.cfs_period_us") << "100000\n";
  CHECK(ssjoin::detail::cores_in_quota(folder) == 4);
  std::ofstream(folder / "cpu.max") << "150000 100000\n";
  CHECK(ssjoin::detail::cores_in_quota(folder) == 2);
  std::filesystem::remove_all(folder);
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
