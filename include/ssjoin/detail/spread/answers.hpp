// Each kind of answer from a corpus that is spread over ranks. All of it is collective.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/corpus/answers.hpp>
#include <ssjoin/detail/mpi/components.hpp>
#include <ssjoin/detail/mpi/row_marks.hpp>
#include <ssjoin/detail/spread/corpus_rounds.hpp>
#include <unordered_map>
#include <utility>
#include <vector>

namespace ssjoin::detail::mpi {

/// Gives `receive` the pairs that this rank finds, under their numbers across the ranks.
template <needs Need>
void relay_every_pair(spread_corpus& spread, corpus_join& join, pair_receiver receive) {
  const auto numbers_of = [&](const loaded_block& block) {
    buffer<std::uint64_t> numbers(block.rows.size());
    std::ranges::transform(block.rows, numbers.begin(), [&](std::uint32_t row) { return spread.number(row); });
    return numbers;
  };
  const auto visit = [&](const loaded_block& left, const loaded_block& right) {
    const buffer<std::uint64_t> left_rows = numbers_of(left);
    const buffer<std::uint64_t> right_rows = numbers_of(right);
    if (!join.join(left, right, relay<Need>{receive, {left_rows, right_rows, join.unordered()}})) throw satisfied{};
  };
  corpus_rounds(spread, join, join.all_pairs()).run(visit, [] {});
}

/// Links each record that an earlier one can stand for to that one, and drops it.
inline void link_copies(const spread_corpus& spread, corpus_join& join, wanted_pairs& wanted, components& labels) {
  const corpus& all = spread.all();
  const row_list rows = wanted.left;
  union_find copies(all.rows());
  if (join.every_pair()) {
    std::unordered_map<std::uint32_t, std::uint32_t> first_with_key;
    for (const std::uint32_t row : rows) copies.unite(row, first_with_key.try_emplace(all[row].key, row).first->second);
    std::erase_if(wanted.left, [&](std::uint32_t row) { return copies.root(row) != row; });
  } else {
    unite_copies(all, wanted.left, wanted.similarity, copies, join.team());
  }
  for (const std::uint32_t row : rows) labels.link(spread.number(row), spread.number(copies.root(row)));
}

inline std::vector<std::uint64_t> clusters_of(spread_corpus& spread, corpus_join& join) {
  components labels(spread.left(), join.team());
  wanted_pairs wanted = join.all_pairs();
  wanted.similarity = wanted.similarity.either_way();
  link_copies(spread, join, wanted, labels);
  corpus_rounds rounds(spread, join, std::move(wanted), true);
  link_copies(spread, join, rounds.home(), labels);

  const auto visit = [&](const loaded_block& left, const loaded_block& right) {
    const auto number_at = [&](std::size_t at) {
      return spread.number(at < left.rows.size() ? left.rows[at] : right.rows[at - left.rows.size()]);
    };
    if (&left == &right) {
      const std::vector<std::uint64_t> firsts = join.join(left, left, output::clusters{});
      for (std::size_t at = 0; at < firsts.size(); ++at) labels.link(number_at(at), number_at(firsts[at]));
      return;
    }
    const std::size_t records = left.rows.size() + right.rows.size();
    union_find joined(static_cast<std::uint32_t>(records));
    const auto unite = [&](std::size_t, const found_pairs& pairs) {
      pairs.for_each_pair([&](std::uint64_t one, std::uint64_t other) { joined.unite(one, left.rows.size() + other); });
      return true;
    };
    static_cast<void>(join.join(left, right, relay<needs::pairs>{unite, {}}));
    for (std::size_t at = 0; at < records; ++at) labels.link(number_at(at), number_at(joined.root(at)));
  };
  rounds.run(visit, [&] { labels.end_round(); });
  return labels.finish();
}

inline std::vector<bool> matched_of(spread_corpus& spread, corpus_join& join) {
  row_marks marks(spread.left(), join.team());
  wanted_pairs wanted = join.all_pairs();
  wanted.both_ways = true;
  const auto visit = [&](const loaded_block& left, const loaded_block& right) {
    const std::vector<bool> found = join.join(left, right, output::matched{});
    for (std::size_t at = 0; at < found.size(); ++at) {
      if (found[at]) marks.mark(spread.number(left.rows[at]));
    }
  };
  corpus_rounds(spread, join, std::move(wanted)).run(visit, [&] { marks.end_round(); });
  return marks.finish();
}

/// The lists of this rank's own left records. They take in the best of each meeting, wherever it was.
inline std::vector<match> best_of(spread_corpus& spread, corpus_join& join, list_length length) {
  const row_owners& owners = spread.left();
  const measure similarity = join.similarity();
  const auto size_of = [&](std::uint64_t left) { return spread.all().weight_of(left - owners.first()); };
  std::vector<listed_neighbour> unsent;
  const auto visit = [&](const loaded_block& left, const loaded_block& right) {
    for (const auto& [row, other] : join.join(left, right, best_neighbours{length})) {
      unsent.push_back(
          {spread.number(left.rows[row]), {spread.number(right.rows[other.id]), other.common, other.size}});
    }
  };
  std::vector<listed_neighbour> best;
  const auto send = [&] {
    buffer<listed_neighbour> found =
        owners.send(std::exchange(unsent, {}), join.team(), [](const listed_neighbour& each) { return each.left; })
            .items;
    std::ranges::sort(found, [&](const listed_neighbour& a, const listed_neighbour& b) {
      return a.left != b.left ? a.left < b.left : closer_first(similarity, size_of(a.left))(a.right, b.right);
    });
    best.insert(best.end(), found.begin(), found.end());
    merge_best(best, best.size() - found.size(), length, similarity, size_of);
  };
  wanted_pairs wanted = join.all_pairs();
  wanted.both_ways = true;
  wanted.top = length.k;
  corpus_rounds(spread, join, std::move(wanted)).run(visit, [&] {
    if (owners.any_holds_many(unsent.size() / length.k)) send();
  });
  send();

  std::vector<match> pairs(best.size());
  std::ranges::transform(best, pairs.begin(), [&](const listed_neighbour& pair) {
    return match{pair.left, pair.right.id, similarity.score(pair.right.common, size_of(pair.left), pair.right.size)};
  });
  return pairs;
}

}  // namespace ssjoin::detail::mpi
