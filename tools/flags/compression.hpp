#pragma once

#include <cstdint>
#include <string_view>

namespace ssjoin::cli {

enum class compression : std::uint8_t { none, gzip, zstd };

inline compression compression_by_name(std::string_view path) noexcept {
  if (path.ends_with(".gz")) return compression::gzip;
  return path.ends_with(".zst") || path.ends_with(".zstd") ? compression::zstd : compression::none;
}

}  // namespace ssjoin::cli
