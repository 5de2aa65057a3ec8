// The ranks that run a test. All run every test, so a test uses CHECK: REQUIRE on one rank would strand the others.
#pragma once

#include <mpi.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "support/catch.hpp"
#include "support/reference.hpp"

namespace mpi_tests {

struct session {
  session() {
    int level = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &level);
    MPI_Comm_rank(all, &rank);
    MPI_Comm_size(all, &size);
  }
  ~session() { MPI_Finalize(); }

  [[nodiscard]] bool last() const noexcept { return rank == size - 1; }

  MPI_Comm all = MPI_COMM_WORLD;
  int rank = 0;
  int size = 0;
};

inline const session& world() {
  static const session only;
  return only;
}

enum class layout : std::uint8_t { even, all_on_last, first_empty_and_skewed };

/// The rows that this rank passes.
template <class Row>
std::vector<Row> own_part(const std::vector<Row>& rows, layout how = layout::even) {
  const auto start = [&](int rank) -> std::ptrdiff_t {
    if (rank == world().size) return std::ssize(rows);
    if (how == layout::even) return std::ssize(rows) * rank / world().size;
    return how == layout::all_on_last || rank < 2 ? 0 : std::ssize(rows) - (std::ssize(rows) >> (rank + 1));
  };
  return {rows.begin() + start(world().rank), rows.begin() + start(world().rank + 1)};
}

template <class Item>
std::vector<Item> gathered(const std::vector<Item>& own) {
  const auto bytes = static_cast<int>(own.size() * sizeof(Item));
  std::vector<int> counts(static_cast<std::size_t>(world().size));
  MPI_Allgather(&bytes, 1, MPI_INT, counts.data(), 1, MPI_INT, world().all);
  std::vector<int> starts(counts.size());
  std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
  std::vector<Item> all(static_cast<std::size_t>(starts.back() + counts.back()) / sizeof(Item));
  MPI_Allgatherv(own.data(), bytes, MPI_BYTE, all.data(), counts.data(), starts.data(), MPI_BYTE, world().all);
  return all;
}

inline std::uint64_t summed(std::uint64_t own) {
  MPI_Allreduce(MPI_IN_PLACE, &own, 1, MPI_UINT64_T, MPI_SUM, world().all);
  return own;
}

inline support::matches sorted(support::matches pairs) {
  std::ranges::sort(pairs, {}, [](const ssjoin::match& pair) { return std::pair(pair.left, pair.right); });
  return pairs;
}

/// Checks that this rank's pairs are sorted, and that those of all ranks are exactly the expected ones.
inline void check_pairs(const support::matches& own, const support::matches& expected) {
  CHECK((own == sorted(own)));
  const support::matches all = sorted(gathered(own));
  CHECK(all.size() == expected.size());
  CHECK((all == expected));
}

}  // namespace mpi_tests
