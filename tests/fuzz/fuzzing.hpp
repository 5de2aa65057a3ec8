#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string_view>

namespace fuzzing {

/// Nothing catches this kind of exception, so libFuzzer reports it and keeps the input.
inline void require(bool holds, const char* property) {
  if (!holds) throw std::runtime_error(property);
}

inline std::string_view as_text(const std::uint8_t* data, std::size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

}  // namespace fuzzing
