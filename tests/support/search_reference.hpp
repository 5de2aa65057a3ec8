// The right answers for keys, clusters and best matches, worked out from the pairs of the plain double loop.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <random>
#include <ssjoin/measure.hpp>
#include <ssjoin/verifier/cpu.hpp>
#include <utility>
#include <vector>

#include "support/graded.hpp"

namespace search_reference {

/// Is fed as a GPU is, with chunks in flight and their results gathered on a thread of their own.
struct device_verifier {
  struct session {
    ssjoin::detail::cpu_session host;

    static ssjoin::verifier_setup setup() { return {.chunk_size = 64, .in_flight = 2}; }
    static void submit(ssjoin::chunk& /*candidates*/) {}
    void wait(ssjoin::chunk& candidates) const { host.submit(candidates); }
  };

  static session start(const ssjoin::job& join) { return {ssjoin::verifier::cpu::start(join)}; }
};

using keys = std::vector<std::optional<int>>;

/// Half of the rows share one key, a quarter are in groups of some tens, and the rest in tiny groups or none.
inline keys random_keys(std::size_t count, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  keys result(count);
  for (std::optional<int>& key : result) {
    const std::uint64_t kind = random() % 16;
    if (kind < 8) {
      key = -1;
    } else if (kind < 15) {
      key = static_cast<int>(kind < 12 ? random() % 3 : 3 + random() % 30);
    }
  }
  return result;
}

inline support::matches within_keys(support::matches pairs, const keys& left, const keys& right) {
  std::erase_if(pairs,
                [&](const ssjoin::match& pair) { return !left[pair.left] || left[pair.left] != right[pair.right]; });
  return pairs;
}

inline support::graded within_keys(support::graded pairs, const keys& left, const keys& right) {
  std::erase_if(pairs, [&](const support::graded_pair& each) {
    return !left[each.pair.left] || left[each.pair.left] != right[each.pair.right];
  });
  return pairs;
}

/// Every match of each row with another.
inline support::matches both_directions(const support::rows& all, const ssjoin::measure& similarity) {
  support::matches pairs = support::expected_join(all, all, similarity);
  std::erase_if(pairs, [](const ssjoin::match& pair) { return pair.left == pair.right; });
  return pairs;
}

/// The first `k` for each left row, of pairs sorted by (left, right). On sets as small as those of the tests, scores
/// that differ by more than rounding are different fractions, and the others are equal.
inline support::matches best_of(support::matches pairs, std::size_t k) {
  std::ranges::stable_sort(pairs, [](const ssjoin::match& a, const ssjoin::match& b) {
    return a.left != b.left ? a.left < b.left : a.score > b.score + 1e-13;
  });
  support::matches best;
  for (std::size_t at = 0; at < pairs.size(); ++at) {
    if (at < k || pairs[at - k].left != pairs[at].left) best.push_back(pairs[at]);
  }
  return best;
}

inline std::vector<bool> left_rows_of(const support::matches& pairs, std::size_t rows) {
  std::vector<bool> matched(rows);
  for (const ssjoin::match& pair : pairs) matched[pair.left] = true;
  return matched;
}

inline std::vector<std::uint64_t> labels_of(const support::matches& pairs, std::size_t rows) {
  std::vector<std::uint64_t> labels(rows);
  std::iota(labels.begin(), labels.end(), 0);
  for (bool changed = true; std::exchange(changed, false);) {
    for (const ssjoin::match& pair : pairs) {
      changed = changed || labels[pair.left] != labels[pair.right];
      labels[pair.left] = labels[pair.right] = std::min(labels[pair.left], labels[pair.right]);
    }
  }
  return labels;
}

}  // namespace search_reference
