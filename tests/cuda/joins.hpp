// Joins whose Filter and kernel are chosen at run time, so that each Output is compiled once.
#pragma once

#include <cstdint>
#include <functional>
#include <ssjoin/options.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/sink.hpp>
#include <string>
#include <vector>

#include "kernels.hpp"
#include "support/reference.hpp"
#include "support/search_reference.hpp"

namespace cuda_tests {

struct any_filter {
  std::string name;
  std::function<void(const ssjoin::pass&, ssjoin::filter_context&)> run;

  void run_weighted(const ssjoin::pass& pairs, ssjoin::filter_context& context) const { run(pairs, context); }
};

/// The library's four, the last set so that it proves nothing by itself.
std::vector<any_filter> library_filters();
/// Proves every match, and so has no candidates.
any_filter proving_filter();
/// Every pair whose sizes can match, in one run for each probe.
any_filter every_pair();
/// The same pairs, in runs of 1 to 40, some with the longer set as the probe.
any_filter ragged_runs();

struct trial {
  const support::rows* left;
  const support::rows* right = nullptr;  ///< Null for a self-join.
  ssjoin::measure similarity = ssjoin::jaccard{0.5};
  any_filter filter = every_pair();
  any_kernel kernel{};
  ssjoin::options settings{};
  std::function<void()> before_wait = [] {};  ///< Run on the gathering thread, for each chunk.
  ssjoin::statistics stats{};                 ///< Of the last join.
  search_reference::keys keys{};              ///< For a self-join. Empty for none.
  bool by_idf = false;

  [[nodiscard]] support::matches expected() const {
    if (by_idf && right != nullptr)
      return pairs_of(graded_join(*left, *right, similarity, support::idf_of(*left, *right)));
    if (by_idf) return once_each(graded_self_join(*left, similarity, support::idf_of(*left)), similarity);
    return right != nullptr ? support::expected_join(*left, *right, similarity)
                            : support::expected_self_join(*left, similarity);
  }

  support::matches select();
  std::uint64_t count();
  std::vector<std::uint64_t> clusters();
  support::matches best(std::size_t k);
  /// Stops when `callback` returns false.
  void for_each(const std::function<bool(const ssjoin::match&)>& callback);
};

/// The tokens from `first` on, `step` apart.
inline support::row sequence(std::uint32_t size, std::uint32_t first = 0, std::uint32_t step = 1) {
  support::row tokens(size);
  for (std::uint32_t at = 0; at < size; ++at) tokens[at] = first + at * step;
  return tokens;
}

inline std::vector<any_kernel> kernels_with(unsigned block) { return {{'a', block}, {'b', block}, {'c', block}}; }

}  // namespace cuda_tests
