// The score of each dropped record with the one that is kept for it. No join is run: a pair is looked up in the part
// that has both of its sets.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/exchange/row_owners.hpp>
#include <ssjoin/detail/route/route.hpp>
#include <ssjoin/match.hpp>
#include <stdexcept>
#include <utility>
#include <vector>

namespace ssjoin::detail {

inline std::uint32_t common_weight(const collection& sets, set_id one, set_id other) noexcept {
  const std::span<const token_id> tokens = sets[other];
  std::uint32_t common = 0;
  auto next = tokens.begin();
  for (const token_id token : sets[one]) {
    while (next != tokens.end() && *next < token) ++next;
    if (next != tokens.end() && *next == token) common += sets.weighted() ? sets.weights()[token] : 1;
  }
  return common;
}

/// Adds the scores of those `wanted` pairs, which ascend by their left rows, that the part has.
inline void score_pairs(const part& each, std::span<const match> wanted, std::vector<match>& scored) {
  const collection& sets = each.join.sets;
  std::vector<std::pair<std::uint64_t, set_id>> right;
  for (set_id id = each.join.right.first; id < each.join.right.last; ++id)
    right.emplace_back(each.numbers.right(sets.position(id)), id);
  std::sort(right.begin(), right.end());
  for (set_id id = each.join.left.first; id < each.join.left.last; ++id) {
    const std::uint64_t row = each.numbers.left(sets.position(id));
    const match& pair =
        *std::partition_point(wanted.begin(), wanted.end(), [row](const match& other) { return other.left < row; });
    const auto kept = std::lower_bound(right.begin(), right.end(), std::pair(pair.right, set_id{0}));
    if (kept == right.end() || kept->first != pair.right) continue;
    scored.push_back({row, pair.right,
                      each.join.similarity.score(common_weight(sets, id, kept->second), sets.weight_of(id),
                                                 sets.weight_of(kept->second))});
  }
}

inline constexpr double unknown_score = -1;
inline constexpr std::uint64_t bytes_of_wanted_pair = 3 * sizeof(match);

/// Collective. Scores those of this rank's `wanted` pairs that lie in a part of the join by this measure.
template <join_source Source>
void score_batch(const route<Source>& way, const measure& similarity, const row_owners& owners,
                 std::vector<match> wanted, std::vector<double>& scores) {
  constexpr std::uint64_t bytes_of_row = 17;
  communicator& ranks = way.source.space().ranks;
  std::vector<bool> left(scores.size());
  std::vector<bool> right(scores.size());
  wanted = ranks.gather(std::move(wanted));
  for (const match& pair : wanted) {
    if (owners.owns(pair.left)) left[pair.left - owners.first()] = true;
    if (owners.owns(pair.right)) right[pair.right - owners.first()] = true;
  }
  std::vector<match> scored;
  way.for_each_part({.similarity = similarity,
                     .left = &left,
                     .right = &right,
                     .across = true,
                     .reserved = wanted.size() * bytes_of_wanted_pair,
                     .bytes_of_row = bytes_of_row,
                     .share = 0},
                    [&](const part& each) { return score_pairs(each, wanted, scored), true; });
  for (const auto& of_rank : ranks.send_lists(owners.by_owner(scored, [](match pair) { return pair.left; }))) {
    for (const match& pair : of_rank) {
      // A short record is in one part with its own token, and in another with the records that have its words.
      double& best = scores[pair.left - owners.first()];
      best = std::max(best, pair.score);
    }
  }
}

/// Collective. For each of this rank's rows, and 0 for a kept one.
template <join_source Source>
std::vector<double> cluster_scores(const route<Source>& way, std::span<const std::uint64_t> kept) {
  workspace& space = way.source.space();
  const row_owners owners = way.source.owners(0);
  if (kept.size() != owners.own()) throw std::invalid_argument("each record needs one kept record");
  std::vector<double> scores(kept.size());
  for (std::size_t row = 0; row < kept.size(); ++row) {
    if (kept[row] - owners.first_of(0) >= owners.total()) throw std::invalid_argument("a kept record does not exist");
    if (kept[row] != owners.first() + row) scores[row] = unknown_score;
  }
  const std::size_t capacity = space.capacity_for(owners.total(), bytes_of_wanted_pair) / space.ranks.size();

  // Most match their kept record, and are found as cheaply as matches are. Only the far ends of chains are left for
  // threshold 0, at which every two blocks meet.
  const measure similarity = way.whole.similarity.either_way();
  for (const measure& least : {similarity, similarity.at(0)}) {
    for (std::size_t row = 0;;) {
      std::vector<match> wanted;
      for (; row < kept.size() && wanted.size() <= capacity; ++row) {
        if (scores[row] == unknown_score) wanted.push_back({owners.first() + row, kept[row]});
      }
      if (!space.ranks.any(!wanted.empty())) break;
      score_batch(way, least, owners, std::move(wanted), scores);
    }
  }
  // Records with different keys are in no part together.
  std::replace(scores.begin(), scores.end(), unknown_score, 0.0);
  return scores;
}

}  // namespace ssjoin::detail
