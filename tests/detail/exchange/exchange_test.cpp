#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include <ssjoin/detail/exchange/exchange_writer.hpp>

#include "support/catch.hpp"
#include "support/heap.hpp"

namespace exchange_test {

using namespace ssjoin::detail;

TEST_CASE("a bucket whose list of runs is stored gives them all back, and takes no memory for them") {
  constexpr std::uint64_t runs = 20'000;
  const auto peak_with = [](run_list lists) {
    ssjoin::communicator alone;
    workspace space(alone, ssjoin::memory_limit::none(), {}, {.exchange_bytes = 0});
    exchange store(space, 2, lists);
    const std::int64_t peak = support::heap::peak_of([&] {
      for (std::uint64_t run = 0; run < runs; ++run) store.append(0, run % 2, bytes_of(run), run);
    });
    std::vector<std::uint64_t> values;
    store.for_each<std::uint64_t>(1, [&](std::uint64_t value) { values.push_back(value); });
    std::vector<std::uint64_t> tags;
    store.for_each_run(1, [&](const bucket_run& run) { tags.push_back(run.tag); });
    CHECK(tags == values);
    std::ranges::sort(values);
    std::vector<std::uint64_t> odd;
    for (std::uint64_t run = 1; run < runs; run += 2) odd.push_back(run);
    CHECK(values == odd);

    store.drop(1);
    CHECK(std::pair(store.bytes(0), store.bytes(1)) == std::pair<std::uint64_t, std::uint64_t>(runs / 2 * 8, 0));
    return peak;
  };
  CHECK(50 * peak_with(run_list::stored) < peak_with(run_list::in_memory));
}

}  // namespace exchange_test
