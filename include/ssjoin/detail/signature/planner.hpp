// Picks the scan, the signature width and the number of columns for each range of sizes, by estimated cost.
// Estimates are in floating point: they decide how pairs are found, never which.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <ssjoin/detail/segments.hpp>
#include <ssjoin/detail/signature/list_sample.hpp>
#include <ssjoin/detail/signature/plan.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/filter/scan.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/thread_team.hpp>
#include <vector>

namespace ssjoin::detail {

/// What the caller has fixed. 0 leaves a number to the planner.
struct forced_choices {
  filter::scan scan;
  std::uint32_t signature_bits;
  std::uint32_t columns;
};

/// Rough prices of the scans' steps, in processor cycles.
namespace price {
inline constexpr double posting = 45;
inline constexpr double signed_token = 1.5;
inline constexpr double column_token = 4;
inline constexpr double column_set = 30;
inline constexpr double block_visit = 10;
inline constexpr double column_round = 13;
inline constexpr double parity_vector = 5;
inline constexpr double parity_word = 3.5;
inline constexpr double survivor = 60;
inline constexpr double list_setup = 20000;
}  // namespace price

class planner {
 public:
  planner(const pass& pairs, const forced_choices& forced, const kernel_table& kernels)
      : pairs_(pairs), forced_(forced), kernels_(kernels), lanes_(static_cast<double>(kernels.block_lanes)) {}

  signature_plan make(thread_team& team) && {
    plan_.segments = segments_of(pairs_);
    cut_into_bands();
    for_pieces(team, plan_.bands.size(), pairs_.sets().tokens().size(),
               [&](std::size_t first, std::size_t last, std::size_t) {
                 for (std::size_t at = first; at < last; ++at) choose(plan_.bands[at]);
               });
    return std::move(plan_);
  }

 private:
  /// A band's probes and their partners, averaged over the probes.
  struct shape {
    double probes = 0;
    double size = 0;
    double partners = 0;
    double misses = 0;
    double slack = 0;
    double postings = 0;
    /// The band's part of the longer sets, for each probe.
    double lanes = 1;
  };

  void cut_into_bands() {
    plan_.band_of_segment.resize(plan_.segments.size());
    for (std::size_t at = 0; at < plan_.segments.size(); ++at) {
      if (plan_.segments[at].partners.empty()) continue;
      const std::size_t least = plan_.bands.empty() ? 0 : plan_.segments[plan_.bands.back().first_segment].size;
      if (plan_.segments[at].size > least + least / 2) plan_.bands.push_back({.first_segment = at});
      plan_.bands.back().last_segment = at + 1;
      plan_.band_of_segment[at] = static_cast<std::uint32_t>(plan_.bands.size() - 1);
    }
  }

  [[nodiscard]] shape shape_of(const band& range) const {
    shape sum;
    for (std::size_t at = range.first_segment; at < range.last_segment; ++at) {
      const segment& each = plan_.segments[at];
      if (each.partners.empty()) continue;
      const double count = each.ids.size();
      const std::uint32_t middle = pairs_.sets().size_of(each.partners.first + each.partners.size() / 2);
      const std::uint32_t nearest = pairs_.sets().size_of(each.partners.first);
      sum.probes += count;
      sum.size += count * each.size;
      sum.partners += count * (each.partners.size() - (pairs_.self() ? count / 2 : 0));
      sum.misses += count * (each.size - pairs_.least_overlap(each.size, middle));
      sum.slack += count * (each.size + nearest - 2.0 * pairs_.least_overlap(each.size, nearest)) / 2;
      sum.postings += count * std::max(each.short_prefix, each.long_prefix);
    }
    for (double* total : {&sum.size, &sum.partners, &sum.misses, &sum.slack, &sum.postings}) *total /= sum.probes;
    if (!pairs_.self()) sum.lanes = static_cast<double>(pairs_.longer().size()) / pairs_.shorter().size();
    return sum;
  }

  [[nodiscard]] std::uint32_t choose_columns() const noexcept {
    if (forced_.columns != 0) return forced_.columns;
    const std::uint32_t tokens = pairs_.sets().universe() - pairs_.sets().first_shared_token();
    return tokens <= most_columns ? std::max(tokens, 1U) : 2048;
  }

  [[nodiscard]] std::uint32_t choose_signature_words(const shape& band_shape) const noexcept {
    if (forced_.signature_bits != 0) return forced_.signature_bits / 32;
    const double words = std::min<double>((7 * band_shape.slack + 16) / 32, most_signature_words);
    return std::max(std::bit_ceil(static_cast<std::uint32_t>(std::ceil(words))), suffix_words);
  }

  /// One probe against one block.
  [[nodiscard]] static double visit_cost(const shape& band_shape, double misses) noexcept {
    const double rounds = std::min(std::ceil(band_shape.size / round_columns), (1.3 * misses + 10) / round_columns);
    return price::block_visit + price::column_round * rounds;
  }

  [[nodiscard]] static double tabulating_cost(const shape& band_shape) noexcept {
    return (price::column_set + price::column_token * band_shape.size) * (1 + band_shape.lanes) / 2;
  }

  void choose(band& range) const {
    const shape own = shape_of(range);
    range.columns = choose_columns();
    range.signature_words = choose_signature_words(own);
    const double by_columns =
        own.probes * ((own.partners / lanes_ + 1) * visit_cost(own, own.misses) + tabulating_cost(own));
    const double listing = own.probes * (own.postings * price::posting + own.size * price::signed_token) *
                           (pairs_.self() ? 1 : 0.7 + own.lanes);
    const bool automatic = forced_.scan == filter::scan::automatic;
    range.scan = filter::scan::columns;
    range.cost = by_columns;
    if (forced_.scan == filter::scan::columns || (automatic && by_columns < listing)) return;

    const list_estimate lists = list_sampler(pairs_, plan_, range, kernels_).measure();
    const double test_cost = (price::parity_vector + price::parity_word * range.signature_words) * 32 / lanes_ +
                             lists.survivors * (price::survivor + own.size);
    const double lane_cost = visit_cost(own, own.misses / 2) / lanes_;
    const double joining_cost = 3 * tabulating_cost(own) + visit_cost(own, own.misses / 2);
    double by_suffixes = listing;
    double by_list_columns = listing;
    for (const double tested : lists.lanes_tested) {
      range.list_pairs += tested * lists.weight;
      by_suffixes += tested * test_cost * lists.weight;
      by_list_columns += std::min(tested * test_cost, tested * lane_cost + joining_cost) * lists.weight;
    }
    if (automatic && by_columns < by_list_columns) return;
    range.cost = by_list_columns;
    range.scan =
        automatic ? (by_list_columns < by_suffixes ? filter::scan::list_columns : filter::scan::suffix) : forced_.scan;
    if (automatic && range.scan == filter::scan::list_columns) {
      // A probe meets about half of its list.
      const double saving = (test_cost - lane_cost) / 2;
      range.least_column_probes =
          static_cast<std::size_t>(joining_cost / saving + std::sqrt(price::list_setup / saving));
    }
  }

  const pass& pairs_;
  forced_choices forced_;
  const kernel_table& kernels_;
  double lanes_;
  signature_plan plan_;
};

}  // namespace ssjoin::detail
