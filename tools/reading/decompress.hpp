#pragma once

#include <string_view>

#include "flags/compression.hpp"
#include "reading/byte_window.hpp"

namespace ssjoin::cli {

/// By a file's first four bytes.
compression compression_of(std::string_view start) noexcept;

/// Decompresses gzip and zstd, and passes other bytes through. Damage is a `stream_fault`.
byte_window decompressed(byte_window compressed);

}  // namespace ssjoin::cli
