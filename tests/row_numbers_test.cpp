#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <random>
#include <ssjoin/row_numbers.hpp>

#include "support/catch.hpp"
#include "support/heap.hpp"

namespace row_numbers_test {

TEST_CASE("row numbers are those of a vector, and keep to their capacity") {
  const std::size_t rows = GENERATE(0U, 1U, 128U, 129U, 20'000U);
  const std::uint64_t capacity = GENERATE(0U, 5000U, 160'000U);
  CAPTURE(rows, capacity);
  std::vector<std::uint64_t> expected(rows);
  for (std::size_t row = 0; row < rows; ++row) expected[row] = 7 + 3 * row;
  ssjoin::row_numbers numbers;
  std::size_t wrong = 0;
  const std::int64_t peak = support::heap::peak_of([&] {
    numbers = ssjoin::row_numbers(rows, 7, 3, capacity, {});
    std::mt19937_64 random(rows);
    for (std::size_t turn = 0; turn < rows; ++turn) {
      const std::size_t written = random() % rows;
      numbers.set(written, expected[written] = random());
      const std::size_t read = random() % rows;
      wrong += numbers[read] != expected[read] ? 1U : 0U;
    }
  });
  CHECK(wrong == 0);
  CHECK(peak <= static_cast<std::int64_t>(capacity) + 2000);
  CHECK(numbers.size() == rows);
  const std::vector<std::uint64_t> all = std::move(numbers).to_vector();
  CHECK(all == expected);
}

}  // namespace row_numbers_test
