#include <atomic>
#include <ssjoin/detail/pipeline/chunk_queue.hpp>
#include <thread>
#include <vector>

#include "support/catch.hpp"

namespace chunk_queue_test {

using ssjoin::detail::chunk_queue;

TEST_CASE("the queue is first in, first out, lap after lap") {
  const std::uint32_t capacity = GENERATE(1U, 3U, 8U);
  chunk_queue queue(capacity);
  for (std::uint32_t lap = 0; lap < 20; ++lap) {
    for (std::uint32_t at = 0; at < capacity; ++at) queue.push((at + lap) % capacity);
    for (std::uint32_t at = 0; at < capacity; ++at) REQUIRE(queue.try_pop() == (at + lap) % capacity);
    REQUIRE(!queue.try_pop());
  }
}

TEST_CASE("more threads than cores lose and repeat nothing", "[threads]") {
  // Plain memory goes round with the numbers, so TSan sees any hand-over that is not ordered.
  const std::uint32_t capacity = GENERATE(1U, 5U);
  const unsigned producers = std::min(std::thread::hardware_concurrency(), 16U) + 2;
  constexpr std::size_t each = 2000;
  chunk_queue empty(capacity);
  chunk_queue filled(capacity);
  std::vector<std::size_t> payload(capacity);
  std::vector<int> received(producers * each);
  std::atomic<unsigned> producing = producers;
  for (std::uint32_t number = 0; number < capacity; ++number) empty.push(number);
  std::vector<std::jthread> threads;
  for (unsigned producer = 0; producer < producers; ++producer) {
    threads.emplace_back([&, producer] {
      for (std::size_t item = 0; item < each; ++item) {
        const std::uint32_t number = empty.pop([] { return false; }).value_or(capacity);
        payload.at(number) = producer * each + item;
        filled.push(number);
      }
      if (--producing == 0) filled.wake_all();
    });
    threads.emplace_back([&] {
      while (const auto number = filled.pop([&] { return producing == 0; })) {
        ++received[payload[*number]];
        empty.push(*number);
      }
    });
  }
  threads.clear();
  CHECK(std::ranges::count(received, 1) == static_cast<std::ptrdiff_t>(received.size()));
}

}  // namespace chunk_queue_test
