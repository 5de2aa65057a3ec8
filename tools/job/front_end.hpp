#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include <ssjoin/statistics.hpp>

#include "reading/read_inputs.hpp"
#include "writing/output_file.hpp"

namespace ssjoin::cli {

/// Where the two commands differ: how they read, and where their answer goes. Every call is collective.
class front_end {
 public:
  front_end() = default;
  front_end(const front_end&) = delete;
  front_end& operator=(const front_end&) = delete;
  virtual ~front_end() = default;

  /// Before any work, so that a path that cannot be written is refused at once.
  virtual void open(std::span<const input> inputs) = 0;
  virtual void read(std::span<input> inputs, reading how) = 0;

  /// Where this process writes its pairs or clusters, and then says how many of which those were.
  virtual output_file& rows() = 0;
  virtual void commit_rows(const char* counted, std::uint64_t count) = 0;

  /// A count or a chart, which is the same on all ranks, or else is rank 0's.
  virtual void print(const std::string& text) = 0;

  /// The first input, with only these of this process's records.
  virtual void write_back(const input& source, const std::vector<bool>& kept, std::size_t threads) = 0;
};

}  // namespace ssjoin::cli
