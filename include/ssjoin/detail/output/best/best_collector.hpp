#pragma once

#include <algorithm>
#include <atomic>
#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/output/best/best_lists.hpp>
#include <ssjoin/detail/output/best/scarce_pairs.hpp>
#include <ssjoin/detail/output/best/search.hpp>
#include <ssjoin/detail/pipeline/pipeline.hpp>
#include <ssjoin/detail/route/route.hpp>
#include <ssjoin/detail/source/copies.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/match.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// Top-k within one part. The first attempt is one join that keeps every pair. If there are too many, it keeps a list
/// for each row instead, and fills those by the search, or where that cannot serve, by joins at falling thresholds.
template <on_demand Used = void>
class best_collector {
 public:
  static constexpr bool plans_its_join = true;

  /// With a test, the lists have only the neighbours that pass it.
  best_collector(const job& join, list_length length, const neighbour_test* wanted = nullptr)
      : job_(join),
        length_{std::min<std::size_t>(length.k, join.right.size()), length.ties, length.capacity},
        wanted_(wanted) {}

  /// For a Source that leaves the join whole. `best_reader` takes any.
  template <join_source Source>
  void run(const route<Source>& way) {
    run(way.source.whole_part(way.whole), way.local);
  }

  void run(part all, pipeline& local) {
    if (length_.k == 0 || job_.left.empty()) return;
    if (wanted_ == nullptr && scarce_pairs<Used>::are_likely(job_, length_)) {
      scarce_pairs<Used>& few = scarce_.emplace(job_, length_);
      all.share /= 2;
      if (local.run(all, [&](std::size_t worker, const found_pairs& pairs) { return few.add(worker, pairs); })) return;
      scarce_.reset();
    }
    best_lists<Used>& best = lists_.emplace(job_, length_, wanted_);
    set_copies_aside(all.groups);
    all.join.similarity = above_zero(job_.similarity);
    const bool may_search = wanted_ == nullptr && local.default_policies() && suits_best_search<Used>(job_);
    may_search ? search(all, local, best) : lower_threshold(all, local, best);
    if (job_.similarity.threshold().numerator == 0) fill_with_zeros(all.groups, best);
    for (const auto& [copy, original] : copies_) best.copy(position(original), position(copy));
  }

  /// For a caller that brings every pair.
  void add(std::size_t /*worker*/, const found_pairs& pairs) {
    if (length_.k != 0) lists().offer(pairs);
  }

  /// `make(left, neighbour, size of left)` for every entry, by left row and then best first.
  template <std::invocable<std::uint64_t, const neighbour&, std::uint32_t> Make>
  auto sorted(const Make& make) {
    return scarce_ ? scarce_->sorted(make) : lists().sorted(make);
  }

  std::vector<match> finish() {
    return sorted([&](std::uint64_t left, const neighbour& right, std::uint32_t size) {
      return match{left, right.id, job_.similarity.score(right.common, size, right.size)};
    });
  }

 private:
  [[nodiscard]] std::uint64_t position(set_id id) const noexcept { return job_.sets.position(id); }

  best_lists<Used>& lists() {
    std::call_once(made_, [this] {
      if (!lists_) lists_.emplace(job_, length_, wanted_);
    });
    return *lists_;  // NOLINT(bugprone-unchecked-optional-access): it was just made
  }

  /// Ties go to the lower position, so no list has a later copy of a set than its k-th, or the one after that if the
  /// list is a copy's own. The later ones are set aside, unless ties are kept or a test may tell them apart.
  void set_copies_aside(const row_groups& groups) {
    const auto first_copies = [&](id_range ids, group_codes group_of, std::size_t most, const auto& dropped) {
      return without_copies(job_.sets, ids, group_of, groups.count, wanted_ == nullptr ? most : ids.size(), dropped);
    };
    open_ = first_copies(job_.left, groups.left, job_.self() ? std::max(length_.most(), length_.k + 1) : 1,
                         [&](set_id copy, set_id original) { copies_.emplace_back(copy, original); });
    if (!job_.self()) others_ = first_copies(job_.right, groups.right, length_.most(), [](set_id, set_id) {});
    job_.stats.route.copies += copies_.size();
  }

  /// Joins the open sets with all. It gives up, and returns false, after more than `tolerable` needless pairs.
  bool join_open(part step, pipeline& local, std::uint64_t tolerable = ~std::uint64_t{0}) {
    std::atomic<std::uint64_t> needless{0};
    const auto run = [&](const part& piece) {
      return local.run(piece, [&](std::size_t, const found_pairs& pairs) {
        return (needless += lists().offer(pairs)) <= tolerable;
      });
    };
    if (job_.self() && !others_.empty()) step.share /= 2;
    return (!job_.self() || visit_piece(step, {open_, {}, true}, run)) &&
           visit_piece(step, {open_, others_, false}, run);
  }

  void search(part all, pipeline& local, best_lists<Used>& best) {
    const auto fill = [&](const job& join, filter_context& context) { search_best(join, best, context); };
    const function_ref<void(const job&, filter_context&)> in_place_of_filter = fill;
    all.search = &in_place_of_filter;
    join_open(all, local);
  }

  /// One join at the caller's threshold is enough unless pairs pour in. Then a row leaves as soon as a whole round has
  /// filled its list: every pair that it has not seen is below all that it has.
  void lower_threshold(part step, pipeline& local, best_lists<Used>& best) {
    const std::vector<measure> thresholds = threshold_ladder(step.join.similarity, job_.sets.weight_of(open_.back()));
    const std::uint64_t tolerable = cost::top_k::needless_for_a_place * length_.k * open_.size() +
                                    cost::top_k::needless_for_a_token * job_.sets.tokens().size();
    step.share /= 2;
    if (thresholds.size() > 1 && join_open(step, local, tolerable)) return;
    step.share /= static_cast<double>(thresholds.size());
    for (const measure& threshold : thresholds) {
      for (const set_id id : open_) best.restart(position(id));
      step.join.similarity = threshold;
      join_open(step, local);
      const auto earlier = std::ssize(others_);
      std::erase_if(open_, [&](set_id id) {
        if (!best.full(position(id))) return false;
        best.close(position(id));
        if (job_.self()) others_.push_back(id);
        return true;
      });
      std::inplace_merge(others_.begin(), others_.begin() + earlier, others_.end());
    }
  }

  void fill_with_zeros(const row_groups& groups, best_lists<Used>& best) {
    assert(wanted_ == nullptr);
    const auto members = scatter<std::uint32_t>(job_.team, 1, groups.count, [&](std::size_t, auto emit) {
      for (std::uint32_t row = 0; row < job_.right.size(); ++row) emit(groups.right(row), row);
    });
    for_pieces(job_.team, open_.size(), open_.size(), [&](std::size_t first, std::size_t last, std::size_t) {
      for (std::size_t at = first; at < last; ++at) {
        best.expect_append(position(open_[std::min(at + 16, last - 1)]));
        best.fill_with_zeros(position(open_[at]), members[groups.left(position(open_[at]))]);
      }
    });
  }

  const job& job_;
  list_length length_;
  const neighbour_test* wanted_;
  /// The left sets whose lists are not final.
  std::vector<set_id> open_;
  /// The right sets, or in a self-join those that are no longer open.
  std::vector<set_id> others_;
  /// The left sets that are not joined, each with a copy that has the same list.
  std::vector<std::pair<set_id, set_id>> copies_;
  std::optional<scarce_pairs<Used>> scarce_;
  std::once_flag made_;
  std::optional<best_lists<Used>> lists_;
};

}  // namespace ssjoin::detail
