#pragma once

#include <utf8proc.h>

#include <array>
#include <cstdint>
#include <string>

namespace support {

inline std::string as_utf8(std::int32_t code) {
  std::array<std::uint8_t, 4> bytes{};
  return {bytes.begin(), bytes.begin() + utf8proc_encode_char(code, bytes.data())};
}

}  // namespace support
