// `column_join` across the ranks of an MPI communicator. Link to the CMake targets ssjoin::mpi and ssjoin::unicode.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <ssjoin/column_join.hpp>
#include <ssjoin/mpi.hpp>
#include <ssjoin/mpi_communicator.hpp>
#include <utility>
#include <vector>

namespace ssjoin::mpi {

/// `ssjoin::column_feed` for this rank's records. Every rank makes one, with the same query.
class column_feed : public ssjoin::column_feed {
 public:
  /// Collective.
  column_feed(MPI_Comm ranks, const query& asked, std::size_t columns, bool with_keys, const options& settings = {})
      : ssjoin::column_feed(std::make_shared<communicator>(ranks), asked, columns, with_keys, settings) {}
};

/// `ssjoin::column_join`, whose comment says what each rank gets.
class column_join : public ssjoin::column_join {
 public:
  column_join(MPI_Comm ranks, const query& asked, const std::vector<text::column>& columns,
              const options& settings = {})
      : ssjoin::column_join(fed(std::make_shared<communicator>(ranks), asked, columns, settings)) {}

  explicit column_join(column_feed feed) : ssjoin::column_join(std::move(feed)) {}

  /// To other ranks, so far.
  [[nodiscard]] std::uint64_t bytes_sent() const noexcept { return ranks().bytes_sent(); }
};

}  // namespace ssjoin::mpi
