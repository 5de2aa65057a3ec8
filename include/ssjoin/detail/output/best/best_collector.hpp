#pragma once

#include <algorithm>
#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/output/best/best_lists.hpp>
#include <ssjoin/detail/output/best/falling_thresholds.hpp>
#include <ssjoin/detail/output/best/scarce_pairs.hpp>
#include <ssjoin/detail/output/best/search.hpp>
#include <ssjoin/detail/route/route.hpp>
#include <ssjoin/detail/source/copies.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/match.hpp>
#include <type_traits>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// Whether a left row can use a neighbour.
using neighbour_test = function_ref<bool(std::uint64_t, const neighbour&)>;

/// Top-k within one part. The first attempt is one join that keeps every pair. If there are too many, it keeps a list
/// for each row instead, and fills those by its own search or by joins at falling thresholds.
template <on_demand Used = void>
class best_collector {
 public:
  static constexpr bool plans_its_join = true;

  /// With a test, the lists have only the neighbours that pass it.
  best_collector(const job& join, list_length length, const neighbour_test* wanted = nullptr)
      : job_(join), length_(length), wanted_(wanted), sides_(ranked_sides::of(join)) {
    length_.k = std::min<std::size_t>(length.k, join.right.size());
  }

  /// For a Source that leaves the join whole. `best_reader` takes any.
  template <join_source Source>
  void run(const route<Source>& way) {
    run(way.source.whole_part(way.whole), way.local);
  }

  void run(part all, pipeline& local) {
    if (length_.k == 0) return;
    groups_ = all.groups;
    if (wanted_ == nullptr && scarce_pairs<Used>::are_likely(job_, length_)) {
      scarce_pairs<Used>& few = scarce_.emplace(job_, length_);
      all.share /= 2;
      if (local.run(all, [&](std::size_t worker, const found_pairs& pairs) { return few.add(worker, pairs); })) return;
      scarce_.reset();
    }
    fill_lists(all, local);
  }

  /// For a caller that brings every pair.
  void add(std::size_t /*worker*/, const found_pairs& pairs) {
    if (length_.k != 0) offer(pairs);
  }

  /// `make(left, neighbour, size of left)` for every entry, by left row and then best first.
  template <std::invocable<std::uint64_t, const neighbour&, std::uint32_t> Make>
  std::vector<std::invoke_result_t<Make, std::uint64_t, const neighbour&, std::uint32_t>> sorted(const Make& make) {
    const auto entry = [&](std::uint64_t left, const neighbour& right) {
      return make(left, right, sides_.left_sizes[left]);
    };
    if (scarce_) return scarce_->sorted(sides_.left_sizes, sides_.right_sizes, entry);
    if (!lists_) return {};
    return lists_->sorted(job_.team, entry);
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
      thread_team alone(1);
      if (!lists_) lists_.emplace(sides_, length_, alone);
    });
    return *lists_;  // NOLINT(bugprone-unchecked-optional-access): it was just made
  }

  std::uint64_t offer(const found_pairs& pairs) {
    return lists().offer(
        pairs, job_.self() && job_.similarity.symmetric(),
        [this](std::uint64_t left, const neighbour& right) { return wanted_ == nullptr || (*wanted_)(left, right); });
  }

  /// Ties go to the lower position, so no list has a later copy of a set than its k-th, or the one after that if the
  /// list is a copy's own. The later ones are set aside, unless ties are kept or a test may tell them apart.
  void fill_lists(part all, pipeline& local) {
    best_lists<Used>& best = lists_.emplace(sides_, length_, job_.team);
    const auto first_copies = [&](id_range ids, group_codes group_of, std::size_t most, const auto& dropped) {
      return without_copies(job_.sets, ids, group_of, groups_.count, wanted_ == nullptr ? most : ids.size(), dropped);
    };
    std::vector<std::pair<set_id, set_id>> copies;
    std::vector<set_id> left =
        first_copies(job_.left, groups_.left, job_.self() ? std::max(length_.most(), length_.k + 1) : 1,
                     [&](set_id copy, set_id original) { copies.emplace_back(copy, original); });
    std::vector<set_id> right;
    if (!job_.self()) right = first_copies(job_.right, groups_.right, length_.most(), [](set_id, set_id) {});
    job_.stats.route.copies += copies.size();

    const auto offer_all = [this](const found_pairs& pairs) { return offer(pairs); };
    if (wanted_ == nullptr && local.default_policies() && suits_best_search<Used>(job_, length_)) {
      const function_ref<void(const job&, filter_context&)> search(
          best,
          [](best_lists<Used>& own, const job& join, filter_context& context) { search_best(join, own, context); });
      all.join.similarity = above_zero(job_.similarity);
      all.search = &search;
      visit_piece(all, {left, right, job_.self()}, [&](const part& piece) {
        return local.run(piece, [&](std::size_t, const found_pairs& pairs) { return offer_all(pairs), true; });
      });
    } else {
      left = falling_thresholds<Used>(all, std::move(left), std::move(right), best).run(local, offer_all);
    }
    if (job_.similarity.threshold().numerator == 0) fill_with_zeros(left, best);
    for (const auto& [copy, original] : copies) best.copy(position(original), position(copy));
  }

  void fill_with_zeros(std::span<const set_id> ids, best_lists<Used>& best) {
    assert(wanted_ == nullptr);
    const auto members = scatter<std::uint32_t>(job_.team, 1, groups_.count, [&](std::size_t, auto emit) {
      for (std::uint32_t row = 0; row < job_.right.size(); ++row) emit(groups_.right(row), row);
    });
    for_pieces(job_.team, ids.size(), ids.size(), [&](std::size_t first, std::size_t last, std::size_t) {
      for (std::size_t at = first; at < last; ++at) {
        best.expect_append(position(ids[std::min(at + 16, last - 1)]));
        best.fill_with_zeros(position(ids[at]), members[groups_.left(position(ids[at]))], job_.self());
      }
    });
  }

  const job& job_;
  list_length length_;
  const neighbour_test* wanted_;
  ranked_sides sides_;
  row_groups groups_;
  std::optional<scarce_pairs<Used>> scarce_;
  std::once_flag made_;
  std::optional<best_lists<Used>> lists_;
};

}  // namespace ssjoin::detail
