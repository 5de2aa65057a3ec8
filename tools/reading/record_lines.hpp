// Which lines of a file the records of a piece came from, kept for the output.
#pragma once

#include <cstddef>
#include <span>
#include <ssjoin/spool.hpp>
#include <vector>

#include "reading/records.hpp"
#include "reading/spooled_array.hpp"

namespace ssjoin::cli {

/// Run-length encoded, as most records are one line each.
class record_lines {
 public:
  record_lines() = default;
  record_lines(std::span<const line_run> lines, spool& storage) {
    std::vector<stretch> all;
    for (const line_run& run : lines) {
      if (all.empty() || run != all.back().at(all.back().count)) all.push_back({run, 0});
      ++all.back().count;
    }
    stretches_ = {all, storage};
  }

  [[nodiscard]] std::vector<line_run> read() const {
    std::vector<line_run> lines;
    for (const stretch& each : stretches_.read()) {
      for (std::size_t step = 0; step < each.count; ++step) lines.push_back(each.at(step));
    }
    return lines;
  }

 private:
  /// Records that follow each other, each with as many lines as the first.
  struct stretch {
    line_run start;
    std::size_t count;

    [[nodiscard]] line_run at(std::size_t step) const noexcept {
      const std::size_t lines = step * (start.last - start.first + 1);
      return {start.first + lines, start.last + lines, start.record + step};
    }
  };

  spooled_array<stretch> stretches_;
};

}  // namespace ssjoin::cli
