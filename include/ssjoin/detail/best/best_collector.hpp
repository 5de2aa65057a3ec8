// Finds the best matches by joins. One at the caller's threshold is enough while pairs are scarce. If they pour in,
// it is given up for joins at falling thresholds, which a row leaves as soon as it has its k.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/best/best_lists.hpp>
#include <ssjoin/detail/best/ladder.hpp>
#include <ssjoin/detail/parts/copies.hpp>
#include <ssjoin/detail/parts/part_runner.hpp>
#include <ssjoin/detail/scatter.hpp>
#include <ssjoin/detail/stopwatch.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/match.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

class best_collector {
 public:
  best_collector(const job& join, std::size_t k)
      : job_(join), k_(std::min<std::size_t>(k, join.right.size())), lists_(join, k_) {}

  void steer(const part_runner& parts) {
    if (k_ == 0 || job_.left.empty()) return;
    const auto copies = set_copies_aside(parts.groups());
    const measure lowest = above_zero(job_.similarity);
    const std::vector<measure> ladder = threshold_ladder(lowest, job_.sets.size_of(job_.left.last - 1));
    on_trial_ = ladder.size() > 1;
    if (!run_round(parts, lowest, 0.5)) {
      on_trial_ = false;
      for (const measure& step : ladder) {
        for (const set_id id : open_) lists_.restart(position(id));
        run_round(parts, step, 0.5 / static_cast<double>(ladder.size()));
        close_full_lists();
      }
    }
    if (job_.similarity.threshold().numerator == 0) fill_with_zeros(parts.groups());
    for (const auto& [copy, original] : copies) lists_.copy(position(original), position(copy));
  }

  bool add(std::size_t /*worker*/, const found_pairs& pairs) {
    const bool both_ways = job_.self() && job_.similarity.symmetric();
    std::uint64_t needless = 0;
    // The lists lie all over memory, so pairs wait in a batch while theirs are fetched.
    std::array<match, 32> batch;
    std::size_t waiting = 0;
    const auto offer_batch = [&] {
      for (const match& pair : std::span(batch).first(std::exchange(waiting, 0))) {
        const bool for_left = lists_.offer(pair.left, pair.right, pair.score);
        const bool for_right = both_ways && lists_.offer(pair.right, pair.left, pair.score);
        needless += for_left || for_right ? 0U : 1U;
      }
    };
    pairs.for_each_match([&](const match& pair) {
      lists_.expect(pair.left, pair.right);
      if (both_ways) lists_.expect(pair.right, pair.left);
      batch[waiting++] = pair;
      if (waiting == batch.size()) offer_batch();
    });
    offer_batch();
    return !on_trial_ || !flooded(needless_ += needless);
  }

  std::vector<match> finish() { return lists_.sorted_matches(); }

 private:
  [[nodiscard]] std::uint64_t position(set_id id) const noexcept { return job_.sets.position(id); }

  /// Whether many pairs have come that no list wanted, and they take much of the time. It changes only the speed.
  [[nodiscard]] bool flooded(std::uint64_t needless) const noexcept {
    constexpr double seconds_a_pair = 30e-9;
    const auto pairs = static_cast<double>(needless);
    const double room = static_cast<double>(k_) * static_cast<double>(open_.size());
    const double spent = clock_.seconds() * static_cast<double>(job_.team.size());
    return pairs > 16 * room || (pairs > 2 * room && pairs * seconds_a_pair > spent / 3);
  }

  /// Ties go to the lower position, so no list has a later copy of a set than its k-th, or the one after that if the
  /// list is a copy's own. Returns the left rows that are not joined, each with a copy that has the same list.
  std::vector<std::pair<set_id, set_id>> set_copies_aside(const row_groups& groups) {
    std::vector<std::pair<set_id, set_id>> copies;
    open_ = without_copies(job_.sets, job_.left, groups.left(), groups.count(), job_.self() ? k_ + 1 : 1,
                           [&](set_id copy, set_id original) { copies.emplace_back(copy, original); });
    if (!job_.self()) {
      others_ = without_copies(job_.sets, job_.right, groups.right(), groups.count(), k_, [](set_id, set_id) {});
    }
    return copies;
  }

  /// Joins the open sets with all. Returns false if the round was given up.
  bool run_round(const part_runner& parts, const measure& similarity, double share) {
    if (job_.self()) {
      share /= others_.empty() ? 1 : 2;
      if (!parts.run({open_, {}, true}, similarity, share)) return false;
    }
    return parts.run({open_, others_, false}, similarity, share);
  }

  /// A list that is full after a whole round is final: every pair that it has not seen is below all that it has.
  void close_full_lists() {
    const auto earlier = static_cast<std::ptrdiff_t>(others_.size());
    std::size_t still_open = 0;
    for (const set_id id : open_) {
      if (lists_.full(position(id))) {
        lists_.close(position(id));
        if (job_.self()) others_.push_back(id);
      } else {
        open_[still_open++] = id;
      }
    }
    open_.resize(still_open);
    std::ranges::inplace_merge(others_, others_.begin() + earlier);
  }

  void fill_with_zeros(const row_groups& groups) {
    const group_codes left_group = groups.left();
    const group_codes right_group = groups.right();
    buckets<std::uint32_t> members = scatter<std::uint32_t>(job_.team, 1, groups.count(), [&](std::size_t, auto emit) {
      for (std::uint32_t row = 0; row < job_.right.size(); ++row) emit(right_group(row), row);
    });
    for (const set_id id : open_) lists_.fill_with_zeros(position(id), members[left_group(position(id))]);
  }

  const job& job_;
  std::size_t k_;
  best_lists lists_;
  /// The left sets whose lists are not final.
  std::vector<set_id> open_;
  /// The right sets, or in a self-join those that are no longer open.
  std::vector<set_id> others_;
  stopwatch clock_;
  bool on_trial_ = false;
  std::atomic<std::uint64_t> needless_{0};
};

}  // namespace ssjoin::detail
