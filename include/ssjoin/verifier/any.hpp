#pragma once

#include <functional>
#include <ssjoin/detail/verify/any_session.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/policies.hpp>
#include <stdexcept>
#include <utility>

namespace ssjoin::verifier {

/// Holds any Verifier that can be copied, for a choice at run time. A file that nvcc compiles can hand a GPU's to one
/// that it does not.
class any {
 public:
  template <verifier_policy Verifier>
  any(Verifier verifier)
      : is_default_(detail::is_default(verifier)), start_([verifier = std::move(verifier)](const job& join) {
          if (!join.sets.weighted()) return detail::any_session::start(verifier, join);
          if constexpr (weighted_verifier<Verifier>) {
            return detail::any_session::start(detail::verifier_for_weights<Verifier>{verifier}, join);
          } else {
            throw std::invalid_argument("this Verifier takes no weights, as it has no `start_weighted`");
          }
        }) {}

  using self_type = any;
  [[nodiscard]] bool is_default() const noexcept { return is_default_; }
  [[nodiscard]] detail::any_session start(const job& join) const { return start_(join); }
  [[nodiscard]] detail::any_session start_weighted(const job& join) const { return start_(join); }

 private:
  bool is_default_;
  std::function<detail::any_session(const job&)> start_;
};

static_assert(weighted_verifier<any>);

}  // namespace ssjoin::verifier
