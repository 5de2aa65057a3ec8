#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/index/set_store.hpp>
#include <ssjoin/detail/index/stored_columns.hpp>
#include <ssjoin/detail/index/stored_lists.hpp>
#include <ssjoin/measure.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// The working memory of one search.
struct search_scratch {
  explicit search_scratch(const kernel_table& kernels) : columns(kernels) {}

  stored_columns<>::scratch columns;
  stored_lists<>::scratch lists;
  std::vector<wanted_run> runs;
  std::vector<set_id> slots;
  std::vector<std::uint32_t> weights;
  std::vector<neighbour> found;
  buffer<neighbour> sorting;
};

/// Sets in order of size, with both prefix lists and columns; each query takes whichever is cheaper for it.
/// Once built, it changes only by marking sets as erased.
template <on_demand = void>
class tier {
 public:
  /// There must be at least one set. `slots_by_id` has all slots, in the order of their ids.
  tier(set_store<> by_size, std::vector<set_id> slots_by_id, const measure& lowest, const kernel_table& kernels,
       const std::uint32_t* weights)
      : sets_(std::move(by_size)),
        slots_by_id_(std::move(slots_by_id)),
        kernels_(&kernels),
        lists_(sets_, lowest, kernels, weights),
        columns_(sets_, kernels) {
    for (set_id slot = 0; slot < slots_by_id_.size(); ++slot) {
      const std::uint32_t size = sets_.entries()[slot].size;
      if (runs_.empty() || runs_.back().size != size) runs_.push_back({{slot, slot}, size, 0});
      ++runs_.back().slots.last;
    }
  }

  [[nodiscard]] const set_store<>& sets() const noexcept { return sets_; }
  [[nodiscard]] std::span<const set_id> slots_by_id() const noexcept { return slots_by_id_; }
  void erase(std::size_t slot) noexcept { sets_.erase(slot); }

  /// Adds the matches to `own.found`.
  void search(const index_probe& probe, const measure& similarity, search_scratch& own) const {
    find_runs(probe, similarity, own.runs);
    if (own.runs.empty()) return;
    own.slots.clear();
    if (lists_.plan(probe, own.runs, own.lists) < columns_.cost(probe, own.runs)) {
      lists_.scan(probe, own.runs, own.lists, own.slots);
    } else {
      columns_.scan(probe, own.runs, own.columns, own.slots);
    }
    constexpr std::size_t batch = 32;
    const std::span<const set_store<>::entry> entries = sets_.entries();
    for (std::size_t first = 0; first < own.slots.size(); first += batch) {
      const auto slots = std::span(own.slots).subspan(first, std::min(batch, own.slots.size() - first));
      for (const set_id slot : slots) prefetch(sets_.tokens_of(entries[slot]).data());
      for (const set_id slot : slots) sets_.verify(entries[slot], probe, similarity, *kernels_, own.found);
    }
  }

 private:
  /// The best that a size can do rises until it holds all the known tokens and falls after, so the sizes that can
  /// match are consecutive.
  void find_runs(const index_probe& probe, const measure& similarity, std::vector<wanted_run>& wanted) const {
    const auto too_short = [&](const wanted_run& run) {
      return run.size < probe.known() && !similarity.accepts(run.size, probe.size, run.size);
    };
    wanted.clear();
    if (probe.weights != nullptr) {
      for (const wanted_run& run : runs_) {
        if (run.size >= probe.least_count) wanted.push_back({run.slots, run.size, probe.least_count});
      }
      return;
    }
    for (auto run = std::partition_point(runs_.begin(), runs_.end(), too_short); run != runs_.end(); ++run) {
      const std::uint32_t least = similarity.least_overlap(probe.size, run->size);
      if (least > std::min(probe.known(), run->size)) break;
      wanted.push_back({run->slots, run->size, least});
    }
  }

  set_store<> sets_;
  std::vector<set_id> slots_by_id_;
  const kernel_table* kernels_;
  std::vector<wanted_run> runs_;
  stored_lists<> lists_;
  stored_columns<> columns_;
};

}  // namespace ssjoin::detail
