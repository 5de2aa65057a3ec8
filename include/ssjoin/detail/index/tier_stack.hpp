// New sets wait in a short list that every query checks one by one. When it is full it becomes a tier, and takes in
// the newest tiers that are not much larger. So there are only a few tiers, and a set is rewritten only a few times
// for each of them. Older tiers have lower ids.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <numeric>
#include <optional>
#include <span>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/index/set_store.hpp>
#include <ssjoin/detail/index/tier.hpp>
#include <ssjoin/detail/output/best/neighbours.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>
#include <ssjoin/measure.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

template <on_demand = void>
class tier_stack {
 public:
  /// The waiting list counts as the tier after the last.
  struct place {
    std::size_t tier;
    std::size_t slot;
  };

  explicit tier_stack(const measure& lowest) : lowest_(lowest), kernels_(&choose_kernels()) {}

  [[nodiscard]] const measure& lowest() const noexcept { return lowest_; }
  [[nodiscard]] const kernel_table& kernels() const noexcept { return *kernels_; }
  [[nodiscard]] set_store<>& waiting() noexcept { return waiting_; }
  [[nodiscard]] std::size_t oldest_tokens() const noexcept { return sets_of(0).token_count(); }

  [[nodiscard]] std::size_t size() const noexcept {
    std::size_t live = waiting_.live();
    for (const tier<>& each : tiers_) live += each.sets().live();
    return live;
  }

  [[nodiscard]] std::optional<place> find(std::uint64_t id) const noexcept {
    for (std::size_t number = 0; number <= tiers_.size(); ++number) {
      const std::span<const set_store<>::entry> entries = sets_of(number).entries();
      const id_range all{0, static_cast<set_id>(entries.size())};
      const set_id first = first_failing(all, [&](set_id at) { return entries[slot_of(number, at)].id < id; });
      if (first == all.last) continue;
      const std::size_t slot = slot_of(number, first);
      if (entries[slot].id != id || entries[slot].erased != 0) break;
      return place{number, slot};
    }
    return std::nullopt;
  }

  void erase(place where) noexcept {
    if (where.tier == tiers_.size()) {
      waiting_.erase(where.slot);
    } else {
      tiers_[where.tier].erase(where.slot);
    }
  }

  [[nodiscard]] bool mostly_erased(std::size_t number) const noexcept {
    return 2 * sets_of(number).live() < sets_of(number).entries().size();
  }

  /// If the waiting list is full, the first of the tiers to merge with it.
  [[nodiscard]] std::optional<std::size_t> merge_due() const noexcept {
    constexpr std::size_t most_waiting = 32;
    constexpr std::size_t growth = 8;
    if (waiting_.entries().size() < most_waiting) return std::nullopt;
    std::size_t first = tiers_.size();
    for (std::size_t merged = waiting_.live(); first != 0 && sets_of(first - 1).live() <= growth * merged;) {
      merged += sets_of(--first).live();
    }
    return first;
  }

  /// The codes, all below `codes`, that are still in use, the most frequent first.
  [[nodiscard]] std::vector<std::uint32_t> codes_by_frequency(std::size_t codes) const {
    std::vector<std::uint32_t> counts(codes);
    for_live_sets(0, [&](const set_store<>::entry&, std::span<const token_id> tokens) {
      for (const token_id token : tokens) ++counts[mirrored(token)];
    });
    std::vector<std::uint32_t> order(codes);
    std::iota(order.begin(), order.end(), 0);
    std::erase_if(order, [&](std::uint32_t code) { return counts[code] == 0; });
    buffer<std::uint32_t> sorting;
    radix_sort(std::span(order), sorting, [&](std::uint32_t code) { return ~counts[code]; });
    return order;
  }

  /// Makes one tier of the waiting list and the tiers from `first` on. Unless `new_codes` is empty, it has the code
  /// that replaces each old one. Any `weights` are by the new codes. If this throws, nothing has changed.
  void merge(std::size_t first, const std::uint32_t* weights, std::span<const std::uint32_t> new_codes = {}) {
    std::vector<moving_set> moving;
    std::size_t token_count = 0;
    for_live_sets(first, [&](const set_store<>::entry& set, std::span<const token_id> tokens) {
      moving.push_back({set.id, tokens.data(), set.size, set.weight, static_cast<set_id>(moving.size())});
      token_count += tokens.size();
    });
    buffer<moving_set> sorting;
    radix_sort(std::span(moving), sorting, [](const moving_set& set) { return set.size; });

    set_store<> by_size;
    by_size.reserve(moving.size(), token_count);
    std::vector<set_id> slots_by_id(moving.size());
    token_sorter<> sorter;
    for (const moving_set& set : moving) {
      std::span<const token_id> tokens(set.tokens, set.size);
      if (!new_codes.empty()) {
        sorter.clear();
        for (const token_id token : tokens) sorter.add(mirrored(new_codes[mirrored(token)]));
        tokens = sorter.distinct(*kernels_);
      }
      slots_by_id[set.number_by_id] = static_cast<set_id>(by_size.live());
      by_size.push_back(set.id, tokens, set.weight);
    }
    const auto old_tiers = static_cast<std::ptrdiff_t>(tiers_.size());
    if (!moving.empty()) tiers_.emplace_back(std::move(by_size), std::move(slots_by_id), lowest_, *kernels_, weights);
    tiers_.erase(tiers_.begin() + static_cast<std::ptrdiff_t>(first), tiers_.begin() + old_tiers);
    waiting_ = {};
  }

  /// Those of the tiers from `first` on, in the order of their ids.
  template <std::invocable<const set_store<>::entry&, std::span<const token_id>> Visit>
  void for_live_sets(std::size_t first, const Visit& visit) const {
    for (std::size_t number = first; number <= tiers_.size(); ++number) {
      const set_store<>& sets = sets_of(number);
      for (std::size_t at = 0; at < sets.entries().size(); ++at) {
        const set_store<>::entry& set = sets.entries()[slot_of(number, at)];
        if (set.erased == 0) visit(set, sets.tokens_of(set));
      }
    }
  }

  /// Leaves the matches in `own.found`, by id.
  void find_all(const index_probe& probe, const measure& similarity, search_scratch& own) const {
    search(probe, similarity, own);
    radix_sort(std::span(own.found), own.sorting, [](const neighbour& set) { return set.id; });
  }

  /// Leaves the `k` best matches in `own.found`, best first.
  void find_best(const index_probe& probe, const measure& similarity, std::size_t k, search_scratch& own) const {
    for (const measure& step : threshold_ladder(similarity, probe.weights != nullptr ? probe.size : probe.known())) {
      search(probe, step, own);
      if (own.found.size() >= k) break;
    }
    const auto last = own.found.begin() + static_cast<std::ptrdiff_t>(std::min(k, own.found.size()));
    std::partial_sort(own.found.begin(), last, own.found.end(), closer_first(similarity, probe.size));
    own.found.erase(last, own.found.end());
  }

 private:
  struct moving_set {
    std::uint64_t id;
    const token_id* tokens;
    std::uint32_t size;
    std::uint32_t weight;
    set_id number_by_id;
  };

  [[nodiscard]] const set_store<>& sets_of(std::size_t number) const noexcept {
    return number < tiers_.size() ? tiers_[number].sets() : waiting_;
  }

  [[nodiscard]] std::size_t slot_of(std::size_t number, std::size_t number_by_id) const noexcept {
    return number < tiers_.size() ? tiers_[number].slots_by_id()[number_by_id] : number_by_id;
  }

  /// Tiers go by numbers of tokens, so this works out how many a weighted probe needs. Returns false if it has too few.
  static bool count_needs(index_probe& probe, const measure& similarity, std::vector<std::uint32_t>& heaviest_first) {
    if (similarity.threshold().numerator == 0) return true;
    heaviest_first.clear();
    for (const token_id token : probe.tokens) heaviest_first.push_back(probe.weights[mirrored(token)]);
    std::sort(heaviest_first.begin(), heaviest_first.end(), std::greater{});
    std::partial_sum(heaviest_first.begin(), heaviest_first.end(), heaviest_first.begin());
    const std::uint32_t least = least_shared(similarity, probe.size, true, false);
    const auto enough = std::lower_bound(heaviest_first.begin(), heaviest_first.end(), least);
    if (enough == heaviest_first.end()) return false;
    probe.least_count = static_cast<std::uint32_t>(enough - heaviest_first.begin()) + 1;
    probe.prefix = weighted_prefix(probe.tokens, probe.weights, heaviest_first.back(), least);
    return true;
  }

  void search(index_probe probe, const measure& similarity, search_scratch& own) const {
    own.found.clear();
    if (probe.weights != nullptr && !count_needs(probe, similarity, own.weights)) return;
    for (const tier<>& each : tiers_) each.search(probe, similarity, own);
    for (const set_store<>::entry& set : waiting_.entries())
      waiting_.verify(set, probe, similarity, *kernels_, own.found);
  }

  measure lowest_;
  const kernel_table* kernels_;
  std::vector<tier<>> tiers_;
  set_store<> waiting_;
};

}  // namespace ssjoin::detail
