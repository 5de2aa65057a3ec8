#include <cstdint>
#include <ssjoin/ssjoin.hpp>
#include <vector>

using rows = std::vector<std::vector<std::uint32_t>>;

std::vector<ssjoin::match> default_join_by_nvcc(const rows& sets, const ssjoin::options& settings) {
  return ssjoin::self_join(sets, ssjoin::jaccard{0.8}, settings);
}

std::uint64_t count_on_gpu(const rows& sets, const ssjoin::options& settings) {
  using on_gpu = ssjoin::joiner<ssjoin::filter::ppjoin, ssjoin::verifier::kernel_c<128>, ssjoin::output::count>;
  return on_gpu{}.self_join(sets, ssjoin::jaccard{0.8}, settings);
}
