// Top-k by any Filter. One join at the caller's threshold is enough while pairs are scarce. If they pour in, it is
// given up for joins at falling thresholds, which a row leaves as soon as it has its k.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/output/best/best_lists.hpp>
#include <ssjoin/detail/output/best/ladder.hpp>
#include <ssjoin/detail/pipeline/pipeline.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// Offers pairs to the lists, and returns how many of them none wanted.
using pair_offer = function_ref<std::uint64_t(const found_pairs&)>;

template <on_demand Used = void>
class falling_thresholds {
 public:
  /// Finds the best of `right` for each of `left`. Ids ascend, and a self-join has only `left`.
  falling_thresholds(const part& source, std::vector<set_id> left, std::vector<set_id> right, best_lists<Used>& lists)
      : source_(source), sets_(source.join.sets), lists_(lists), open_(std::move(left)), others_(std::move(right)) {}

  /// Returns all the left sets whose lists may be short.
  std::vector<set_id> run(pipeline& local, pair_offer offer) && {
    if (open_.empty()) return {};
    const measure lowest = above_zero(source_.join.similarity);
    const std::vector<measure> ladder = threshold_ladder(lowest, sets_.weight_of(open_.back()));
    const std::uint64_t tolerable = ladder.size() == 1 ? ~std::uint64_t{0}
                                                       : cost::top_k::needless_for_a_place * lists_.k() * open_.size() +
                                                             cost::top_k::needless_for_a_token * sets_.tokens().size();
    std::atomic<std::uint64_t> needless{0};
    const auto on_trial = [&](std::size_t, const found_pairs& pairs) {
      return (needless += offer(pairs)) <= tolerable;
    };
    if (join_open(local, lowest, 0.5, on_trial)) return std::move(open_);
    for (const measure& threshold : ladder) {
      for (const set_id id : open_) lists_.restart(sets_.position(id));
      join_open(local, threshold, 0.5 / static_cast<double>(ladder.size()),
                [&](std::size_t, const found_pairs& pairs) { return offer(pairs), true; });
      close_full_lists();
    }
    return std::move(open_);
  }

 private:
  /// Joins the open sets with all.
  bool join_open(pipeline& local, const measure& threshold, double share, pair_receiver receive) const {
    const bool self = source_.join.self();
    part step = source_;
    step.join.similarity = threshold;
    step.share *= self && !others_.empty() ? share / 2 : share;
    const auto run = [&](const part& piece) { return local.run(piece, receive); };
    return (!self || visit_piece(step, {open_, {}, true}, run)) && visit_piece(step, {open_, others_, false}, run);
  }

  /// A list that is full after a whole round is final: every pair that it has not seen is below all that it has.
  void close_full_lists() {
    const auto earlier = static_cast<std::ptrdiff_t>(others_.size());
    std::size_t still_open = 0;
    for (const set_id id : open_) {
      if (lists_.full(sets_.position(id))) {
        lists_.close(sets_.position(id));
        if (source_.join.self()) others_.push_back(id);
      } else {
        open_[still_open++] = id;
      }
    }
    open_.resize(still_open);
    std::inplace_merge(others_.begin(), others_.begin() + earlier, others_.end());
  }

  const part& source_;
  const collection& sets_;
  best_lists<Used>& lists_;
  /// The left sets whose lists are not final.
  std::vector<set_id> open_;
  /// The right sets, or in a self-join those that are no longer open.
  std::vector<set_id> others_;
};

}  // namespace ssjoin::detail
