// Finds the PTX in what nvcc embeds in a program. The layout is observed, not documented, so each step is checked.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "fault.hpp"

namespace gpu_sim {

template <std::copyable Field>
Field field_at(const void* start, std::size_t offset) {
  Field value{};
  std::memcpy(static_cast<void*>(&value), static_cast<const char*>(start) + offset, sizeof value);
  return value;
}

inline std::string_view ptx_in(const void* wrapper) {
  constexpr std::uint32_t wrapper_magic = 0x4662'43B1;
  constexpr std::uint32_t header_magic = 0xBA55'ED50;
  constexpr std::uint16_t ptx_kind = 1;
  if (field_at<std::uint32_t>(wrapper, 0) != wrapper_magic) fault("the fat binary has an unknown wrapper");
  const auto* header = field_at<const char*>(wrapper, 8);
  if (field_at<std::uint32_t>(header, 0) != header_magic) fault("the fat binary has an unknown header");

  const char* entry = header + field_at<std::uint16_t>(header, 6);
  for (const char* end = entry + field_at<std::uint64_t>(header, 8); entry < end;) {
    const std::string_view body(entry + field_at<std::uint32_t>(entry, 4), field_at<std::uint64_t>(entry, 8));
    if (field_at<std::uint16_t>(entry, 0) == ptx_kind && body.find("\n.target sm_75\n") != std::string_view::npos) {
      return body;
    }
    entry = body.data() + body.size();
  }
  fault("the program has no plain PTX for sm_75: build it for the architecture 75-virtual, with --no-compress");
}

}  // namespace gpu_sim
