#pragma once

#include <ssjoin/detail/basics/stored_bytes.hpp>

namespace ssjoin {

/// `replace_file(path, bytes)` writes as an index's `save` does, so that its `to_bytes()` can be taken under a lock and
/// written after it. A failure throws `std::system_error`, and leaves the old file as it was.
using detail::replace_file;

}  // namespace ssjoin
