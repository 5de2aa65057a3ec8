// Picks the scan, the signature width and the number of columns for each range of sizes, by estimated cost.
// Estimates are in floating point: they decide how pairs are found, never which.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/filter/list_tools.hpp>
#include <ssjoin/detail/filter/segments.hpp>
#include <ssjoin/detail/filter/signature/list_sample.hpp>
#include <ssjoin/detail/filter/signature/plan.hpp>
#include <ssjoin/detail/filter/signature/vocabulary_parts.hpp>
#include <ssjoin/detail/simd/column_map.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/filter/scan.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/thread_team.hpp>

namespace ssjoin::detail {

/// What the caller has fixed. 0 leaves a number to the planner.
struct forced_choices {
  filter::scan scan;
  std::uint32_t signature_bits;
  std::uint32_t columns;
};

class planner {
 public:
  /// A pass that is `mirrored` shares the cost of listing with its mirror.
  planner(const pass& pairs, const forced_choices& forced, bool mirrored, const kernel_table& kernels)
      : pairs_(pairs),
        forced_(forced),
        mirrored_(mirrored),
        kernels_(kernels),
        lanes_(static_cast<double>(kernels.block_lanes)) {}

  signature_plan make(thread_team& team) && {
    plan_.segments = segments_of(pairs_);
    cut_into_bands();
    plain_list<band_costs> costs(plan_.bands.size());
    for_pieces(team, costs.size(), pairs_.sets().tokens().size() / 16,
               [&](std::size_t first, std::size_t last, std::size_t) {
                 for (std::size_t at = first; at < last; ++at) costs[at] = plan_band(plan_.bands[at]);
               });
    choose_scans(costs);
    choose_columns();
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

  /// With lists, and without.
  struct band_costs {
    std::array<double, 2> own{};
    /// For the partners beyond the band, which must be made ready twice if the next band goes the other way.
    std::array<double, 2> leaving{};
    filter::scan without_lists = filter::scan::columns;
  };
  static constexpr double never = std::numeric_limits<double>::infinity();

  void cut_into_bands() {
    plan_.band_of_segment.assign(plan_.segments.size(), 0);
    for (std::size_t at = 0; at < plan_.segments.size(); ++at) {
      if (plan_.segments[at].partners.empty()) continue;
      const std::size_t least = plan_.bands.empty() ? 0 : plan_.segments[plan_.bands.back().first_segment].size;
      if (plan_.segments[at].size > least + least / 2) plan_.bands.push_back({.first_segment = at});
      plan_.bands.back().last_segment = at + 1;
      plan_.band_of_segment[at] = static_cast<std::uint32_t>(plan_.bands.size() - 1);
    }
  }

  [[nodiscard, gnu::noinline]] shape shape_of(const band& range) const {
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

  [[nodiscard]] std::uint32_t choose_signature_words(const shape& band_shape) const noexcept {
    if (forced_.signature_bits != 0) return forced_.signature_bits / 32;
    const double words = std::min<double>((7 * band_shape.slack + 16) / 32, most_signature_words);
    return std::max(std::bit_ceil(static_cast<std::uint32_t>(std::ceil(words))), suffix_words);
  }

  /// One probe against one block. Where a set has much of the vocabulary, misses come slowly.
  [[nodiscard]] double visit_cost(const shape& band_shape, double misses) const noexcept {
    const double lacked = 1 - band_shape.size / (pairs_.sets().universe() + 1.0);
    const double rounds =
        std::min(std::ceil(band_shape.size / round_columns),
                 (cost::columns::tokens_for_a_miss * misses + cost::columns::further_tokens) / lacked / round_columns);
    return cost::columns::block_visit + cost::columns::round * rounds;
  }

  [[nodiscard]] static double tabulating_cost(const shape& band_shape) noexcept {
    return (cost::columns::set + cost::columns::token * band_shape.size) * (1 + band_shape.lanes) / 2;
  }

  /// What shared columns add for each pair, by hiding so many misses that it survives. Long sets of rare tokens fill
  /// them. Copied passages do so sooner: their tokens have consecutive ids, and so take an arc of the columns, which
  /// another set's arc may cover. A few sets stand for the band.
  [[nodiscard]] double crowding_cost(const band& range, const shape& band_shape) const noexcept {
    const column_map map(pairs_.sets(), forced_.columns != 0 ? forced_.columns : most_columns);
    const id_range probes = plan_.probes_of(range, range);
    const std::size_t samples = std::clamp<std::size_t>(probes.size() / 8, 1, band_shape.size < 512 ? 1 : 16);
    double surviving = 0;
    for (std::size_t sample = 0; sample < samples; ++sample) {
      const auto id = static_cast<set_id>(probes.first + cut(probes.size(), 2 * sample + 1, 2 * samples));
      surviving += surviving_share(pairs_.sets()[id], map, band_shape.misses / band_shape.size);
    }
    return surviving / static_cast<double>(samples) * (cost::candidate + band_shape.size * cost::verified_token);
  }

  static double surviving_share(std::span<const token_id> set, const column_map& map, double missable_share) noexcept {
    double sharing = 0;
    double in_runs = 0;
    for (std::size_t at = 1; at < set.size() && set[at] < map.first_own_token; ++at) {
      if (set[at] < map.first_shared_token) continue;
      ++sharing;
      in_runs += set[at] == set[at - 1] + 1 ? 1 : 0;
    }
    const auto size = static_cast<double>(set.size());
    const double columns = map.shared_mask + 1;
    if (size - sharing * (1 - std::exp(-sharing / columns)) < missable_share * size) return 1;
    return 2 * in_runs < size ? 0 : std::min(in_runs / columns / 2, 1.0);
  }

  [[gnu::cold]] band_costs plan_band(band& range) const {
    if (forced_.scan == filter::scan::partitions) {
      if (const double sum = partitions_cost(range, never); sum != never)
        return {{never, sum}, {}, filter::scan::partitions};
    }
    band_costs costs = plan_lists(range);
    if (forced_.scan != filter::scan::automatic) return costs;
    // Lists read sets at random, and partitions in order, which tells once the sets outgrow the caches.
    const double uncached =
        1 - cost::lists::cached_tokens /
                std::max(static_cast<double>(pairs_.sets().tokens().size()), cost::lists::cached_tokens);
    const double by_lists = costs.own[0] * (1 + cost::lists::uncached_factor * uncached);
    // Lists that are only a little cheaper may not be worth a change of scan.
    const double to_beat = std::min(by_lists + costs.leaving[0], costs.own[1]);
    if (const double sum = to_beat > cost::partitions::least_to_beat ? partitions_cost(range, to_beat) : never;
        sum != never) {
      costs.own[0] = by_lists;
      costs.own[1] = sum;
      costs.leaving[1] = cost::scan_setup;
      costs.without_lists = filter::scan::partitions;
    }
    return costs;
  }

  /// `never` unless it is below `to_beat`, and the sets are long enough for their parts.
  [[nodiscard, gnu::cold]] double partitions_cost(const band& range, double to_beat) const {
    const double test_cost =
        (cost::parity::vector + cost::parity::word * choose_signature_words(shape_of(range))) * 32 / lanes_;
    double sum = 0;
    // The first round leaves out what takes a sample.
    for (const bool sampled : {false, true}) {
      parted_range some{range.first_segment, range.first_segment};
      while (some.last_segment < range.last_segment && sum < to_beat) {
        some = parted_range::first_of(pairs_, plan_.segments, some.last_segment, range.last_segment);
        const double size = plan_.segments[some.first_segment].size;
        if (some.parts > most_parts ||
            some.parts > (to_beat == never ? size : cost::partitions::most_parts_share * size))
          return never;
        const double probes = some.probes(plan_.segments).size();
        const double sets = some.partners(plan_.segments).size() + (pairs_.self() ? 0 : probes);
        if (!sampled) {
          sum += cost::scan_setup +
                 sets * (cost::partitions::set + size * cost::partitions::token + some.parts * cost::partitions::key);
          continue;
        }
        const auto [agreeing, matching] = partition_estimate::of(pairs_, plan_.segments, some, kernels_);
        sum += sets * std::min<double>(agreeing + some.parts * cost::partitions::chance_key_share, some.parts) *
                   cost::partitions::shared_key +
               probes * (agreeing * test_cost +
                         matching * (cost::partitions::match + size * cost::partitions::matched_token));
      }
    }
    return sum < to_beat ? sum : never;
  }

  /// Sets the band up for the best way by lists.
  band_costs plan_lists(band& range) const {
    const shape own = shape_of(range);
    const segment& last = plan_.segments[range.last_segment - 1];
    const double listing =
        (own.postings * cost::lists::posting + own.size * cost::lists::suffix_token) *
        (pairs_.self() ? 1 : (mirrored_ ? cost::lists::mirrored_probe_share : cost::lists::probe_share) + own.lanes);
    const double beyond = pairs_.self() ? last.partners.last - last.ids.last : last.partners.size();
    const double by_columns = own.probes * ((own.partners / lanes_ + 1) * visit_cost(own, own.misses) +
                                            tabulating_cost(own) + own.partners * crowding_cost(range, own));
    band_costs costs{{never, by_columns},
                     {cost::scan_setup + beyond * listing, cost::scan_setup + beyond * tabulating_cost(own)}};
    const bool automatic = forced_.scan == filter::scan::automatic || forced_.scan == filter::scan::partitions;
    const double directly = own.probes * own.partners * (cost::candidate + own.size * cost::verified_token);
    if (forced_.scan == filter::scan::direct || (automatic && directly < std::min(by_columns, own.probes * listing))) {
      return {{never, directly}, {}, filter::scan::direct};
    }
    if (forced_.scan == filter::scan::columns ||
        (automatic && cost::columns::clear_win_factor * by_columns < own.probes * listing))
      return costs;
    if (!automatic) costs.own[1] = never;

    range.signature_words = choose_signature_words(own);
    const list_estimate lists = list_sampler(pairs_, plan_, range).measure();
    double list_pairs = 0;
    for (const double tested : lists.lanes_tested) list_pairs += tested * lists.weight;
    costs.own[0] = own.probes * listing;
    const double survivor_cost = cost::candidate + own.size * cost::verified_token;
    double survivors = lists.survivors;
    if (range.signature_words != suffix_words) {
      const double signing = own.probes * own.size * cost::parity::signed_token;
      if (forced_.signature_bits == 0 && list_pairs * lists.placed * survivor_cost < signing) {
        range.signature_words = suffix_words;
        survivors = lists.placed;
      } else {
        costs.own[0] += signing;
      }
    }
    const double test_cost =
        (cost::parity::vector + cost::parity::word * range.signature_words) * 32 / lanes_ + survivors * survivor_cost;
    costs.own[0] += list_pairs * test_cost;
    if (forced_.scan != filter::scan::suffix && last.size <= last_position) {
      costs.own[0] -= plan_list_columns(range, own, lists, test_cost);
    }
    return costs;
  }

  /// Turns to columns for the lists that are long enough to pay for them, and returns the saving.
  double plan_list_columns(band& range, const shape& own, const list_estimate& lists, double test_cost) const {
    const double saving_each = test_cost - visit_cost(own, own.misses / 2) / lanes_;
    const double joining_cost = 2 * tabulating_cost(own) + visit_cost(own, own.misses / 2);
    double saving = 0;
    for (const double tested : lists.lanes_tested)
      saving += std::max(tested * saving_each - joining_cost, 0.0) * lists.weight;
    if (forced_.scan == filter::scan::list_columns || saving > cost::scan_setup)
      range.scan = filter::scan::list_columns;
    if (forced_.scan == filter::scan::automatic && range.scan == filter::scan::list_columns) {
      // A probe is tested against about half of its list.
      range.least_column_probes = static_cast<std::size_t>(2 * joining_cost / saving_each +
                                                           std::sqrt(2 * cost::columns::list_setup / saving_each));
    }
    return range.scan == filter::scan::list_columns ? saving : 0;
  }

  /// The cheapest path through the bands, with a cost on each change between lists and columns.
  void choose_scans(const plain_list<band_costs>& costs) {
    plain_list<std::array<double, 2>> best(costs.size());
    const auto arriving = [&](std::size_t before, std::size_t from, std::size_t to) {
      return best[before][from] + (from != to ? costs[before].leaving[from] : 0);
    };
    for (std::size_t at = 0; at < costs.size(); ++at) {
      for (const std::size_t way : {0U, 1U}) {
        best[at][way] =
            costs[at].own[way] + (at == 0 ? 0 : std::min(arriving(at - 1, 0, way), arriving(at - 1, 1, way)));
      }
    }
    std::size_t way = 0;
    for (std::size_t at = costs.size(); at-- != 0;) {
      const bool listless =
          at + 1 == costs.size() ? best[at][1] < best[at][0] : arriving(at, 1, way) < arriving(at, 0, way);
      way = listless ? 1 : 0;
      plan_.bands[at].cost = costs[at].own[way];
      if (listless) plan_.bands[at].scan = costs[at].without_lists;
      if (plan_.bands[at].scan == filter::scan::partitions)
        plan_.bands[at].signature_words = choose_signature_words(shape_of(plan_.bands[at]));
    }
  }

  /// More columns hide fewer misses, so each run of bands with one scan gets as many as its work can pay for.
  void choose_columns() {
    const std::uint32_t tokens = std::max(pairs_.sets().universe() - pairs_.sets().first_shared_token(), 1U);
    for (auto first = plan_.bands.begin(), last = first; first != plan_.bands.end(); first = last) {
      double sum = 0;
      for (; last != plan_.bands.end() && last->scan == first->scan; ++last) sum += last->cost;
      if (first->scan != filter::scan::columns && first->scan != filter::scan::list_columns) continue;
      const auto affordable = static_cast<std::uint32_t>(std::clamp<double>(
          sum * cost::columns::affordable_share / cost::columns::column, cost::columns::least_columns, most_columns));
      const std::uint32_t columns = forced_.columns != 0 ? forced_.columns : std::min(tokens, affordable);
      std::for_each(first, last, [&](band& each) { each.columns = columns; });
    }
  }

  const pass& pairs_;
  forced_choices forced_;
  bool mirrored_;
  const kernel_table& kernels_;
  double lanes_;
  signature_plan plan_;
};

}  // namespace ssjoin::detail
