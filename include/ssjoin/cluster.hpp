#pragma once

#include <cstdint>
#include <ssjoin/joiner.hpp>
#include <ssjoin/output/clusters.hpp>
#include <vector>

namespace ssjoin {

/// For each row, the lowest position that a chain of matches leads to: `output::clusters` with the default Filter and
/// Verifier.
template <detail::self_input Rows>
[[nodiscard]] std::vector<std::uint64_t> cluster(Rows&& rows, const measure& similarity, const options& settings = {}) {
  return joiner<filter::signature, verifier::cpu, output::clusters>{}.self_join(rows, similarity, settings);
}

}  // namespace ssjoin
