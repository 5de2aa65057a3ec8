// What both commands do with their inputs before and after reading them.
#pragma once

#include <cstdint>
#include <span>
#include <ssjoin/spool.hpp>
#include <vector>

#include "flags/settings.hpp"
#include "reading/input.hpp"

namespace ssjoin::cli {

/// How much of what is `available` for ids and other labels may be needed.
std::uint64_t label_capacity(const settings& chosen, std::uint64_t available);

/// Refuses an output that would overwrite one of the files.
std::vector<input> list_inputs(const settings& chosen, spool& storage);

/// What is left of `--memory` beside what is kept for each file of `--input-format files`. Refuses if that is too
/// little.
std::uint64_t memory_for_join(const settings& chosen, std::span<const input> inputs);

/// Refuses tokens that do not suit what was read.
void check_tokens(const settings& chosen, std::span<const input> inputs);

}  // namespace ssjoin::cli
