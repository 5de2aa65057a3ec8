// Divides the files of an input among the ranks, in order and by size, so that records keep their numbers.
#pragma once

#include <ssjoin/communicator.hpp>
#include "reading/input.hpp"

namespace ssjoin::cli {

/// Collective. Leaves this rank only its own files, the first and the last of which may have a `range`.
void partition_files(communicator& ranks, input& all);

}  // namespace ssjoin::cli
