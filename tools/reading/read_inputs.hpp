// Reads the inputs on all threads, and hands their records to the join piece by piece.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <ssjoin/spool.hpp>
#include <ssjoin/text/column.hpp>
#include <string>

#include "flags/settings.hpp"
#include "reading/input.hpp"

namespace ssjoin::cli {

struct reading {
  const settings& chosen;
  std::size_t threads;
  /// For labels, and for the bytes of pipes that are written back.
  spool& storage;
  /// As `column_feed::add`.
  std::function<void(std::size_t, std::uint64_t, text::column, std::shared_ptr<const void>)> feed;
  /// As `column_feed::reads_again`. The inputs must then outlast the join.
  bool reads_again = false;
  /// Told the bytes read and those of all files, or 0 if that is unknown, by one thread at a time. At the end, 1 and 1.
  std::function<void(std::uint64_t, std::uint64_t)> progress{};
  /// Where processes share the inputs: called once all is parsed, to agree on what they found in the same files.
  std::function<void()> agree{};
  /// Ends each note that is about this process's records alone.
  std::string whose_records{};
};

/// Of several faults, it throws the first in the order of the files. It prints its notes at the end.
void read_inputs(std::span<input> inputs, const reading& how);

}  // namespace ssjoin::cli
