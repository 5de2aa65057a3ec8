// The inverted lists of the top-k search. A pair belongs to the list of its first common token, where the two suffixes
// hold all of its overlap. The rarest come first, so most queries have a high bound, and have dropped out, before they
// reach their long lists.
#pragma once

#include <algorithm>
#include <atomic>
#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/filter/signature/plan.hpp>
#include <ssjoin/detail/output/best/best_lists.hpp>
#include <ssjoin/detail/output/best/overlap_ratio.hpp>
#include <ssjoin/detail/simd/column_map.hpp>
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

/// A set from one of its tokens on.
struct set_suffix {
  static constexpr std::uint32_t most_size = 0xFFFF;

  set_id id;
  std::uint16_t size;
  std::uint16_t remaining;

  static set_suffix whole(const collection& sets, set_id id) noexcept {
    assert(sets.size_of(id) <= most_size);
    return {id, static_cast<std::uint16_t>(sets.size_of(id)), static_cast<std::uint16_t>(sets.size_of(id))};
  }
  void skip(const collection& /*sets*/, token_id /*first*/) noexcept { --remaining; }
  [[nodiscard]] std::uint32_t weight() const noexcept { return size; }
  [[nodiscard]] std::uint32_t band_end() const noexcept { return size; }
};

struct weighted_suffix {
  set_id id;
  std::uint32_t total;
  std::uint32_t remaining;
  std::uint32_t skipped;

  static weighted_suffix whole(const collection& sets, set_id id) noexcept {
    return {id, sets.weight_of(id), sets.weight_of(id), 0};
  }
  void skip(const collection& sets, token_id first) noexcept {
    remaining -= sets.weights()[first];
    ++skipped;
  }
  [[nodiscard]] std::uint32_t weight() const noexcept { return total; }
  [[nodiscard]] std::uint32_t band_end() const noexcept { return total + total / 4; }
};

template <class Suffix>
concept any_suffix = requires(Suffix suffix, const collection& sets) {
  { Suffix::whole(sets, suffix.id) } -> std::same_as<Suffix>;
  // Drops its first token.
  suffix.skip(sets, token_id{});
  // Of the whole set, and of the suffix.
  { suffix.weight() } -> std::same_as<std::uint32_t>;
  { suffix.remaining } -> std::convertible_to<std::uint32_t>;
  // Sets from its weight up to this one are alike enough to be pruned together.
  { suffix.band_end() } -> std::same_as<std::uint32_t>;
};

template <any_suffix Suffix>
Suffix suffix_from(const collection& sets, set_id id, token_id first) noexcept {
  Suffix suffix = Suffix::whole(sets, id);
  for (const token_id token : sets[id]) {
    if (token >= first) break;
    suffix.skip(sets, token);
  }
  return suffix;
}

/// For each of a range of tokens, the sets of both sides that have it, by id.
template <any_suffix Suffix>
buckets<Suffix> list_sets(const job& join, id_range tokens) {
  const collection& sets = join.sets;
  const std::size_t both = join.self() ? join.left.size() : join.left.size() + join.right.size();
  const id_range low = join.left.first <= join.right.first ? join.left : join.right;
  const id_range high = join.left.first <= join.right.first ? join.right : join.left;
  const std::size_t parts = std::min(parts_for(both, join.team, 2), sets.tokens().size() / tokens.size() / 4 + 1);
  return scatter<Suffix>(join.team, parts, tokens.size(), [&](std::size_t part, auto emit) {
    for (std::size_t at = cut(both, part, parts), last = cut(both, part + 1, parts); at < last; ++at) {
      const auto id = static_cast<set_id>(at < low.size() ? low.first + at : high.first + (at - low.size()));
      Suffix suffix = Suffix::whole(sets, id);
      for (const token_id token : sets[id]) {
        if (token >= tokens.last) break;
        if (token >= tokens.first) emit(token - tokens.first, suffix);
        suffix.skip(sets, token);
      }
    }
  });
}

/// A block serves one list only, so unless every token can have a column, it has few.
inline column_map columns_for_lists(const collection& sets) noexcept {
  return {sets, sets.universe() - sets.first_shared_token() <= most_columns ? most_columns : 2046};
}

/// Visits the numbers below `count` outwards from `nearest`. Sets of about one weight are the likeliest to raise each
/// other's bounds.
template <std::invocable<std::size_t> Visit>
void for_nearest_first(std::size_t count, std::size_t nearest, const Visit& visit) {
  for (std::size_t above = nearest, below = nearest; below != 0 || above != count;) {
    if (above != count) visit(above++);
    if (below != 0) visit(--below);
  }
}

/// Cuts a list down to its open queries, and the sets that have enough left for one of them. Each thread has one.
template <any_suffix Suffix, on_demand Used = void>
class pruned_list {
 public:
  static constexpr std::size_t ahead = 24;

  pruned_list(const job& join, const rising_bounds<Used>& bounds) noexcept : job_(join), bounds_(bounds) {}

  /// Takes one of `parts` shares of the queries. Each set that is kept is fetched. Returns false if no pair
  /// is left.
  template <std::invocable<const Suffix&> FetchQuery, std::invocable<const Suffix&> FetchNeighbour>
  bool assign(std::span<const Suffix> list, std::size_t part, std::size_t parts, const FetchQuery& fetch_query,
              const FetchNeighbour& fetch_neighbour) {
    assert(std::is_sorted(list.begin(), list.end(), [](const Suffix& a, const Suffix& b) { return a.id < b.id; }));
    const std::span<const Suffix> all = within(list, job_.left);
    queries.clear();
    neighbours.clear();
    for (std::size_t at = cut(all.size(), part, parts), last = cut(all.size(), part + 1, parts); at < last; ++at) {
      bounds_.expect(all[std::min(at + ahead, all.size() - 1)].id);
      if (!bounds_.is_open(all[at].id, all[at].weight(), all[at].remaining)) continue;
      bounds_.expect_query(all[at].id);
      fetch_query(all[at]);
      queries.push_back(all[at]);
    }
    if (queries.empty()) return false;
    form_bands();
    std::uint32_t band_end = 0;
    float least = 0;
    for (const Suffix& each : within(list, job_.right)) {
      if (each.weight() > band_end) {
        band_end = each.band_end();
        least = least_overlap(each.weight());
      }
      if (static_cast<float>(each.remaining) < least) continue;
      fetch_neighbour(each);
      neighbours.push_back(each);
    }
    return !neighbours.empty();
  }

  /// Starts fetching what the next list will need first.
  void expect(std::span<const Suffix> list) const noexcept {
    for (const Suffix& each : list.first(std::min(list.size(), ahead))) {
      if (job_.left.contains(each.id)) bounds_.expect(each.id);
    }
  }

  /// Both ascend by id, and so by weight.
  plain_list<Suffix> queries;
  plain_list<Suffix> neighbours;

 private:
  /// Queries of about one weight: the least weight and bound of any, and the most that remains.
  struct query_band {
    std::uint32_t weight;
    std::uint32_t remaining;
    float bound;
  };

  static std::span<const Suffix> within(std::span<const Suffix> list, id_range ids) noexcept {
    if (list.empty() || (list.front().id >= ids.first && list.back().id < ids.last)) return list;
    const auto from = [&](set_id id) {
      return std::partition_point(list.begin(), list.end(), [&](const Suffix& each) { return each.id < id; });
    };
    return {from(ids.first), from(ids.last)};
  }

  void form_bands() {
    bands_.clear();
    std::uint32_t band_end = 0;
    for (const Suffix& each : queries) {
      if (each.weight() > band_end) {
        band_end = each.band_end();
        bands_.push_back({each.weight(), 0, rising_bounds<Used>::out_of_reach});
      }
      query_band& last = bands_.back();
      last.remaining = std::max<std::uint32_t>(last.remaining, each.remaining);
      last.bound = std::min(last.bound, bounds_.of(each.id));
    }
  }

  /// That any query needs of a set of at least this weight.
  [[nodiscard]] float least_overlap(std::uint32_t weight) const noexcept {
    float least = rising_bounds<Used>::out_of_reach;
    for (const query_band& each : bands_) {
      const float need = each.bound * bounds_.basis(each.weight, weight);
      least = need <= static_cast<float>(each.remaining) ? std::min(least, need) : least;
    }
    return least;
  }

  const job& job_;
  const rising_bounds<Used>& bounds_;
  plain_list<query_band> bands_;
};

}  // namespace ssjoin::detail
