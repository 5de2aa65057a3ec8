#pragma once

#include <cstdlib>
#include <iostream>
#include <stdexcept>
#include <string>

namespace gpu_sim {

/// Thrown inside a kernel, so that the report can say where it happened.
struct kernel_fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Ends the process, so that no error handling in the code under test can hide a fault.
[[noreturn]] inline void fault(const std::string& message) {
  std::cerr << "gpu_sim: " << message << '\n';
  std::_Exit(70);
}

}  // namespace gpu_sim
