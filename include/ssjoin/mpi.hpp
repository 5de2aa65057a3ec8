// Joins across the ranks of an MPI communicator. Link to the CMake target `ssjoin::mpi`.
#pragma once

#include <mpi.h>
#include <cstdint>

#include <concepts>
#include <ssjoin/detail/answer/rows_across_ranks.hpp>
#include <ssjoin/joiner.hpp>
#include <ssjoin/mpi_communicator.hpp>
#include <ssjoin/output/clusters.hpp>
#include <vector>

namespace ssjoin::mpi {

/// `ssjoin::joiner` for rows that are distributed over ranks. Every rank makes the same call, each with its own rows.
/// Rows are numbered across the communicator: those of rank 0 first, then those of rank 1, and so on.
///
/// Each pair goes to the Output of exactly one rank, which need not have passed either row. `output::count` returns
/// the sum over all ranks. An exception on one rank becomes `rank_failed` on the others, and a stop request, or an
/// Output that has had enough, ends the join on all. Callbacks and policies must not call MPI.
template <filter_policy Filter = filter::signature, verifier_policy Verifier = verifier::cpu,
          output_policy Output = output::select>
struct joiner {
  Filter filter{};
  Verifier verifier{};
  /// Started once for each join. The ranges of its `job` count the rows of all ranks, but `job::sets` is empty.
  /// Those ranges are 32-bit, so for more rows an Output of one's own must ignore them, and say so with
  /// `static constexpr bool any_row_count = true`.
  mutable Output output{};

  static_assert(!detail::planning_collector<detail::collector_of<Output>>,
                "this Output plans its own join: use mpi::cluster or mpi::column_join");

  template <detail::join_input Rows, detail::any_measure Similarity = measure>
  [[nodiscard]] auto self_join(MPI_Comm handle, Rows&& rows, const Similarity& similarity,
                               const options& settings = {}) const {
    mpi::communicator ranks(handle);
    return detail::self_join_across_ranks(ranks, filter, verifier, output, similarity, settings, rows);
  }

  template <class Left, class Right, detail::any_measure Similarity = measure>
    requires detail::joinable<Left, Right>
  [[nodiscard]] auto join(MPI_Comm handle, Left&& left, Right&& right, const Similarity& similarity,
                          const options& settings = {}) const {
    mpi::communicator ranks(handle);
    return detail::join_across_ranks(ranks, filter, verifier, output, similarity, settings, left, right, false);
  }
};

template <filter_policy Filter, verifier_policy Verifier, output_policy Output>
joiner(Filter, Verifier, Output) -> joiner<Filter, Verifier, Output>;

/// A self-join with the default policies. Returns the pairs whose left row is this rank's, sorted by (left, right).
template <detail::join_input Rows, detail::any_measure Similarity = measure>
[[nodiscard]] std::vector<match> self_join(MPI_Comm handle, Rows&& rows, const Similarity& similarity,
                                           const options& settings = {}) {
  return joiner<>{}.self_join(handle, rows, similarity, settings);
}

/// A join of two collections with the default policies. Returns this rank's pairs likewise.
template <class Left, class Right, detail::any_measure Similarity = measure>
  requires detail::joinable<Left, Right>
[[nodiscard]] std::vector<match> join(MPI_Comm handle, Left&& left, Right&& right, const Similarity& similarity,
                                      const options& settings = {}) {
  return joiner<>{}.join(handle, left, right, similarity, settings);
}

/// For each of this rank's rows, the lowest number that a chain of matches leads to. No rank holds the pairs, or the
/// labels of all rows.
template <detail::join_input Rows, detail::any_measure Similarity = measure>
[[nodiscard]] std::vector<std::uint64_t> cluster(MPI_Comm handle, Rows&& rows, const Similarity& similarity,
                                                 const options& settings = {}) {
  mpi::communicator ranks(handle);
  output::clusters labels;
  return detail::self_join_across_ranks(ranks, filter::signature{}, verifier::cpu{}, labels, similarity, settings,
                                        rows);
}

/// Runs `step` on every rank, and then returns on all of them or throws on all, as a join does. It is for the work
/// around a join, such as reading the rows, where a rank that threw would leave the others waiting.
/// `step` must not communicate.
template <std::invocable Step>
void together(MPI_Comm handle, Step step) {
  mpi::communicator(handle).together([&] { step(); });
}

}  // namespace ssjoin::mpi
