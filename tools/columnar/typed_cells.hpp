// The rows of a result on their way to a Parquet file. A row is its cells, and a cell is a byte 0 for null, or else a
// byte 1 and then its value: the bytes of one whose width is fixed, a 32-bit size and then the bytes of a string or the
// cells of a list, or the cells of a struct. A boolean is one byte.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "columnar/arrow_column.hpp"

namespace ssjoin::columnar {

template <std::regular Number>
void append_fixed(std::string& cells, Number number) {
  cells.append(reinterpret_cast<const char*>(&number), sizeof number);
}

inline void append_sized(std::string& cells, std::string_view bytes) {
  append_fixed(cells, static_cast<std::uint32_t>(bytes.size()));
  cells += bytes;
}

inline void append_cell(std::string& cells, const arrow_value& value) {
  cells += value.is_null() ? '\0' : '\1';
  if (value.is_list()) append_fixed(cells, static_cast<std::uint32_t>(value.size()));
  if (value.is_list() || value.is_object()) {
    for (std::int64_t place = 0; place < value.size(); ++place) append_cell(cells, value[place]);
  } else if (value.kind() == value_kind::string || value.kind() == value_kind::binary) {
    append_sized(cells, value.bytes());
  } else if (value.kind() == value_kind::boolean) {
    cells += value.truth() ? '\1' : '\0';
  } else if (!value.is_null()) {
    cells += value.bytes();
  }
}

/// Carried cells are kept with the byte 0xFF between them, so until they are written they must do without it.
inline std::string escaped(std::string_view cell) {
  std::string text;
  for (const char byte : cell) {
    if ((byte | 1) == '\xFF') text += '\xFE';
    text += (byte | 1) == '\xFF' ? static_cast<char>(byte & 1) : byte;
  }
  return text;
}

inline void append_unescaped(std::string& cells, std::string_view text) {
  for (std::size_t at = 0; at < text.size(); ++at)
    cells += text[at] == '\xFE' ? static_cast<char>('\xFE' | text[++at]) : text[at];
}

}  // namespace ssjoin::columnar
