#include <random>

#include "support/catch.hpp"
#include "support/checks.hpp"

namespace cpu_test {

using namespace support;

TEST_CASE("the intersection is exact between its bounds, and on the right side beyond them", "[vectors]") {
  const ssjoin::detail::kernel_table& kernels = ssjoin::detail::choose_kernels();
  std::mt19937 random(1);
  const auto draw = [&](std::size_t size, std::size_t universe) {
    row pool = run_of(0xFFFF'0000 - static_cast<std::uint32_t>(universe), 0xFFFF'0000);
    row set;
    std::ranges::sample(pool, std::back_inserter(set), static_cast<std::ptrdiff_t>(size), random);
    // What lies after a set must never count, so it is made to look like a match.
    set.insert(set.end(), ssjoin::detail::overread, pool.back());
    return set;
  };
  for (const std::size_t a_size : {0U, 1U, 3U, 4U, 5U, 7U, 8U, 9U, 15U, 16U, 17U, 33U, 100U}) {
    for (const std::size_t b_size : {0U, 1U, 4U, 8U, 15U, 16U, 17U, 31U, 32U, 33U, 100U, 600U, 4000U}) {
      for (const std::size_t sparseness : {1U, 2U, 5U}) {
        const std::size_t universe = std::max(a_size, b_size) * sparseness + 1;
        const row a = draw(a_size, universe);
        const row b = draw(b_size, universe);
        const auto common = static_cast<std::uint32_t>(common_tokens({a.data(), &a[a_size]}, {b.data(), &b[b_size]}));
        const auto overlap = [&](std::uint32_t least, std::uint32_t enough) {
          return kernels.overlap({a.data(), a_size}, {b.data(), b_size}, least, enough);
        };
        CAPTURE(a_size, b_size, sparseness);
        CHECK(overlap(common, ~0U) == common);
        CHECK(overlap(common + 1, common + 1) <= common);
        CHECK(overlap(common / 2, common / 2) >= common / 2);
      }
    }
  }
}

}  // namespace cpu_test
