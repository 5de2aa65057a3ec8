#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/output/best/best_lists.hpp>
#include <ssjoin/detail/output/best/scarce_pairs.hpp>
#include <ssjoin/detail/output/best/search.hpp>
#include <ssjoin/detail/plan/copies.hpp>
#include <ssjoin/detail/plan/falling_thresholds.hpp>
#include <ssjoin/detail/plan/plan.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/match.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// A match that can still be ranked exactly.
struct listed_neighbour {
  std::uint64_t left;
  neighbour right;
};

template <class Result>
concept best_result = std::same_as<Result, match> || std::same_as<Result, listed_neighbour>;

/// It is its own plan. The first attempt is one join that keeps every pair. If there are too many, it keeps a list for
/// each row instead, and fills those by its own search or by joins at falling thresholds.
template <on_demand Used = void, best_result Result = match>
class best_collector {
 public:
  best_collector(const job& join, list_length length)
      : job_(join),
        length_{std::min<std::size_t>(length.k, join.right.size()), length.ties},
        sides_(ranked_sides::of(join)),
        current_(join) {}

  /// The caller chose no Filter and no Verifier.
  void may_search() noexcept { may_search_ = true; }

  best_collector& plan(const row_groups& groups) noexcept {
    groups_ = groups;
    return *this;
  }

  const part* next(bool cut_short) {
    if (rounds_) return rounds_->next(cut_short);
    current_.clear();
    if (length_.k == 0 || lists_ || (scarce_ && !cut_short)) return nullptr;
    if (!scarce_ && scarce_pairs<Used>::are_likely(job_, length_)) {
      scarce_.emplace(job_, length_);
      return &current_.hold_all(0.5);
    }
    return begin_lists(scarce_ ? 0.5 : 1);
  }

  bool add(std::size_t worker, const found_pairs& pairs) {
    if (scarce_) return scarce_->add(worker, pairs);
    if (length_.k == 0) return true;
    const bool both_ways = job_.self() && job_.similarity.symmetric();
    const std::uint64_t needless =
        lists().offer(pairs, both_ways, [](std::uint64_t, const neighbour&) { return true; });
    return !rounds_ || rounds_->put_up_with(needless);
  }

  std::vector<Result> finish() {
    const auto make = [&](std::uint64_t left, const neighbour& right) -> Result {
      if constexpr (std::same_as<Result, match>) {
        return {left, right.id, job_.similarity.score(right.common, sides_.left_sizes[left], right.size)};
      } else {
        return {left, right};
      }
    };
    if (scarce_) return scarce_->sorted(sides_.left_sizes, sides_.right_sizes, make);
    if (!lists_) return {};
    if (job_.similarity.threshold().numerator == 0) fill_with_zeros(rounds_ ? rounds_->open() : searched_);
    for (const auto& [copy, original] : copies_) lists().copy(position(original), position(copy));
    return lists().sorted(job_.team, make);
  }

 private:
  [[nodiscard]] std::uint64_t position(set_id id) const noexcept { return job_.sets.position(id); }

  /// A caller that follows no plan may bring pairs at any time.
  best_lists<Used>& lists() {
    std::call_once(made_, [this] {
      thread_team alone(1);
      if (!lists_) lists_.emplace(sides_, length_, alone);
    });
    return *lists_;  // NOLINT(bugprone-unchecked-optional-access): it was just made
  }

  /// Ties go to the lower position, so no list has a later copy of a set than its k-th, or the one after that if the
  /// list is a copy's own. The later ones are set aside, unless ties are kept.
  const part* begin_lists(double share) {
    scarce_.reset();
    best_lists<Used>& all = lists_.emplace(sides_, length_, job_.team);
    const std::size_t left_copies = job_.self() ? std::max(length_.most(), length_.k + 1) : 1;
    std::vector<set_id> left =
        without_copies(job_.sets, job_.left, groups_.left, groups_.count, left_copies,
                       [&](set_id copy, set_id original) { copies_.emplace_back(copy, original); });
    std::vector<set_id> right;
    if (!job_.self())
      right =
          without_copies(job_.sets, job_.right, groups_.right, groups_.count, length_.most(), [](set_id, set_id) {});
    if (!may_search_ || !suits_best_search<Used>(job_, length_)) {
      return rounds_.emplace(job_, std::move(left), std::move(right), length_.k, all, share).next(false);
    }
    searched_ = std::move(left);
    part& whole = current_.hold({searched_, right, job_.self()}, share);
    whole.join.similarity = above_zero(job_.similarity);
    whole.search.emplace(
        all, [](best_lists<Used>& own, const job& join, filter_context& context) { search_best(join, own, context); });
    return &whole;
  }

  void fill_with_zeros(std::span<const set_id> ids) {
    const auto members = scatter<std::uint32_t>(job_.team, 1, groups_.count, [&](std::size_t, auto emit) {
      for (std::uint32_t row = 0; row < job_.right.size(); ++row) emit(groups_.right(row), row);
    });
    best_lists<Used>& all = lists();
    for_pieces(job_.team, ids.size(), ids.size(), [&](std::size_t first, std::size_t last, std::size_t) {
      for (std::size_t at = first; at < last; ++at) {
        all.expect_append(position(ids[std::min(at + 16, last - 1)]));
        all.fill_with_zeros(position(ids[at]), members[groups_.left(position(ids[at]))], job_.self());
      }
    });
  }

  const job& job_;
  list_length length_;
  ranked_sides sides_;
  bool may_search_ = false;
  row_groups groups_;
  part_holder current_;
  std::optional<scarce_pairs<Used>> scarce_;
  std::once_flag made_;
  std::optional<best_lists<Used>> lists_;
  /// The left sets that are not joined, each with a copy that has the same list.
  std::vector<std::pair<set_id, set_id>> copies_;
  std::vector<set_id> searched_;
  std::optional<falling_thresholds<best_lists<Used>>> rounds_;
};

}  // namespace ssjoin::detail
