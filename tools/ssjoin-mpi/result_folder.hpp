// The folder that all ranks write to.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include <ssjoin/communicator.hpp>
#include "flags/settings.hpp"
#include "reading/input.hpp"
#include "writing/output_file.hpp"

namespace ssjoin::cli {

/// It has a part from each rank, or else a file for each of the first input's. Every call is collective, and comes
/// within `communicator::together`.
class result_folder {
 public:
  /// Before the files are divided among the ranks. Removes the marker of an earlier run, whose files stay until they
  /// are replaced.
  result_folder(communicator& ranks, const settings& chosen, std::span<const input> inputs);

  [[nodiscard]] output_file& own_part() noexcept { return *part_; }

  /// Puts the parts in the place of the old ones, and then writes the marker with the sum of the ranks' counts.
  void commit_parts(const char* counted, std::uint64_t count);

  /// Writes the input back with only these of this rank's records, and then the marker.
  void write_back(const input& source, const std::vector<bool>& kept, std::size_t threads);

 private:
  /// Returns whether this rank has written its last file so.
  bool write_shared_files(const input& source, const std::vector<bool>& kept);

  communicator& ranks_;
  const settings& chosen_;
  std::string path_;
  std::unique_ptr<output_file> part_;
};

}  // namespace ssjoin::cli
