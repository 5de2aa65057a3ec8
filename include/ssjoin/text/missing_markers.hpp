// Cells that probably stand for no value.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace ssjoin::text {

inline constexpr std::array<std::string_view, 24> usual_markers{
    "NA",   "N/A", "n/a", "N.A.", "n.a.", "#N/A", "<NA>",   "NULL",   "null",      "Null", "None", "NONE",
    "none", "NaN", "nan", "NAN",  "NaT",  "\\N",  "(null)", "<null>", "undefined", "-",    "?",    "."};

/// Counts the cells that are one of the `usual_markers`.
struct marker_count {
  std::uint64_t cells = 0;
  std::uint32_t kinds = 0;  ///< A bit for each of the `usual_markers`.

  void see(std::string_view cell) noexcept {
    // For each first byte, a bit for each size. Nearly every cell ends here.
    static constexpr auto sizes = [] {
      std::array<std::uint16_t, 256> all{};
      for (const std::string_view each : usual_markers) {
        all[static_cast<unsigned char>(each[0])] |= static_cast<std::uint16_t>(1U << each.size());
      }
      return all;
    }();
    if (cell.empty() || cell.size() >= 16 || (sizes[static_cast<unsigned char>(cell[0])] >> cell.size() & 1) == 0)
      return;
    const auto* const found = std::ranges::find(usual_markers, cell);
    if (found != usual_markers.end()) *this += {1, 1U << (found - usual_markers.begin())};
  }

  marker_count& operator+=(const marker_count& more) noexcept {
    return *this = {cells + more.cells, kinds | more.kinds};
  }
};

}  // namespace ssjoin::text
