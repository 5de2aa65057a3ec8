#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "flags/file_names.hpp"
#include "reading/byte_window.hpp"

namespace ssjoin::cli {

/// By a file's first bytes.
compression compression_of(byte_window& bytes);

/// What the windows of zstd and xz files have to fit in.
struct window_limit {
  /// That of `--memory`, or 0 for what is free.
  std::uint64_t memory = 0;
  /// How many files may be open at once.
  std::size_t files = 1;
};

/// Decompresses gzip, zstd, xz and bzip2, and passes other bytes through. Damage is a `stream_fault`, and so is a
/// window that outgrows its share of the limit.
byte_window decompressed(byte_window compressed, window_limit limit = {});

}  // namespace ssjoin::cli
