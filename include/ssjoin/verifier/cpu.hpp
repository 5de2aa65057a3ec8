#pragma once

#include <ssjoin/chunk.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>
#include <ssjoin/detail/verify/on_host.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/policies.hpp>

namespace ssjoin::detail {

template <bool Weighted>
class host_session {
 public:
  explicit host_session(const job& join) : job_(&join), kernels_(choose_kernels()) {}

  /// Small chunks are verified while the Filter's reads are still in the cache.
  [[nodiscard]] verifier_setup setup() const { return {.chunk_size = job_->chunk_size != 0 ? job_->chunk_size : 4096}; }

  void submit(chunk& candidates) const { verify_on_host<Weighted>(*job_, kernels_, candidates); }

  static void wait(const chunk& /*candidates*/) noexcept {}

  bool resume(const job& part) noexcept {
    job_ = &part;
    return true;
  }

 private:
  const job* job_;
  const kernel_table& kernels_;
};

using cpu_session = host_session<false>;

}  // namespace ssjoin::detail

namespace ssjoin::verifier {

/// Verifies on the Filter's own threads, by a vectorised intersection that stops once the answer is certain and
/// gallops through a much longer set.
struct cpu {
  using self_type = cpu;
  static bool is_default() noexcept { return true; }
  static detail::cpu_session start(const job& join) { return detail::cpu_session(join); }
  static auto start_weighted(const job& join) { return detail::host_session</*Weighted=*/true>(join); }
};

static_assert(weighted_verifier<cpu>);

}  // namespace ssjoin::verifier
