#pragma once

#include <stdexcept>
#include <string>

namespace ssjoin::mpi {

/// Thrown on the other ranks when one throws. The message holds that of the original exception.
class rank_failed : public std::runtime_error {
 public:
  rank_failed(int rank, const std::string& cause)
      : std::runtime_error("rank " + std::to_string(rank) + " failed: " + cause), rank_(rank) {}

  /// The lowest rank that failed.
  [[nodiscard]] int rank() const noexcept { return rank_; }

 private:
  int rank_;
};

}  // namespace ssjoin::mpi
