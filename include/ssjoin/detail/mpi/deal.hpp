// Deals the rows out anew, however the caller had them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/mpi/destinations.hpp>
#include <ssjoin/detail/mpi/group.hpp>
#include <ssjoin/detail/mpi/ranked_rows.hpp>
#include <ssjoin/detail/mpi/row_owners.hpp>
#include <ssjoin/detail/mpi/transfers.hpp>
#include <ssjoin/detail/mpi/vocabulary.hpp>
#include <ssjoin/detail/prepare/order.hpp>
#include <ssjoin/thread_team.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail::mpi {

struct numbered_sets {
  collection sets;
  /// The number of each across the ranks, by its position.
  buffer<std::uint64_t> rows;
};

/// A rank's share of one input.
struct share : numbered_sets {
  /// Of all ranks: the rows that were passed, and the sets and tokens that were dealt.
  std::uint64_t all_rows;
  std::uint64_t all_dealt;
};

struct shares {
  share left;
  share right;
  /// With `purpose::skips_copies`: for each of the left rows that this rank passed, the one that stands for it.
  std::vector<std::uint32_t> stand_ins{};
};

/// The rows of one input, by the rank that they go to or have come from.
struct hands {
  buckets<std::uint64_t> rows;
  buckets<std::uint32_t> sizes;
  buckets<token_id> tokens;
  std::uint64_t all_rows;
};

inline hands make_hands(group& ranks, const ranked_rows& rows, id_range side, const destinations& targets,
                        thread_team& team) {
  const row_owners owners(ranks, side.size());
  const std::size_t parts = parts_for(side.size(), team);
  buckets<set_id> dealt = scatter<set_id>(team, parts, ranks.size(), [&](std::size_t part, auto emit) {
    const std::size_t last = side.first + cut(side.size(), part + 1, parts);
    for (std::size_t row = side.first + cut(side.size(), part, parts); row < last; ++row) {
      if (targets[row] != destinations::nowhere) emit(targets[row], static_cast<set_id>(row));
    }
  });

  hands result{fields_of(dealt, [&](set_id row) { return owners.first() + (row - side.first); }),
               fields_of(dealt, [&](set_id row) { return rows.sizes[row]; }),
               {{}, {0}},
               owners.total()};
  for (std::size_t peer = 0; peer < ranks.size(); ++peer) {
    const std::span<const std::uint32_t> hand = result.sizes[peer];
    result.tokens.starts.push_back(std::accumulate(hand.begin(), hand.end(), result.tokens.starts.back()));
  }
  result.tokens.items = buffer<token_id>(result.tokens.starts.back());
  team.run(ranks.size(), [&](std::size_t peer, std::size_t) {
    token_id* end = result.tokens[peer].data();
    for (const set_id row : dealt[peer]) end = std::ranges::copy(rows[row], end).out;
  });
  return result;
}

inline share take_share(group& ranks, hands outgoing, const vocabulary& tokens, thread_team& team) {
  const buffer<std::uint32_t> sizes = all_to_all(ranks, std::move(outgoing.sizes)).items;
  check_row_count(sizes.size());
  coded_rows rows{all_to_all(ranks, std::move(outgoing.tokens)).items, buffer<std::uint64_t>(sizes.size() + 1),
                  sizes.size(), tokens.universe};
  rows.offsets[0] = 0;
  for (std::size_t row = 0; row < sizes.size(); ++row) rows.offsets[row + 1] = rows.offsets[row] + sizes[row];
  buffer<std::uint64_t> numbers = all_to_all(ranks, std::move(outgoing.rows)).items;
  const std::uint64_t all_dealt = ranks.sum(rows.rows() + rows.tokens());
  return {{collection(set_orderer(rows, sizes, tokens.universe, tokens.first_shared_token).arrange(team)),
           std::move(numbers)},
          outgoing.all_rows,
          all_dealt};
}

/// Collective: deals the rows and orders them by size.
inline shares deal_shares(group& ranks, ranked_rows rows, const purpose& goal, thread_team& team) {
  destinations targets(rows, goal, team);
  std::vector<std::uint32_t> stand_ins = goal.skips_copies ? targets.drop_copies() : std::vector<std::uint32_t>();
  targets.choose(ranks);
  const auto middle = static_cast<set_id>(rows.left_rows);
  hands left = make_hands(ranks, rows, {0, middle}, targets, team);
  hands right = make_hands(ranks, rows, {middle, static_cast<set_id>(rows.rows())}, targets, team);
  const vocabulary known = std::exchange(rows, {}).known;
  return {take_share(ranks, std::move(left), known, team), take_share(ranks, std::move(right), known, team),
          std::move(stand_ins)};
}

}  // namespace ssjoin::detail::mpi
