// Each kind of answer, put together from the meetings of a corpus's blocks.
#pragma once

#include <algorithm>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <optional>
#include <ssjoin/detail/basics/function_ref.hpp>
#include <ssjoin/detail/corpus/corpus_join.hpp>
#include <ssjoin/detail/output/best/neighbours.hpp>
#include <ssjoin/detail/output/leader_finder.hpp>
#include <ssjoin/detail/output/matchmaker.hpp>
#include <ssjoin/detail/output/renumbering.hpp>
#include <ssjoin/detail/output/union_find.hpp>
#include <ssjoin/output/best.hpp>
#include <ssjoin/output/clusters.hpp>
#include <ssjoin/output/matched.hpp>
#include <type_traits>
#include <unordered_map>
#include <utility>
#include <vector>

namespace ssjoin::detail {

using pair_receiver = function_ref<bool(std::size_t, const found_pairs&)>;

/// The Output of one meeting. Its result is whether the receiver wants more.
template <needs Need>
struct relay {
  static constexpr needs need = Need;
  pair_receiver receive;
  renumbering renumber;

  struct collector {
    const relay& source;
    std::atomic<bool> wants_more{true};

    bool add(std::size_t worker, const found_pairs& pairs) {
      if (!source.receive(worker, source.renumber(pairs))) wants_more = false;
      return wants_more;
    }
    [[nodiscard]] bool finish() const noexcept { return wants_more; }
  };

  [[nodiscard]] collector start(const job& /*join*/) const noexcept { return {*this}; }
};

/// Sends on a meeting's pairs, under their records' places in the columns.
template <needs Need>
bool relay_pairs(corpus_join& join, const loaded_block& left, const loaded_block& right, pair_receiver receive) {
  const auto positions_of = [&](const loaded_block& block) {
    buffer<std::uint64_t> positions(block.rows.size());
    std::ranges::transform(block.rows, positions.begin(), [&](std::uint32_t row) { return join.position(row); });
    return positions;
  };
  const buffer<std::uint64_t> left_rows = positions_of(left);
  const buffer<std::uint64_t> right_rows = positions_of(right);
  return join.join(left, right, relay<Need>{receive, {left_rows, right_rows, join.unordered()}});
}

template <output_policy Output>
result_of<Output> every_pair_of(corpus_join& join, Output& output, const options& settings) {
  const corpus_join::scope& whole = join.whole();
  const collection none(no_sets());
  const id_range left{0, whole.all.left_rows()};
  const id_range right = whole.self ? left : id_range{left.last, whole.all.rows()};
  const job all{none,
                left,
                right,
                join.similarity(),
                Output::need,
                settings.chunk_size,
                join.team().size() + 1,
                join.team(),
                join.stats(),
                settings.shard};
  auto collector = output.start(all);
  const auto receive = [&](std::size_t worker, const found_pairs& pairs) { return add_to(collector, worker, pairs); };
  join.for_each_meeting(join.all_pairs(), [&](const loaded_block& one, const loaded_block& other) {
    return relay_pairs<Output::need>(join, one, other, receive);
  });
  join.team().rethrow_failure();
  return collector.finish();
}

/// The pairs that clusters need. It unites the records that need not be joined with earlier ones that stand for them.
inline wanted_pairs between_distinct(corpus_join& join, union_find& copies) {
  const corpus& all = join.whole().all;
  wanted_pairs wanted = join.all_pairs();
  wanted.similarity = wanted.similarity.either_way();
  if (join.every_pair()) {
    std::unordered_map<std::uint32_t, std::uint32_t> first_with_key;
    for (const std::uint32_t row : std::exchange(wanted.left, {})) {
      copies.unite(row, first_with_key.try_emplace(all[row].key, row).first->second);
    }
  }
  unite_copies(all, wanted.left, wanted.similarity, copies, join.team());
  return wanted;
}

inline std::vector<std::uint64_t> clusters_of(corpus_join& join) {
  const corpus& all = join.whole().all;
  union_find clusters(all.rows());
  const auto unite = [&](std::size_t, const found_pairs& pairs) {
    pairs.for_each_pair([&](std::uint64_t left, std::uint64_t right) { clusters.unite(left, right); });
    return true;
  };
  join.for_each_meeting(between_distinct(join, clusters), [&](const loaded_block& left, const loaded_block& right) {
    if (&left != &right) return relay_pairs<needs::pairs>(join, left, right, unite);
    const std::vector<std::uint64_t> firsts = join.join(left, left, output::clusters{});
    for (std::size_t at = 0; at < firsts.size(); ++at) clusters.unite(left.rows[at], left.rows[firsts[at]]);
    return true;
  });
  std::vector<std::uint64_t> labels(all.rows());
  for (std::size_t row = 0; row < labels.size(); ++row) labels[row] = clusters.root(row);
  return labels;
}

inline std::vector<std::uint64_t> leaders_of(corpus_join& join, linkage kind, std::size_t room) {
  const std::uint32_t rows = join.whole().all.rows();
  leader_finder<> finder(rows, kind, std::min(room, leader_finder<>::usual_room(rows)), join.team().size() + 1);
  union_find copies(rows);
  wanted_pairs all = between_distinct(join, copies);
  for (std::uint32_t row = 0; row < rows; ++row) {
    if (copies.root(row) != row) finder.set_copy(row, copies.root(row));
  }
  const auto receive = [&](std::size_t worker, const found_pairs& pairs) { return finder.add(worker, pairs); };
  double share = 0.875;
  for (const row_round* round = &finder.first_round(std::move(all.left)); !round->left.empty();
       round = &finder.next_round()) {
    join.for_each_meeting({round->left, round->right, round->right.empty(), all.similarity, false, 0, share},
                          [&](const loaded_block& left, const loaded_block& right) {
                            return relay_pairs<needs::pairs>(join, left, right, receive);
                          });
    share /= 8;
  }
  return finder.finish();
}

inline std::vector<match> one_to_one_of(corpus_join& join, std::size_t room) {
  const corpus& all = join.whole().all;
  ranked_sides sides{join.similarity(), {}, {}};
  for (std::uint32_t row = 0; row < all.rows(); ++row) {
    const std::uint32_t size = all[row].key == corpus::no_key ? 0 : all.weight_of(row);
    (row < all.left_rows() ? sides.left_sizes : sides.right_sizes).push_back(size);
  }
  matchmaker<> maker(std::move(sides), std::min(room, matchmaker<>::usual_room(all.left_rows())), join.team());
  const auto receive = [&](std::size_t, const found_pairs& pairs) {
    maker.add(pairs);
    return true;
  };
  wanted_pairs wanted = join.all_pairs();
  wanted.similarity = above_zero(wanted.similarity);
  while (!(wanted.left = maker.next_round()).empty()) {
    wanted.share /= 2;
    join.for_each_meeting(wanted, [&](const loaded_block& left, const loaded_block& right) {
      return relay_pairs<needs::scores>(join, left, right, receive);
    });
  }
  const auto key_from = [&](std::uint32_t first) {
    return [&all, first](std::uint32_t row) {
      return all[first + row].key == corpus::no_key ? std::nullopt : std::optional(all[first + row].key);
    };
  };
  return maker.finish(key_from(0), key_from(all.left_rows()));
}

inline std::vector<bool> matched_of(corpus_join& join) {
  std::vector<bool> matched(join.whole().all.left_rows());
  wanted_pairs wanted = join.all_pairs();
  wanted.both_ways = true;
  join.for_each_meeting(std::move(wanted), [&](const loaded_block& left, const loaded_block& right) {
    const std::vector<bool> found = join.join(left, right, output::matched{});
    for (std::size_t at = 0; at < found.size(); ++at) {
      if (found[at]) matched[left.rows[at]] = true;
    }
    return true;
  });
  return matched;
}

/// `output::best`, with matches that can still be ranked exactly.
struct best_neighbours {
  static constexpr needs need = needs::scores;
  list_length length;

  [[nodiscard]] best_collector<void, listed_neighbour> start(const job& join) const { return {join, length}; }
};

/// Merges two runs of lists, each by left record and then best first, and cuts each list to its length.
/// `size_of(left)` is that record's.
template <std::invocable<std::uint64_t> Size>
void merge_best(std::vector<listed_neighbour>& best, std::size_t second_run, list_length length,
                const measure& similarity, const Size& size_of) {
  const auto order_for = [&](const listed_neighbour& pair) { return closer_first(similarity, size_of(pair.left)); };
  const auto comes_first = [&](const listed_neighbour& a, const listed_neighbour& b) {
    return a.left != b.left ? a.left < b.left : order_for(a)(a.right, b.right);
  };
  std::inplace_merge(best.begin(), best.begin() + static_cast<std::ptrdiff_t>(second_run), best.end(), comes_first);
  std::size_t kept = 0;
  for (const listed_neighbour& pair : best) {
    const bool fits = kept < length.k || best[kept - length.k].left != pair.left;
    if (fits || (length.ties && order_for(pair).tie(pair.right, best[kept - 1].right))) best[kept++] = pair;
  }
  best.resize(kept);
}

/// The best of a record's matches are among its best in each meeting.
inline std::vector<match> best_of(corpus_join& join, list_length length) {
  const corpus& all = join.whole().all;
  wanted_pairs wanted = join.all_pairs();
  wanted.both_ways = true;
  wanted.top = length.k;
  const measure similarity = wanted.similarity;
  std::vector<listed_neighbour> best;
  join.for_each_meeting(std::move(wanted), [&](const loaded_block& left, const loaded_block& right) {
    const std::size_t earlier = best.size();
    for (const auto& [row, other] : join.join(left, right, best_neighbours{length})) {
      best.push_back({left.rows[row], {join.position(right.rows[other.id]), other.common, other.size}});
    }
    merge_best(best, earlier, length, similarity, [&](std::uint64_t row) { return all.weight_of(row); });
    return true;
  });
  std::vector<match> pairs(best.size());
  std::ranges::transform(best, pairs.begin(), [&](const listed_neighbour& pair) {
    return match{pair.left, pair.right.id,
                 similarity.score(pair.right.common, all.weight_of(pair.left), pair.right.size)};
  });
  return pairs;
}

}  // namespace ssjoin::detail
