#pragma once

#include <stdexcept>
#include <string>

namespace ssjoin {

/// Thrown when a CUDA verifier cannot go on: no driver, no device, too little memory or a failed launch.
class cuda_error : public std::runtime_error {
 public:
  cuda_error(int code, const std::string& message) : std::runtime_error(message), code_(code) {}

  /// The `cudaError_t`. A budget that is too small gives `cudaErrorMemoryAllocation`.
  [[nodiscard]] int code() const noexcept { return code_; }

 private:
  int code_;
};

}  // namespace ssjoin
