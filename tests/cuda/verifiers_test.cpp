// Compiled once, then linked against the simulator and against the CUDA runtime.
#include <cuda_runtime_api.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <iostream>
#include <iterator>
#include <random>
#include <ssjoin/cuda_error.hpp>
#include <sstream>
#include <string>
#include <tuple>

#include "joins.hpp"
#include "support/catch.hpp"
#include "support/random_rows.hpp"

namespace cuda_tests {
namespace {

using support::error_of;
using support::has;
using support::rows;

/// Both the count and the pairs are right, and the device decided every one of them.
void check_on_device(trial plan, const support::matches& expected) {
  INFO(plan.kernel << ", " << plan.filter.name << ", " << plan.similarity << (plan.right ? ", two inputs" : ""));
  REQUIRE(!expected.empty());
  CHECK(plan.select() == expected);
  CHECK(plan.stats.candidates >= expected.size());
  CHECK(plan.stats.proven == 0);
  CHECK(plan.count() == expected.size());
  CHECK(plan.stats.candidates >= expected.size());
}

void check_kernels(trial plan, unsigned block) {
  const support::matches expected = plan.expected();
  for (const any_kernel& kernel : kernels_with(block)) {
    plan.kernel = kernel;
    check_on_device(plan, expected);
  }
}

support::matches streamed(trial plan) {
  support::matches found;
  plan.for_each([&](const ssjoin::match& pair) { return found.push_back(pair), true; });
  std::ranges::sort(found, {}, [](const ssjoin::match& pair) { return std::tuple(pair.left, pair.right); });
  return found;
}

TEST_CASE("each kernel agrees with the double loop, for each filter, measure and output") {
  const rows all = support::random_rows({36, 0, 14, 150}, 1);
  const auto [left, right] = support::split_in_two(all);
  for (const ssjoin::measure& similarity : support::all_measures(0.6, 5)) {
    for (trial plan : {trial{&all, nullptr, similarity}, trial{&left, &right, similarity}}) {
      const support::matches expected = plan.expected();
      for (const any_filter& filter : library_filters()) {
        for (const char name : {'a', 'b', 'c', '*'}) {
          plan.filter = filter;
          plan.kernel = {name, 32};
          check_on_device(plan, expected);
          CHECK(streamed(plan) == expected);
        }
      }
    }
  }
}

TEST_CASE("each kernel sums weights, of short sets and of those that outgrow shared memory") {
  const rows all = support::random_rows(GENERATE(support::shape{36, 0, 14, 150}, support::shape{9, 100, 700, 2000}), 1);
  const auto [left, right] = support::split_in_two(all);
  for (const ssjoin::measure& similarity : support::all_measures(all.size() > 9 ? 0.4 : 0.1, 20)) {
    for (trial plan : {trial{&all, nullptr, similarity}, trial{&left, &right, similarity, ragged_runs()}}) {
      plan.by_idf = true;
      check_kernels(plan, 32);
    }
  }
  for (const any_filter& filter : library_filters()) {
    trial plan{.left = &all, .similarity = ssjoin::cosine{0.3}, .filter = filter, .by_idf = true};
    check_on_device(plan, plan.expected());
    plan.kernel.device_memory = 100'000;
    check_on_device(plan, plan.expected());
  }
}

TEST_CASE("containment is of the left set, whichever set is the probe or the longer") {
  // Each set lies within the next, so most pairs match in one direction only.
  rows nested;
  for (std::uint32_t size = 4; size < 50; ++size) nested.push_back(sequence(size));
  const auto [left, right] = support::split_in_two(nested);
  const any_filter any_length{"every pair, even if too far apart in size", [](const auto& pairs, auto& context) {
                                context.produce(pairs.shorter().size(), [&](std::size_t task, ssjoin::sink& out) {
                                  const auto id = static_cast<ssjoin::set_id>(pairs.shorter().first + task);
                                  for (ssjoin::set_id other = pairs.partners(id).first; other < pairs.longer().last;
                                       ++other) {
                                    out.candidate(task % 2 == 0 ? id : other, task % 2 == 0 ? other : id);
                                  }
                                });
                              }};
  check_kernels({&nested, nullptr, ssjoin::containment{0.8}, any_length}, 32);
  check_kernels({&left, &right, ssjoin::containment{0.8}, any_length}, 32);
}

TEST_CASE("every block size takes long runs, short runs and a mixture") {
  const unsigned block = GENERATE(32U, 64U, 128U, 256U, 512U, 1024U);
  const rows few = support::random_rows({2, 5, 6, 12}, 2);
  const rows many = support::random_rows({block + 70, 6, 9, 12}, 3);
  for (const any_filter& filter : {every_pair(), ragged_runs()}) {
    trial plan{&few, &many, ssjoin::dice{0.6}, filter};
    const support::matches expected = plan.expected();
    for (const any_kernel& kernel : kernels_with(block)) {
      // A block of C takes one pair at a time, so its size and that of the runs do not interact.
      if (kernel.name == 'c' && block > 128) continue;
      plan.kernel = kernel;
      check_on_device(plan, expected);
    }
  }
}

TEST_CASE("sets around the size of a warp, a block and a piece of shared memory are right") {
  const unsigned block = GENERATE(32U, 64U, 128U, 256U, 512U, 1024U);
  std::mt19937 random(block);
  for (const unsigned limit : {32U, block, 4 * block, 8 * block, 16 * block}) {
    if (block > 256 && limit != 8 * block) continue;
    rows all;
    for (const unsigned size : {limit - 1, limit, limit + 1}) {
      support::row& tokens = all.emplace_back(sequence(limit + limit / 2));
      std::shuffle(tokens.begin(), tokens.end(), random);
      tokens.resize(size);
    }
    INFO("sizes around " << limit);
    check_kernels({&all, nullptr, ssjoin::jaccard{0.25}}, block);
  }
}

TEST_CASE("a probe of several pieces is shared by a block whose threads finish at different pieces") {
  constexpr std::uint32_t size = 800;
  const rows probe{sequence(size)};
  rows others;
  for (std::uint32_t missing = 0; missing < 40; ++missing) others.push_back(sequence(size + missing, 19 * missing));
  const auto threshold = GENERATE(0.05, 0.5, 0.9);
  check_kernels({&probe, &others, ssjoin::jaccard{threshold}}, 32);
}

TEST_CASE("a match that straddles a diagonal or a piece counts once") {
  // In a pair of equal sets, every cut after an odd number of steps splits a match. Extra tokens shift the cuts.
  const unsigned block = GENERATE(32U, 128U);
  for (const unsigned size : {1U, 2U, block / 2, block / 2 + 1, 3 * block / 2, 4 * block, 4 * block + 1, 9 * block}) {
    const rows all{sequence(size), sequence(size), sequence(size + 1), sequence(size + 3)};
    INFO("size " << size);
    trial plan{&all, nullptr, ssjoin::overlap{size}, every_pair(), {'c', block}};
    check_on_device(plan, plan.expected());
    plan.similarity = ssjoin::overlap{size + 1};
    CHECK(plan.count() == 1);
  }
}

TEST_CASE("the device decides a pair on the threshold as the host does") {
  const rows all{sequence(19),      sequence(19, 1),   sequence(31, 100),
                 sequence(32, 103), sequence(50, 200), sequence(50, 210)};
  constexpr std::uint64_t huge = std::uint64_t{1} << 59;
  const auto around = [](std::uint64_t tenths, int nudge) {
    return ssjoin::fraction{tenths * (huge / 2) + static_cast<std::uint64_t>(nudge), 5 * huge};
  };
  for (const any_kernel& kernel : kernels_with(32)) {
    const auto count = [&](const ssjoin::measure& similarity) {
      return trial{&all, nullptr, similarity, every_pair(), kernel}.count();
    };
    INFO(kernel);
    CHECK(count(ssjoin::jaccard{0.9}) == 1);
    CHECK(count(ssjoin::jaccard{0.8}) == 2);
    // These need all 128 bits of the products, and cosine all 192.
    CHECK(count(ssjoin::jaccard{around(9, -1)}) == 1);
    CHECK(count(ssjoin::jaccard{around(9, 1)}) == 0);
    CHECK(count(ssjoin::cosine{around(8, -1)}) == 3);
    CHECK(count(ssjoin::cosine{0.8}) == 3);
    CHECK(count(ssjoin::cosine{around(8, 1)}) == 2);
  }
}

TEST_CASE("the pairs do not depend on the chunk size or the threads") {
  const rows all = support::random_rows({18, 3, 9, 25}, 4);
  trial plan{&all};
  plan.settings.chunk_size = GENERATE(1U, 7U, 33U, 1U << 20);
  plan.settings.threads = plan.settings.chunk_size == 7 ? 4 : 1;
  check_kernels(plan, 32);
}

TEST_CASE("ragged runs are right in chunks that give a thread or a block several candidates") {
  const rows all = support::random_rows({190, 2, 3, 12}, 9);
  trial plan{&all, nullptr, ssjoin::overlap{1}, ragged_runs()};
  plan.settings = {.threads = 1, .chunk_size = GENERATE(7000U, 1U << 15)};
  const support::matches expected = plan.expected();
  for (const any_kernel& kernel : kernels_with(32)) {
    plan.kernel = kernel;
    CHECK((plan.select() == expected));
  }
}

TEST_CASE("one probe with very many candidates is right") {
  // Enough for CUB's reduction and compaction to take several blocks.
  const rows probe{{0, 1}};
  rows others;
  for (std::uint32_t at = 0; at < 70'000; ++at) others.push_back({at % 3, 3 + at % 1000});
  trial plan{&probe, &others, ssjoin::overlap{1}};
  const support::matches expected = plan.expected();
  for (const char name : {'a', 'b'}) {
    plan.kernel = {name, 64};
    check_on_device(plan, expected);
  }
  plan.kernel = {'c', 32};
  CHECK(plan.count() == expected.size());
}

TEST_CASE("a giant set, beside a near copy and many short sets, is right") {
  rows all = support::random_rows({30, 1, 8, 20}, 5);
  trial plan{&all, nullptr, ssjoin::jaccard{0.9}, library_filters()[1]};
  support::matches expected = plan.expected();
  expected.push_back({all.size(), all.size() + 1, 1'999'000.0 / 2'001'000});
  all.push_back(sequence(2'000'000));
  all.push_back(sequence(2'000'000, 1000));
  for (const any_kernel& kernel : kernels_with(32)) {
    plan.kernel = kernel;
    CHECK(plan.select() == expected);
  }
}

TEST_CASE("empty inputs and empty sets give no pairs") {
  for (const rows& all : {rows{}, rows{{}, {}}, rows{{1}, {2}, {}}}) {
    const any_filter even_empty_sets{"all", [](const ssjoin::pass& pairs, ssjoin::filter_context& context) {
                                       context.produce(1, [&](std::size_t, ssjoin::sink& out) {
                                         for (ssjoin::set_id id = 1; id < pairs.sets().size(); ++id)
                                           out.candidate(0, id);
                                       });
                                     }};
    for (const any_kernel& kernel : kernels_with(64)) {
      trial plan{&all, nullptr, ssjoin::containment{0.1}, even_empty_sets, kernel};
      CHECK(plan.select().empty());
      CHECK(plan.count() == 0);
    }
  }
}

TEST_CASE("proven pairs skip the device, and candidates are timed on it") {
  const rows all = support::random_rows({60, 3, 9, 25}, 6);
  trial plan{&all};
  CHECK(plan.select() == plan.expected());
  CHECK(plan.stats.kernel_seconds > 0);
  CHECK(plan.stats.copy_seconds > 0);
  plan.filter = proving_filter();
  CHECK(plan.select() == plan.expected());
  CHECK(plan.stats.candidates == 0);
  CHECK(plan.stats.kernel_seconds == 0);
}

TEST_CASE("a budget shrinks the chunks, and one that is too small is named") {
  const rows all = support::random_rows({120, 3, 6, 25}, 7);
  trial plan{&all};
  plan.kernel.device_memory = 60'000;
  check_on_device(plan, plan.expected());
  plan.settings.chunk_size = 100'000;
  CHECK(has(error_of<ssjoin::cuda_error>([&] { return plan.count(); }),
            "chunks of 100000 candidates), but the budget is 60000"));
  plan.settings.chunk_size = 0;
  plan.kernel.device_memory = 1000;
  CHECK(has(error_of<ssjoin::cuda_error>([&] { return plan.count(); }), "too little device memory"));
}

TEST_CASE("a device that does not exist is refused") {
  const rows all{{1}, {1}};
  trial plan{&all};
  plan.kernel.device = GENERATE(-1, 1000);
  CHECK(has(error_of<std::invalid_argument>([&] { return plan.count(); }), "but must be from 0 to"));
}

TEST_CASE("a slice of real data on standard input is right", "[.real_data]") {
  rows all;
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream tokens(line);
    all.emplace_back(std::istream_iterator<std::uint32_t>(tokens), std::istream_iterator<std::uint32_t>());
  }
  trial plan{&all, nullptr, ssjoin::jaccard{0.6}, library_filters()[1]};
  const support::matches expected = plan.expected();
  for (const char name : {'a', 'b', 'c', '*'}) {
    plan.kernel = {name, 32};
    check_on_device(plan, expected);
  }
}

TEST_CASE("there is a GPU, or the tests are skipped", "[.find_gpu]") {
  int count = 0;
  if (const cudaError_t status = cudaGetDeviceCount(&count); status != cudaSuccess) {
    std::cout << "skipped: no GPU (" << cudaGetErrorName(status) << ")" << std::endl;  // NOLINT(performance-avoid-endl)
    std::_Exit(77);
  }
  CHECK(count > 0);
}

TEST_CASE("with no driver or no visible device, a join throws and says so", "[.no_gpu]") {
  const rows all{{1}, {1}};
  const std::string message = error_of<ssjoin::cuda_error>([&] { return trial{&all}.count(); });
  INFO(message);
  CHECK(has(message, "could not find a GPU"));
  CHECK(
      (has(message, "no NVIDIA driver") || has(message, "cudaErrorNoDevice") || has(message, "cudaErrorStubLibrary")));
}

}  // namespace
}  // namespace cuda_tests
