// A Filter and a Verifier that are chosen at run time, so that each is compiled once and serves every Output.
#pragma once

#include <ssjoin/policies.hpp>

#include "device_verifier.hpp"
#include "settings.hpp"

namespace ssjoin::cli {

struct chosen_filter {
  engine_settings settings{};
  void run(const pass& pairs, filter_context& context) const;
};

struct chosen_verifier {
  verifier_settings settings{};
  [[nodiscard]] any_session start(const job& join) const;
};

static_assert(filter_policy<chosen_filter> && verifier_policy<chosen_verifier>);

}  // namespace ssjoin::cli
