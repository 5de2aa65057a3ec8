// Where input files are mapped into memory, so that a handler of SIGBUS can tell whether one of them is to blame.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace ssjoin::cli {

class mapped_inputs {
 public:
  /// If there is no room for it, its SIGBUS goes unexplained.
  static void add(const void* start, std::size_t size) noexcept {
    for (range& each : ranges) {
      if (std::uintptr_t unused = 0; each.start.compare_exchange_strong(unused, address_of(start)))
        return each.size.store(size);
    }
  }

  static void remove(const void* start) noexcept {
    for (range& each : ranges) {
      if (each.start != address_of(start)) continue;
      each.size = 0;
      each.start = 0;
    }
  }

  static bool hold(const void* place) noexcept {
    return std::ranges::any_of(ranges, [&](const range& each) { return address_of(place) - each.start < each.size; });
  }

 private:
  struct range {
    std::atomic<std::uintptr_t> start;
    std::atomic<std::size_t> size;
  };

  static std::uintptr_t address_of(const void* place) noexcept { return reinterpret_cast<std::uintptr_t>(place); }

  static inline std::array<range, 1024> ranges;
};

}  // namespace ssjoin::cli
