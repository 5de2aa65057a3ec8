// What it takes to be among a set's best matches so far.
#pragma once

#include <algorithm>
#include <atomic>
#include <cassert>
#include <cstdint>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/output/best/best_lists.hpp>
#include <ssjoin/detail/output/best/overlap_ratio.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/measure.hpp>

namespace ssjoin::detail {

/// A query's *bound* is the ratio of its k-th match, rounded well down. It only rules pairs out.
template <on_demand Used = void>
class rising_bounds : public overlap_ratio {
 public:
  static constexpr float out_of_reach = 1e36F;

  rising_bounds(const job& join, best_lists<Used>& lists)
      : overlap_ratio(join.similarity),
        sets_(join.sets),
        similarity_(join.similarity),
        left_(join.left),
        lists_(lists),
        bounds_(left_.size()),
        queries_(left_.size()),
        least_(at_threshold(similarity_) * margin) {
    assert(least_ > 0 && "pairs that share nothing are never found");
    for (set_id id = left_.first; id < left_.last; ++id)
      queries_[id - left_.first].position = static_cast<std::uint32_t>(sets_.position(id));
  }

  [[nodiscard]] float of(set_id id) const noexcept {
    return std::max(bounds_[id - left_.first].load(std::memory_order_relaxed), least_);
  }

  [[nodiscard]] std::uint32_t position(set_id id) const noexcept { return query_of(id).position; }

  void expect(set_id id) const noexcept { prefetch(&bounds_[id - left_.first]); }
  void expect_query(set_id id) const noexcept { prefetch(&query_of(id)); }
  void expect_offers(set_id id) const noexcept { lists_.expect_append(query_of(id).position); }

  /// Whether a query could still gain a match that shares no more than its `remaining` weight.
  [[nodiscard]] bool is_open(set_id id, std::uint32_t weight, std::uint32_t remaining) const noexcept {
    return remaining != 0 && static_cast<float>(remaining) >= of(id) * basis(weight, remaining);
  }

  /// Whether a neighbour that shares at most its `common` can at best tie with the query's k-th match, and would lose.
  /// Short sets tie by the thousand.
  [[nodiscard]] bool loses_tie(set_id id, const neighbour& other) const noexcept {
    const std::uint64_t worst = query_of(id).worst.load(std::memory_order_relaxed);
    return worst >> 32 == (other.common << 16 | other.size) && other.id > (worst & 0xFFFF'FFFF) &&
           fits_worst(other.common, other.size);
  }

  /// Any thread may call it, but only once for a pair, and with its true overlap.
  void offer(set_id id, std::uint32_t weight, const neighbour& other, float pair_basis) {
    assert(other.common != 0 && other.common <= std::min(weight, other.size));
    const ranked_neighbour offered{static_cast<float>(other.common) / pair_basis, static_cast<std::uint32_t>(other.id),
                                   other.common, other.size};
    if (offered.ratio * margin * margin < least_ && !similarity_.accepts(other.common, weight, other.size)) return;
    query& own = queries_[id - left_.first];
    lists_.keep(own.position, weight, offered, [&](const ranked_neighbour& worst) {
      bounds_[id - left_.first].store(worst.ratio * margin, std::memory_order_relaxed);
      if (lists_.keeps_ties() || !fits_worst(worst.common, worst.size)) return;
      own.worst.store(std::uint64_t{worst.common} << 48 | std::uint64_t{worst.size} << 32 | worst.id,
                      std::memory_order_relaxed);
    });
  }

  /// Its matches are final.
  void close(set_id id) noexcept { bounds_[id - left_.first].store(out_of_reach, std::memory_order_relaxed); }

 private:
  /// What the scans read of a list, by id and without its lock. Each value that it has had stays safe.
  struct query {
    std::uint32_t position = 0;
    /// The overlap, weight and position of a match that was the k-th, or 0.
    std::atomic<std::uint64_t> worst{0};
  };

  static bool fits_worst(std::uint32_t common, std::uint32_t weight) noexcept { return (common | weight) >> 16 == 0; }

  [[nodiscard]] const query& query_of(set_id id) const noexcept {
    assert(left_.contains(id));
    return queries_[id - left_.first];
  }

  const collection& sets_;
  measure similarity_;
  id_range left_;
  best_lists<Used>& lists_;
  /// Apart from the rest, as the scans read them far more often.
  fixed_array<std::atomic<float>> bounds_;
  fixed_array<query> queries_;
  float least_;
};

}  // namespace ssjoin::detail
