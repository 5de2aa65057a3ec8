#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/heap.hpp"
#include "support/random_rows.hpp"

namespace memory_test {

using namespace support;

TEST_CASE("a failure of any one allocation reaches the caller and leaks nothing", "[threads]") {
  const rows all = random_rows({60, 1, 10, 40}, 1);
  const ssjoin::jaccard similarity{0.5};
  const matches expected = expected_self_join(all, similarity);
  for (const any_filter& filter : every_filter()) {
    CAPTURE(filter.name);
    const selecting joiner{filter};
    const auto run = [&] { return joiner.self_join(all, similarity, {.threads = 3, .chunk_size = 16}); };
    REQUIRE(run() == expected);
    std::int64_t failures = 0;
    for (bool reached = true; reached; ++failures) {
      const std::int64_t before = heap::bytes;
      bool thrown = false;
      bool right = false;
      heap::until_failure = failures;
      try {
        right = run() == expected;
      } catch (const std::bad_alloc&) {
        thrown = true;
      }
      reached = heap::until_failure.exchange(-1) < 0;
      const std::int64_t after = heap::bytes;
      REQUIRE((reached ? thrown : right));
      REQUIRE(after == before);
    }
    CHECK(failures > 20);
  }
}

TEST_CASE("counting and streaming need no memory for the candidates or the pairs") {
  // Even four bytes for each of these pairs would be twice the allowance. The threads' own buffers take up to 4 MB.
  const rows all(3000, {1, 2, 3});
  constexpr std::uint64_t pairs = 3000 * 2999 / 2;
  constexpr std::int64_t allowance = 2 * pairs;
  const stream discard{[](std::span<const ssjoin::match>) { return true; }};
  for (const any_filter& filter : every_filter()) {
    CAPTURE(filter.name);
    CHECK(heap::peak_of([&] {
            CHECK(counting{filter}.self_join(all, ssjoin::jaccard{0.5}, {.threads = 2}) == pairs);
          }) < allowance);
    const streaming joiner{filter, {}, discard};
    CHECK(heap::peak_of([&] { CHECK(joiner.self_join(all, ssjoin::jaccard{0.5}, {.threads = 2}).pairs == pairs); }) <
          allowance);
  }
}

}  // namespace memory_test
