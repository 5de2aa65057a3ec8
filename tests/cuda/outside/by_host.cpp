// Whichever file comes first in the link, the default join stays on the CPU and the GPU's join on the GPU.
#include <cstdint>
#include <iostream>
#include <ssjoin/ssjoin.hpp>
#include <vector>

using rows = std::vector<std::vector<std::uint32_t>>;

std::vector<ssjoin::match> default_join_by_nvcc(const rows& sets, const ssjoin::options& settings);
std::uint64_t count_on_gpu(const rows& sets, const ssjoin::options& settings);

int main() {
  const rows sets{{1, 2, 3, 4, 5}, {7, 8}, {1, 2, 3, 4}, {1, 2, 3, 9}};
  const std::vector<ssjoin::match> expected{{0, 2, 0.8}};
  ssjoin::statistics stats;
  const ssjoin::options settings{.stats = &stats};
  const bool by_host = ssjoin::self_join(sets, ssjoin::jaccard{0.8}, settings) == expected && stats.kernel_seconds == 0;
  const bool by_nvcc = default_join_by_nvcc(sets, settings) == expected && stats.kernel_seconds == 0;
  const bool on_gpu = count_on_gpu(sets, settings) == 1 && stats.kernel_seconds > 0;
  std::cout << std::boolalpha << "host: " << by_host << ", nvcc: " << by_nvcc << ", GPU: " << on_gpu << '\n';
  return by_host && by_nvcc && on_gpu ? 0 : 1;
}
