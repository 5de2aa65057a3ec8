// What the name of a file says of its format and its compression.
#pragma once

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

#include "flags/settings.hpp"

namespace ssjoin::cli {

enum class compression : std::uint8_t { none, gzip, zstd, xz, bzip2 };

inline compression compression_by_name(std::string_view path) noexcept {
  if (path.ends_with(".gz")) return compression::gzip;
  if (path.ends_with(".xz")) return compression::xz;
  if (path.ends_with(".bz2")) return compression::bzip2;
  return path.ends_with(".zst") || path.ends_with(".zstd") ? compression::zstd : compression::none;
}

inline std::string in_lower_case(std::string name) {
  for (char& byte : name) byte = byte >= 'A' && byte <= 'Z' ? static_cast<char>(byte | 0x20) : byte;
  return name;
}

/// In any case, and before that of any compression.
inline bool has_extension(const std::string& path, std::initializer_list<std::string_view> extensions) {
  std::string name = in_lower_case(path);
  if (compression_by_name(name) != compression::none) name.resize(name.rfind('.'));
  return std::ranges::any_of(extensions, [&](std::string_view extension) { return name.ends_with(extension); });
}

inline bool is_named_json(const std::string& path) { return has_extension(path, {".jsonl", ".ndjson", ".json"}); }
inline bool is_named_parquet(const std::string& path) { return has_extension(path, {".parquet", ".pq"}); }
inline bool is_named_arrow(const std::string& path) { return has_extension(path, {".arrow", ".arrows", ".feather"}); }

/// Whether the name is that of a format with many records in a file.
inline bool is_named_data(const std::string& path) {
  return is_named_json(path) || is_named_parquet(path) || is_named_arrow(path) ||
         has_extension(path, {".csv", ".tsv", ".wet", ".fps"});
}

inline output_format output_format_by_name(const std::string& path) {
  if (is_named_parquet(path)) return output_format::parquet;
  if (has_extension(path, {".jsonl", ".ndjson"})) return output_format::jsonl;
  return has_extension(path, {".tsv"}) ? output_format::tsv : output_format::csv;
}

}  // namespace ssjoin::cli
