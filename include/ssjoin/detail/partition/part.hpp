// A Partitioner cuts a join into parts. Each pair belongs to exactly one.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/function_ref.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/partition/row_groups.hpp>
#include <ssjoin/detail/prepare/copy_sets.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/sink.hpp>
#include <vector>

namespace ssjoin::detail {

/// The number in the whole join of the row at each position of a part's two sides. They ascend. With none, a row's
/// number is its position.
struct renumbering {
  std::span<const std::uint64_t> left_rows{};
  std::span<const std::uint64_t> right_rows{};
  /// The lower of a pair's two numbers is its left.
  bool unordered = false;

  [[nodiscard]] std::uint64_t left(std::uint64_t at) const noexcept { return left_rows.empty() ? at : left_rows[at]; }
  [[nodiscard]] std::uint64_t right(std::uint64_t at) const noexcept {
    return right_rows.empty() ? at : right_rows[at];
  }

  found_pairs operator()(found_pairs pairs) const noexcept {
    pairs.left_rows_ = left_rows.data();
    pairs.right_rows_ = right_rows.data();
    pairs.unordered_ = unordered;
    return pairs;
  }
};

/// Groups of rows that are too small to be worth a Filter.
struct small_groups {
  row_groups codes;
  /// The sets of every group. A self-join has only `left`.
  buckets<set_id> left;
  buckets<set_id> right;
  std::vector<bool> small;
};

/// Sets in memory, for the local join. As a Source gives it, the positions of each side count from 0 without a gap. A
/// piece of it keeps them.
struct part {
  job join;
  /// The whole join, which outlives all its parts.
  const job* whole;
  /// How much of the whole join's work it is.
  double share = 1;
  row_groups groups{};
  renumbering numbers{};
  /// If not null, the part is only the pairs within these groups.
  const small_groups* only = nullptr;
  /// If not null, it takes the place of the Filter, and gives the Output what it finds by a way of its own.
  const function_ref<void(const job&, filter_context&)>* search = nullptr;

  /// The number of the row at a place, where the positions of the left side are followed by those of the right.
  [[nodiscard]] std::uint64_t row_at(std::size_t place) const noexcept {
    return place < join.left.size() ? numbers.left(place) : numbers.right(place - join.left.size());
  }

  /// The same, with other sets.
  [[nodiscard]] part with(const collection& sets, id_range left, id_range right) const noexcept {
    return {{sets, left, right, join.similarity, join.need, join.chunk_size, join.workers, join.team, join.stats,
             join.shard, whole},
            whole,
            share,
            groups,
            numbers,
            nullptr,
            search};
  }
};

/// Returns false to end the join.
using part_visitor = function_ref<bool(const part&)>;
using pair_receiver = function_ref<bool(std::size_t, const found_pairs&)>;

/// Ascending ids for each side. A self-join has only `left`.
struct chosen_sets {
  std::span<const set_id> left;
  std::span<const set_id> right;
  bool self;

  [[nodiscard]] std::size_t size() const noexcept { return left.size() + right.size(); }
  set_id operator[](std::size_t at) const noexcept { return at < left.size() ? left[at] : right[at - left.size()]; }
  [[nodiscard]] std::uint64_t pairs() const noexcept {
    return self ? std::uint64_t{left.size()} * (left.size() - 1) / 2 : std::uint64_t{left.size()} * right.size();
  }

  /// Where they lie in a collection of their own.
  [[nodiscard]] id_range left_ids() const noexcept { return {0, static_cast<set_id>(left.size())}; }
  [[nodiscard]] id_range right_ids() const noexcept {
    return self ? left_ids() : id_range{left_ids().last, static_cast<set_id>(size())};
  }
};

/// Calls `visit` with a piece of a part. It copies the sets, unless all are chosen: any selection from an ordered
/// collection is still in order. In a self-join both sides may be chosen.
template <std::predicate<const part&> Visit>
bool visit_piece(const part& source, const chosen_sets& chosen, const Visit& visit) {
  const job& all = source.join;
  if (chosen.pairs() == 0) return true;
  if (chosen.self == all.self() && chosen.left.size() == all.left.size() &&
      (chosen.self || chosen.right.size() == all.right.size())) {
    return visit(source);
  }
  const collection sets(gather(all.sets, chosen.left, chosen.right, all.team));
  return visit(source.with(sets, chosen.left_ids(), chosen.right_ids()));
}

}  // namespace ssjoin::detail
