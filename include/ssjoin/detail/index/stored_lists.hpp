// The suffix scan for one probe, on prefix lists that are built once and kept. A match is sure to pass in the list of
// its first common token, and may pass in others.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/least_shared.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/index/set_store.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/measure.hpp>
#include <ssjoin/pass.hpp>
#include <vector>

namespace ssjoin::detail {

/// How many tokens, of some that weigh `total`, have at least `least` from them on. That must be above 0.
inline std::uint32_t weighted_prefix(std::span<const token_id> tokens, const std::uint32_t* weights,
                                     std::uint32_t total, std::uint32_t least) noexcept {
  std::uint32_t prefix = 0;
  while (total >= least) total -= weights[mirrored(tokens[prefix++])];
  return prefix;
}

template <on_demand = void>
class stored_lists {
 public:
  /// The postings of one token, by slot and so by size.
  struct list {
    std::uint64_t start;
    std::uint32_t length;
    token_id token;
  };

  /// The part of a list that one of the probe's tokens has to scan.
  struct visit {
    list postings;
    id_range lanes;
    std::uint32_t place;
  };

  struct scratch {
    std::vector<visit> visits;
    buffer<parity_hit> hits;
    buffer<set_id> sorting;
  };

  /// The sets must be in order of size. No query will have a lower threshold than `lowest`. With `weights`, by
  /// code, the prefixes go by them and the tests by numbers of tokens.
  stored_lists(const set_store<>& sets, const measure& lowest, const kernel_table& kernels,
               const std::uint32_t* weights = nullptr)
      : kernels_(&kernels), slope_(weights != nullptr ? 0 : slope_of(lowest)) {
    std::vector<posting> postings = postings_of(sets, lowest, weights);
    buffer<posting> sorting;
    radix_sort(std::span(postings), sorting, [](const posting& each) { return each.token; });
    sorting = {};

    std::size_t lists = 0;
    for (std::size_t at = 0; at < postings.size(); ++at)
      lists += at == 0 || postings[at].token != postings[at - 1].token ? 1U : 0U;
    directory_ = buffer<list>(std::bit_ceil(2 * lists + 1), {});
    bounds_ = buffer<std::int32_t>(2 * postings.size() + overread, 0);
    words_ = buffer<std::uint32_t>(3 * postings.size() + overread, 0);
    for (std::size_t first = 0, last = 0; first < postings.size(); first = last) {
      while (last < postings.size() && postings[last].token == postings[first].token) ++last;
      add_list(std::span(postings).subspan(first, last - first), first);
    }
  }

  /// Picks the lists for `scan`, and returns its rough cost in nanoseconds: infinite if the lists cannot serve.
  double plan(const index_probe& probe, std::span<const wanted_run> runs, scratch& own) const {
    if (runs.front().least == 0 ||
        std::max(probe.weights != nullptr ? probe.known() : probe.size, runs.back().size) > longest_set)
      return std::numeric_limits<double>::infinity();
    own.visits.clear();
    for (std::uint32_t place = 0; place <= probe.known() - runs.front().least && place < probe.prefix; ++place) {
      const list& found = directory_[place_of(probe.tokens[place])];
      if (found.length == 0) continue;
      prefetch(&bounds_[2 * found.start]);
      prefetch(&words_[3 * found.start]);
      prefetch(slots_of(found));
      own.visits.push_back({found, {0, found.length}, place});
    }
    double lanes = 0;
    for (visit& each : own.visits) {
      if (each.lanes.size() > cost::index::least_cut_list) {
        const set_id* const slots = slots_of(each.postings);
        const auto in_reach = std::partition_point(
            runs.begin(), runs.end(), [&](const wanted_run& run) { return run.least <= probe.known() - each.place; });
        each.lanes.first =
            first_failing(each.lanes, [&](set_id lane) { return slots[lane] < runs.front().slots.first; });
        each.lanes.last = first_failing(each.lanes, [&](set_id lane) { return slots[lane] < in_reach[-1].slots.last; });
      }
      lanes += each.lanes.size();
    }
    const wanted_run& middle = runs[runs.size() / 2];
    const double slack = probe.known() + middle.size - 2.0 * middle.least;
    const double looseness = (slack - cost::index::tight_slack) / (cost::index::loose_slack - cost::index::tight_slack);
    return cost::index::list * static_cast<double>(own.visits.size()) +
           lanes * (cost::index::posting +
                    cost::index::candidate * std::clamp(looseness, cost::index::least_passing_share, 1.0));
  }

  /// Fills the empty `slots` with those that may match, each once.
  void scan(const index_probe& probe, std::span<const wanted_run> runs, scratch& own,
            std::vector<set_id>& slots) const {
    // The lanes' parts of the least overlap are fixed, so the probe's is the most that is safe for every size.
    std::int32_t need = std::numeric_limits<std::int32_t>::max();
    for (const wanted_run& run : runs) need = std::min(need, to_fixed(run.least) - lane_need(run.size));

    std::uint64_t suffix = 0;
    std::uint32_t signed_from = probe.known();
    for (auto each = own.visits.rbegin(); each != own.visits.rend(); ++each) {
      while (signed_from > each->place) suffix ^= bit_of(probe.tokens[--signed_from]);
      if (each->lanes.empty()) continue;
      parity_probe tested{};
      tested.suffix = {static_cast<std::uint32_t>(suffix), static_cast<std::uint32_t>(suffix >> 32)};
      tested.need = need;
      tested.remaining = to_fixed(probe.known() - each->place);
      tested.first_lane = each->lanes.first;
      tested.last_lane = each->lanes.last;
      scan_list(each->postings, tested, own.hits, slots);
    }
    radix_sort(std::span(slots), own.sorting, [](set_id slot) { return slot; });
    slots.resize(static_cast<std::size_t>(std::unique(slots.data(), slots.data() + slots.size()) - slots.data()));
  }

 private:
  static constexpr int fraction_bits = 8;
  /// Sums of a few sizes must fit the kernel's fixed point. Longer sets are left to the columns.
  static constexpr std::uint32_t longest_set = 1U << 20;

  struct posting {
    std::uint64_t suffix;
    token_id token;
    set_id slot;
    std::int32_t need;
    std::int32_t remaining;
  };

  static constexpr std::uint64_t bit_of(token_id token) noexcept { return std::uint64_t{1} << token % 64; }
  static constexpr std::int32_t to_fixed(std::uint32_t tokens) noexcept {
    return static_cast<std::int32_t>(tokens << fraction_bits);
  }

  /// About how fast the least overlap grows with the indexed set. Any value from 0 to 1 is safe.
  static double slope_of(const measure& similarity) noexcept {
    const double t =
        static_cast<double>(similarity.threshold().numerator) / static_cast<double>(similarity.threshold().denominator);
    switch (similarity.kind()) {
      case measure_kind::jaccard: return t / (1 + t);
      case measure_kind::cosine: return t * t / (1 + t * t);
      case measure_kind::dice: return t / 2;
      default: return 0;
    }
  }

  [[nodiscard]] std::int32_t lane_need(std::uint32_t size) const noexcept {
    return static_cast<std::int32_t>(slope_ * to_fixed(size));
  }

  /// The shortest query that can match a set needs the least overlap, and so the longest prefix.
  static std::uint32_t prefix_of(std::uint32_t size, const measure& lowest) {
    const std::uint32_t shortest = least_shared(lowest, size, false, true);
    return shortest > size || size > longest_set ? 0 : size + 1 - std::max(lowest.least_overlap(shortest, size), 1U);
  }

  [[nodiscard]] std::vector<posting> postings_of(const set_store<>& sets, const measure& lowest,
                                                 const std::uint32_t* weights) const {
    std::vector<posting> postings;
    postings.reserve(sets.token_count());
    std::uint32_t size = 0;
    std::uint32_t prefix = 0;
    for (set_id slot = 0; slot < sets.entries().size(); ++slot) {
      const std::span<const token_id> tokens = sets.tokens_of(sets.entries()[slot]);
      if (weights != nullptr) {
        size = static_cast<std::uint32_t>(tokens.size());
        const std::uint32_t weight = sets.entries()[slot].weight;
        prefix = size > longest_set
                     ? 0
                     : weighted_prefix(tokens, weights, weight, least_shared(lowest, weight, false, true));
      } else if (tokens.size() != size) {
        size = static_cast<std::uint32_t>(tokens.size());
        prefix = prefix_of(size, lowest);
      }
      std::uint64_t suffix = 0;
      for (std::uint32_t place = size; place-- != 0;) {
        suffix ^= bit_of(tokens[place]);
        if (place < prefix) postings.push_back({suffix, tokens[place], slot, lane_need(size), to_fixed(size - place)});
      }
    }
    return postings;
  }

  /// Where the token's list is in the directory, or else an empty place for it.
  [[nodiscard]] std::size_t place_of(token_id token) const noexcept {
    for (std::size_t at = mix(token);; ++at) {
      at &= directory_.size() - 1;
      if (directory_[at].length == 0 || directory_[at].token == token) return at;
    }
  }

  void add_list(std::span<const posting> postings, std::size_t start) {
    const std::size_t length = postings.size();
    directory_[place_of(postings[0].token)] = {start, static_cast<std::uint32_t>(length), postings[0].token};
    for (std::size_t lane = 0; lane < length; ++lane) {
      bounds_[2 * start + lane] = postings[lane].need;
      bounds_[2 * start + length + lane] = postings[lane].remaining;
      words_[3 * start + lane] = static_cast<std::uint32_t>(postings[lane].suffix);
      words_[3 * start + length + lane] = static_cast<std::uint32_t>(postings[lane].suffix >> 32);
      words_[3 * start + 2 * length + lane] = postings[lane].slot;
    }
  }

  [[nodiscard]] const set_id* slots_of(const list& postings) const noexcept {
    return &words_[3 * postings.start + 2 * std::size_t{postings.length}];
  }

  void scan_list(const list& postings, const parity_probe& probe, buffer<parity_hit>& hits,
                 std::vector<set_id>& slots) const {
    const std::int32_t* const bounds = &bounds_[2 * postings.start];
    const parity_lanes lanes{.words = &words_[3 * postings.start],
                             .stride = postings.length,
                             .word_count = 2,
                             .need = bounds,
                             .remaining = bounds + postings.length,
                             .covered = bounds + postings.length,
                             .fraction_bits = fraction_bits};
    hits.make_room((probe.last_lane - probe.first_lane) / 4 + 2);
    const parity_result result = kernels_->test_parity({lanes, {&probe, 1}, nullptr, hits.data(), 1});
    const set_id* const listed = slots_of(postings);
    for_each_hit({hits.data(), result.hits}, [&](std::size_t, std::size_t lane) { slots.push_back(listed[lane]); });
  }

  const kernel_table* kernels_;
  double slope_;
  buffer<list> directory_;
  // A list's arrays lie side by side, so that a short list is a cache line or two.
  /// For each list, its lanes' parts of the least overlap, then their remaining tokens.
  buffer<std::int32_t> bounds_;
  /// For each list, the low words of its signatures, then the high words, then the slots.
  buffer<std::uint32_t> words_;
};

}  // namespace ssjoin::detail
