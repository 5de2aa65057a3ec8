#include "policies/policies.hpp"

#include <ssjoin/filter/all_pairs.hpp>
#include <ssjoin/filter/group_join.hpp>
#include <ssjoin/filter/ppjoin.hpp>
#include <ssjoin/version.hpp>

#include "policies/device_verifier.hpp"
#include "reading/weights_file.hpp"

namespace ssjoin::cli {
namespace {

#ifdef SSJOIN_CLI_HAS_CUDA
constexpr bool has_cuda = true;
#else
constexpr bool has_cuda = false;
#endif

filter::any filter_of(const engine_settings& chosen) {
  switch (chosen.filter) {
    case filter_kind::all_pairs: return filter::all_pairs{};
    case filter_kind::ppjoin: return filter::ppjoin{};
    case filter_kind::group_join: return filter::group_join{};
    default: return filter::signature{.scan = chosen.scan};
  }
}

}  // namespace

bool built_with_cuda() noexcept { return has_cuda; }

std::string version_text() {
  return std::string(version) + " (instruction set: " + std::string(instruction_set()) +
         ", CUDA: " + (has_cuda ? "yes" : "no") + ")";
}

query query_of(const settings& chosen) {
  query asked{chosen.similarity, chosen.tokens, {}, chosen.top, chosen.ties, chosen.one_to_one};
  asked.filter = filter_of(chosen.engine);
  asked.memory = chosen.memory;
  add_weights(chosen, asked);
  asked.temp_dir = chosen.temp_dir;
  asked.how = chosen.how;
  asked.match_short = chosen.match_short;
  asked.cluster_scores = !chosen.output.removed.empty();
  if constexpr (has_cuda) {
    if (chosen.engine.verifier.kind != verifier_kind::cpu) asked.verifier = device_verifier(chosen.engine.verifier);
  }
  return asked;
}

}  // namespace ssjoin::cli
