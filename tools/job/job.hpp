// One command's work, from its settings to its answer, on one process or on many.
#pragma once

#include <memory>
#include <string>

#include <ssjoin/communicator.hpp>
#include <ssjoin/statistics.hpp>

#include "flags/settings.hpp"
#include "job/front_end.hpp"

namespace ssjoin::cli {

/// For `--stats`.
struct job_report {
  statistics stats;
  double read_seconds = 0;
  double total_seconds = 0;
  /// Members of JSON that say what was written.
  std::string written;
};

/// Collective.
job_report run_job(const std::shared_ptr<communicator>& ranks, const settings& chosen, front_end& front);

}  // namespace ssjoin::cli
