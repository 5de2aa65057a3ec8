#pragma once

#include <ssjoin/query.hpp>

#include "flags/settings.hpp"

namespace ssjoin::cli {

/// Gives the query what `--weights` asks for, and takes the memory for that from the query's. It prints its notes.
void add_weights(const settings& chosen, query& asked);

}  // namespace ssjoin::cli
