// Measures on a few sets what the lists of a band would be like.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/filter/overlap_bound.hpp>
#include <ssjoin/detail/filter/signature/plan.hpp>
#include <ssjoin/detail/filter/signature/whole_signatures.hpp>
#include <ssjoin/pass.hpp>
#include <utility>

namespace ssjoin::detail {

struct list_estimate {
  /// For each sampled prefix token of a probe, the lanes that it would be tested against.
  plain_list<double> lanes_tested;
  /// How many of the band's each of those stands for.
  double weight = 0;
  /// The share of the tests that would pass on position, and on the band's signatures too.
  double placed = 0;
  double survivors = 0;
};

class list_sampler {
 public:
  list_sampler(const pass& pairs, const signature_plan& plan, const band& range)
      : pairs_(pairs), plan_(plan), band_(range), bound_(pairs) {}

  list_estimate measure() {
    const id_range lanes = plan_.partners_of(band_, band_);
    const id_range probes = plan_.probes_of(band_, band_);
    const std::size_t lane_count = sample_size(lanes);
    const std::size_t probe_count = std::bit_floor(sample_size(probes));
    index_lanes(lanes, lane_count);

    // Draws jump about the band, so that the sample may end as soon as it has seen enough.
    constexpr std::size_t enough_tests = 1024;
    constexpr std::size_t least_draws = 16;
    const std::size_t jump = probe_count * 5 / 8 | 1;
    const double lane_weight = static_cast<double>(lanes.size()) / static_cast<double>(lane_count);
    list_estimate estimate;
    std::size_t tests = 0;
    std::size_t draws = 0;
    for (; draws < probe_count && (tests < enough_tests || draws < least_draws); ++draws) {
      const set_id id = pick(probes, draws * jump % probe_count, probe_count, 1);
      const segment& own = segment_of(id);
      for (std::uint32_t at = 0; at < std::min(own.short_prefix, longest_prefix); ++at) {
        const std::size_t tested = count_tests(own, id, at);
        tests += tested;
        if (tested != 0) estimate.lanes_tested.push_back(static_cast<double>(tested) * lane_weight);
      }
    }
    estimate.weight = static_cast<double>(probes.size()) / static_cast<double>(draws);
    if (tests != 0) {
      estimate.placed = static_cast<double>(placed_.size()) / static_cast<double>(tests);
      estimate.survivors = surviving_share() * estimate.placed;
    }
    return estimate;
  }

 private:
  static constexpr std::uint32_t longest_prefix = 1024;
  static constexpr std::uint32_t none = ~std::uint32_t{0};
  struct entry {
    token_id token;
    set_id id;
    std::uint32_t size;
    std::uint32_t position;
    std::uint32_t next;
  };
  struct placed_pair {
    set_id probe;
    std::uint32_t position;
    std::uint32_t entry;
  };

  /// The pairs sampled then grow with the sets, as the cost of listing them does.
  static std::size_t sample_size(id_range ids) noexcept {
    return std::clamp<std::size_t>(ids.size() / 48, 1, static_cast<std::size_t>(1.5 * std::sqrt(ids.size())));
  }

  [[nodiscard]] const segment& segment_of(set_id id) const noexcept {
    const auto shorter = [size = pairs_.sets().size_of(id)](const segment& each) { return each.size < size; };
    auto found = std::partition_point(plan_.segments.begin(), plan_.segments.end(), shorter);
    return found->ids.contains(id) ? *found : *++found;
  }

  void index_lanes(id_range lanes, std::size_t draws) {
    const std::uint32_t least_size = plan_.segments[band_.first_segment].size;
    for (std::size_t draw = 0; draw < draws; ++draw) {
      const set_id id = pick(lanes, draw, draws, 2);
      const std::span<const token_id> tokens = pairs_.sets()[id];
      const auto size = static_cast<std::uint32_t>(tokens.size());
      const std::uint32_t prefix = size + 1 - std::min(pairs_.least_overlap(least_size, size), size);
      for (std::uint32_t at = 0; at < std::min(prefix, 4 * longest_prefix); ++at)
        entries_.push_back({tokens[at], id, size, at, none});
    }
    heads_.assign(std::bit_ceil(entries_.size()), none);
    for (std::uint32_t at = 0; at < entries_.size(); ++at) {
      entries_[at].next = std::exchange(heads_[entries_[at].token & (heads_.size() - 1)], at);
    }
  }

  /// Counts the sampled lanes that the kernel would test for this posting, and keeps those that pass on position.
  std::size_t count_tests(const segment& own, set_id id, std::uint32_t position) {
    const token_id token = own.tokens_of(id)[position];
    std::size_t tested = 0;
    for (std::uint32_t at = heads_[token & (heads_.size() - 1)]; at != none; at = entries_[at].next) {
      const entry& lane = entries_[at];
      if (lane.token != token || lane.id < (pairs_.self() ? id + 1 : own.partners.first)) continue;
      const std::int32_t need = bound_.of_shorter(own.size) + bound_.of_longer(lane.size);
      if (need > bound_.to_fixed(own.size - position)) continue;
      ++tested;
      if (need <= bound_.to_fixed(lane.size - lane.position)) placed_.push_back({id, position, at});
    }
    return tested;
  }

  [[nodiscard]] double surviving_share() const {
    constexpr std::size_t most_tokens = 8192;
    const std::size_t size = plan_.segments[band_.last_segment - 1].size;
    const std::size_t draws = std::min(placed_.size(), std::max<std::size_t>(most_tokens / (2 * size + 16), 4));
    const bool whole = band_.signature_words != suffix_words;
    std::array<std::uint32_t, most_signature_words> both{};
    const std::span<std::uint32_t> difference = std::span(both).first(band_.signature_words);
    std::size_t passed = 0;
    for (std::size_t draw = 0; draw < draws; ++draw) {
      const placed_pair& pair = placed_[cut(placed_.size(), draw, draws)];
      const entry& lane = entries_[pair.entry];
      const auto a = pairs_.sets()[pair.probe].subspan(whole ? 0 : pair.position);
      const auto b = pairs_.sets()[lane.id].subspan(whole ? 0 : lane.position);
      std::fill(difference.begin(), difference.end(), 0);
      flip_bits(a, difference);
      flip_bits(b, difference);
      std::size_t apart = 0;
      for (const std::uint32_t word : difference) apart += static_cast<std::size_t>(std::popcount(word));
      const std::size_t best = (a.size() + b.size() - apart) / 2;
      passed += best >= pairs_.least_overlap(pairs_.sets().size_of(pair.probe), lane.size) ? 1U : 0U;
    }
    return static_cast<double>(passed) / static_cast<double>(std::max<std::size_t>(draws, 1));
  }

  const pass& pairs_;
  const signature_plan& plan_;
  const band& band_;
  overlap_bound bound_;
  plain_list<entry> entries_;
  plain_list<std::uint32_t> heads_;
  plain_list<placed_pair> placed_;
};

}  // namespace ssjoin::detail
