#include <atomic>
#include <thread>

#include "support/catch.hpp"
#include "support/checks.hpp"

namespace for_each_test {

using namespace support;

TEST_CASE("the callback never runs twice at once, and can end the join", "[threads]") {
  const rows all(700, {1, 2, 3});
  for (const any_filter& filter : every_filter()) {
    CAPTURE(filter.name);
    std::atomic<int> inside = 0;
    std::atomic<bool> overlapped = false;
    int calls = 0;
    std::uint64_t seen = 0;
    const stream callback{[&](std::span<const ssjoin::match> batch) {
      if (++inside != 1) overlapped = true;
      std::this_thread::yield();
      seen += batch.size();
      --inside;
      return ++calls < 10;
    }};
    const auto end = streaming{filter, {}, callback}.self_join(all, ssjoin::jaccard{1}, {.threads = 7});
    CHECK(!overlapped);
    CHECK(calls == 10);
    CHECK(!end.finished);
    CHECK(end.pairs == seen);
  }
}

TEST_CASE("an exception from the callback reaches the caller, and it is not called again", "[threads]") {
  for (const any_filter& filter : every_filter()) {
    int calls = 0;
    const stream callback{
        [&](std::span<const ssjoin::match>) { return ++calls < 3 ? true : throw std::range_error("full"); }};
    const streaming joiner{filter, {}, callback};
    CHECK(error_of<std::range_error>(
              [&] { return joiner.self_join(rows(500, {1}), ssjoin::jaccard{1}, {.threads = 7}); }) == "full");
    CHECK(calls == 3);
  }
}

}  // namespace for_each_test
