#pragma once

#include <mpi.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <ssjoin/communicator.hpp>
#include <string>
#include <utility>
#include <vector>

namespace ssjoin::detail::mpi {

/// `communicator::all_to_all`, for the ranks of `handle`. MPI counts in `int`, so long messages travel in pieces.
inline std::vector<std::string> transfer(MPI_Comm handle, const communicator& ranks, std::vector<std::string> outgoing,
                                         std::size_t piece_bytes = std::size_t{1} << 30) {
  constexpr int data_tag = 0;
  std::vector<std::uint64_t> sizes(ranks.size());
  for (std::size_t peer = 0; peer < ranks.size(); ++peer) sizes[peer] = outgoing[peer].size();
  ranks.barrier();
  MPI_Alltoall(MPI_IN_PLACE, 0, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, handle);

  std::vector<std::string> incoming(ranks.size());
  std::size_t pieces = 0;
  incoming[ranks.rank()] = std::move(outgoing[ranks.rank()]);
  for (std::size_t peer = 0; peer < ranks.size(); ++peer) {
    incoming[peer].resize(sizes[peer]);
    pieces += (sizes[peer] + outgoing[peer].size()) / piece_bytes + 2;
  }
  std::vector<MPI_Request> requests(pieces, MPI_REQUEST_NULL);
  ranks.barrier();
  MPI_Request* request = requests.data();
  // Each rank starts with a different peer, so that none is the target of all at once.
  for (std::size_t turn = 1; turn < ranks.size(); ++turn) {
    const std::size_t peer = (ranks.rank() + turn) % ranks.size();
    const auto in_pieces = [&](std::string& bytes, const auto& post) {
      for (std::size_t done = 0; done < bytes.size(); done += piece_bytes) {
        post(&bytes[done], static_cast<int>(std::min(piece_bytes, bytes.size() - done)), MPI_BYTE,
             static_cast<int>(peer), data_tag, handle, request++);
      }
    };
    in_pieces(incoming[peer], MPI_Irecv);
    in_pieces(outgoing[peer], MPI_Isend);
  }
  MPI_Waitall(static_cast<int>(pieces), requests.data(), MPI_STATUSES_IGNORE);
  return incoming;
}

}  // namespace ssjoin::detail::mpi
