#pragma once

#include <span>

#include "job/all_texts.hpp"
#include "reading/read_inputs.hpp"

namespace ssjoin::cli {

/// Collective: divides the files and reads this rank's. The ranks together refuse what one process would.
void read_share(communicator& ranks, std::span<input> inputs, reading how);

}  // namespace ssjoin::cli
