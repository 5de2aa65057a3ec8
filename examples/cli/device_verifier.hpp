// The seam between the command line, which any compiler builds, and its GPU verifiers, which need nvcc.
#pragma once

#include <memory>
#include <ssjoin/chunk.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/policies.hpp>
#include <utility>

#include "verifier_settings.hpp"

namespace ssjoin::cli {

/// The session of any Verifier.
class any_session {
 public:
  template <verifier_policy Verifier>
  any_session(Verifier verifier, const job& join)
      : session_(std::make_unique<holder<Verifier>>(std::move(verifier), join)) {}

  [[nodiscard]] verifier_setup setup() const { return session_->setup(); }
  void submit(chunk& candidates) const { session_->submit(candidates); }
  void wait(chunk& candidates) const { session_->wait(candidates); }

 private:
  struct calls {
    virtual ~calls() = default;
    virtual verifier_setup setup() = 0;
    virtual void submit(chunk& candidates) = 0;
    virtual void wait(chunk& candidates) = 0;
  };

  template <verifier_policy Verifier>
  struct holder final : calls {
    holder(Verifier policy, const job& join) : verifier(std::move(policy)), session(verifier.start(join)) {}
    verifier_setup setup() override { return session.setup(); }
    void submit(chunk& candidates) override { session.submit(candidates); }
    void wait(chunk& candidates) override { session.wait(candidates); }

    const Verifier verifier;
    decltype(std::declval<const Verifier&>().start(std::declval<const job&>())) session;
  };

  std::unique_ptr<calls> session_;
};

static_assert(verifier_session<any_session>);

/// Starts the GPU verifier that `settings` names, which is never `cpu`. Defined in device_verifier.cu.
/// A `std::invalid_argument` ends the program with status 2, and any other exception with status 1.
any_session start_device_verifier(const verifier_settings& settings, const job& join);

}  // namespace ssjoin::cli
