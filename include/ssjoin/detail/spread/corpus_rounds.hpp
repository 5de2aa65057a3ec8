// One answer from a corpus that is spread over ranks. The records that may match move to the rank that has their range
// of sizes. Then, in round `r`, each rank is sent those of the rank `r` further on that its own sizes can match.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/basics/function_ref.hpp>
#include <ssjoin/detail/corpus/corpus_join.hpp>
#include <ssjoin/detail/mpi/size_ranges.hpp>
#include <ssjoin/detail/spread/likely_copies.hpp>
#include <ssjoin/detail/spread/sift.hpp>
#include <ssjoin/detail/spread/spread_corpus.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail::mpi {

/// All of it is collective.
class corpus_rounds {
 public:
  /// It may throw `satisfied`, to end the join on all ranks.
  using visitor = function_ref<void(const loaded_block&, const loaded_block&)>;

  /// `wanted` has records of this rank's own. With `drops_copies`, the caller will drop those from `home`.
  corpus_rounds(spread_corpus& spread, corpus_join& join, wanted_pairs wanted, bool drops_copies = false)
      : ranks_(spread.ranks()),
        spread_(spread),
        all_(spread.all()),
        join_(join),
        stay_(spread),
        home_(std::move(wanted)) {
    sift();
    deal(drops_copies ? likely_copies(ranks_, all_, home_.left, join.team()) : std::vector<bool>(all_.rows()));
  }

  /// The records that this rank has been dealt. Some may be dropped before `run`.
  [[nodiscard]] wanted_pairs& home() noexcept { return home_; }

  /// Calls `visit(left, right)` with blocks that, over all ranks, hold every matching pair once.
  void run(visitor visit, function_ref<void()> end_round) {
    const std::uint64_t left_tokens = ranks_.sum(load_of(home_.left));
    left_travels_ = home_.self || left_tokens < ranks_.sum(load_of(home_.right));
    const sizes own = sizes_of(hosts());
    sizes_ = all_gather<sizes>(ranks_, {&own, 1}).items;

    const std::size_t rounds = home_.self ? ranks_.size() / 2 : ranks_.size() - 1;
    // Numbering tokens is the main cost, so where it can, a rank joins its own records and its first guests at once.
    const bool at_once = rounds != 0 && home_.self && !halves_hosts(1);
    home_.share /= static_cast<double>(rounds + (at_once ? 0 : 1));
    if (!at_once) meet(home_, visit);
    for (std::size_t round = 1; round <= rounds; ++round) {
      const spread_corpus::stay guests(spread_);
      meet(with_guests(round, at_once && round == 1), visit);
      end_round();
    }
  }

 private:
  struct sizes {
    std::uint32_t least = ~std::uint32_t{0};
    std::uint32_t most = 0;
  };

  static constexpr double sifting_share = 0.2;

  [[nodiscard]] const row_list& hosts() const noexcept {
    return left_travels_ && !home_.self ? home_.right : home_.left;
  }

  [[nodiscard]] std::uint64_t load_of(std::uint32_t row) const noexcept { return std::uint64_t{all_[row].size} + 8; }

  [[nodiscard]] std::uint64_t load_of(const row_list& rows) const noexcept {
    std::uint64_t load = 0;
    for (const std::uint32_t row : rows) load += load_of(row);
    return load;
  }

  [[nodiscard]] sizes sizes_of(const row_list& rows) const noexcept {
    sizes all;
    for (const std::uint32_t row : rows)
      all = {std::min(all.least, all_.weight_of(row)), std::max(all.most, all_.weight_of(row))};
    return all;
  }

  /// What is not dropped here may still be once it has been dealt.
  void sift() {
    home_.sifted = spread_.weights() != nullptr;
    if (home_.sifted) join_.sift_by_weights(home_);
    if (!home_.sifted && ranks_.size() > 1 && !join_.every_pair() && worth_sifting(home_.similarity, home_.self)) {
      const std::uint64_t before = ranks_.sum(wanted_tokens(all_, home_));
      spread_sift(ranks_, join_, home_).run(join_.progress(sifting_share));
      home_.share -= sifting_share;
      // If the sample has dropped few, so would a look at all tokens.
      home_.sifted = ranks_.sum(wanted_tokens(all_, home_)) > before / 4 * 3;
    }
  }

  void deal(const std::vector<bool>& copies) {
    const auto work_of = [&](std::uint32_t row) { return load_of(row) / (copies[row] ? 8 : 1); };
    size_ranges ranges;
    for (const row_list* side : {&home_.left, &home_.right}) {
      for (const std::uint32_t row : *side) ranges.add(all_.weight_of(row), work_of(row));
    }
    ranges.cut_line(ranks_, home_.similarity, home_.self);
    wide_ = ranges.wide();
    buffer<std::uint32_t> targets(all_.rows());
    for (row_list* side : {&home_.left, &home_.right}) {
      for (const std::uint32_t row : *side)
        targets[row] = static_cast<std::uint32_t>(ranges.deal(all_.weight_of(row), work_of(row)));
      *side = spread_.exchange(sorted_into<std::uint32_t>(ranks_.size(), *side, join_.team(),
                                                          [&](std::uint32_t row) { return targets[row]; }),
                               ranks_.size());
    }
  }

  /// Those of the rows that a size within `others` can match.
  [[nodiscard]] row_list in_reach(row_list rows, bool on_left, sizes others) const {
    if (others.least > others.most) return {};
    std::erase_if(rows, [&](std::uint32_t row) {
      return !within_reach(home_.similarity, all_.weight_of(row), on_left || home_.self, !on_left || home_.self,
                           others.least, others.most);
    });
    return rows;
  }

  [[nodiscard]] bool meets_opposite(std::size_t round) const noexcept {
    return home_.self && 2 * round == ranks_.size();
  }

  /// Opposite ranks would both join the same two shares. Either the lower one does, or each takes half of the higher's.
  [[nodiscard]] bool halves_hosts(std::size_t round) const noexcept { return meets_opposite(round) && wide_; }

  wanted_pairs with_guests(std::size_t round, bool with_own) {
    const std::size_t to = (ranks_.rank() + ranks_.size() - round) % ranks_.size();
    row_list leaving = in_reach(left_travels_ ? home_.left : home_.right, left_travels_, sizes_[to]);
    row_list staying = hosts();
    if (meets_opposite(round) && !wide_ && to > ranks_.rank()) leaving.clear();
    if (halves_hosts(round) && to < ranks_.rank()) {
      std::erase_if(leaving, [](std::uint32_t row) { return row % 2 == 0; });
      std::erase_if(staying, [](std::uint32_t row) { return row % 2 != 0; });
    }
    row_list guests = spread_.exchange(
        sorted_into<std::uint32_t>(ranks_.size(), leaving, join_.team(), [to](std::uint32_t) { return to; }), 1);
    if (!with_own) staying = in_reach(std::move(staying), !left_travels_, sizes_of(guests));

    wanted_pairs wanted = home_;
    wanted.within_left = with_own;
    // Most records have no partner among those of just one other rank.
    wanted.sifted = (with_own && home_.sifted) || spread_.weights() != nullptr;
    wanted.left = std::move(staying);
    wanted.right = std::move(guests);
    if (left_travels_ && !home_.self) std::swap(wanted.left, wanted.right);
    return wanted;
  }

  void meet(wanted_pairs wanted, visitor visit) {
    join_.for_each_meeting(std::move(wanted), [&](const loaded_block& left, const loaded_block& right) {
      visit(left, right);
      return true;
    });
  }

  group& ranks_;
  spread_corpus& spread_;
  const corpus& all_;
  corpus_join& join_;
  spread_corpus::stay stay_;
  wanted_pairs home_;
  bool wide_ = false;
  bool left_travels_ = true;
  /// Of each rank's hosts.
  buffer<sizes> sizes_;
};

}  // namespace ssjoin::detail::mpi
