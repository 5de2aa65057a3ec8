// What each scan of weighted sets would cost, from a sample. It decides how pairs are found, never which.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/filter/signature/plan.hpp>
#include <ssjoin/detail/filter/weighted/list_scan.hpp>
#include <ssjoin/detail/filter/weighted/marked_postings.hpp>
#include <ssjoin/detail/filter/weighted/units.hpp>

namespace ssjoin::detail {

template <on_demand = void>
class weighted_estimate {
 public:
  weighted_estimate(const weighted_prefixes& prefixes, const kernel_table& kernels, bool columns_forced)
      : prefixes_(prefixes), pairs_(prefixes.pairs), lanes_(static_cast<double>(kernels.block_lanes)) {
    const double each_probe = draw(pairs_.shorter(), 1, probes_);
    const double each_lane = draw(pairs_.longer(), 2, others_);
    postings = static_cast<double>(others_.size()) * each_lane;
    if (!pairs_.self()) postings += static_cast<double>(probes_.size()) * each_probe;
    by_lists = cost::weighted::posting * postings + cost_of_lists() * each_probe * each_lane;
    estimate_columns(0);
    if (columns_forced || (by_columns < by_lists && by_columns > cost::weighted::least_for_trials))
      estimate_columns(128);
  }

  double postings = 0;
  double by_lists = 0;
  double by_columns = 0;
  unit_rule units;

 private:
  static constexpr std::size_t rule_count = 5;
  using real_by_rule = std::array<double, rule_count>;
  using whole_by_rule = std::array<std::uint32_t, rule_count>;

  /// Shares of a probe's partners.
  struct trial {
    real_by_rule surviving{};
    double matching = 0;
  };

  struct drawn {
    token_id token;
    marked_posting posting;
  };

  static set_id pick(id_range ids, std::size_t draw, std::size_t draws, std::uint64_t salt) noexcept {
    const std::size_t first = cut(ids.size(), draw, draws);
    return static_cast<set_id>(ids.first + first + mix(2 * draw + salt) % (cut(ids.size(), draw + 1, draws) - first));
  }

  /// Keeps the postings of some sets, by token, and returns how many sets each stands for.
  double draw(id_range ids, std::uint64_t salt, plain_list<drawn>& kept) const {
    const std::size_t draws =
        std::clamp<std::size_t>(ids.size() / 48, 1, static_cast<std::size_t>(std::sqrt(ids.size())));
    for (std::size_t at = 0; at < draws; ++at) {
      prefixes_.post<false>(pick(ids, at, draws, salt),
                            [&](token_id token, marked_posting posting) { kept.push_back({token, posting}); });
    }
    buffer<drawn> scratch;
    radix_sort(std::span<drawn>(kept), scratch, [](const drawn& each) { return each.token; });
    return static_cast<double>(ids.size()) / static_cast<double>(draws);
  }

  [[nodiscard]] static double verifying(double size) noexcept {
    return cost::weighted::candidate + cost::weighted::verified_token * size;
  }

  [[nodiscard]] double cost_of_lists() const noexcept {
    const overlap_bound& bound = prefixes_.bound;
    double sum = 0;
    const drawn* list = others_.begin();
    for (const auto& [token, probe] : probes_) {
      while (list != others_.end() && list->token < token) ++list;
      if (probe.probe == 0) continue;
      const double size = pairs_.sets().size_of(probe.id);
      const double passing = std::min(std::pow(size / most_sought_marks, 4), 1.0);
      const double each =
          (cost::weighted::marks_vector + cost::weighted::mark * std::min<double>(size, most_sought_marks)) * 32 /
              lanes_ +
          passing * verifying(size);
      for (const drawn* other = list; other != others_.end() && other->token == token; ++other) {
        const marked_posting& lane = other->posting;
        const bool later = pairs_.self() ? lane.id > probe.id : lane.weight >= probe.weight;
        const std::int32_t need = bound.of_shorter(probe.weight) + bound.of_longer(lane.weight);
        if (lane.lane != 0 && later && need <= bound.at_least(probe.remaining)) sum += each;
      }
    }
    return sum;
  }

  [[nodiscard]] trial try_partners(set_id probe, std::size_t draws, const whole_by_rule& unit) const noexcept {
    const collection& sets = pairs_.sets();
    const std::uint32_t weight = sets.weight_of(probe);
    trial shares;
    for (std::size_t at = 0; at < draws; ++at) {
      const set_id other = pick(pairs_.partners(probe), at, draws, probe);
      const std::uint32_t spare = weight - std::min(pairs_.least_overlap(weight, sets.weight_of(other)), weight);
      std::uint32_t lacked = 0;
      whole_by_rule misses{};
      auto next = sets[other].begin();
      for (const token_id token : sets[probe]) {
        while (next != sets[other].end() && *next < token) ++next;
        if (next != sets[other].end() && *next == token) continue;
        lacked += sets.weights()[token];
        for (std::size_t rule = 0; rule < rule_count; ++rule) misses[rule] += sets.weights()[token] / unit[rule];
      }
      if (lacked <= spare) shares.matching += 1 / static_cast<double>(draws);
      for (std::size_t rule = 0; rule < rule_count; ++rule) {
        if (misses[rule] <= spare / unit[rule]) shares.surviving[rule] += 1 / static_cast<double>(draws);
      }
    }
    return shares;
  }

  /// Picks the cheapest `units`. The trials also find matches, which the lists would send to the Verifier.
  void estimate_columns(std::size_t most_trials) noexcept {
    const collection& sets = pairs_.sets();
    const id_range ids = pairs_.shorter();
    const std::array<unit_rule, rule_count> rules{{{0.45}, {0.3}, {0.18}, {0.08}, {0.08, common_unit(sets)}}};
    const bool crowded = sets.universe() - sets.first_shared_token() > most_columns;
    const std::size_t draws = std::clamp<std::size_t>(ids.size() / 48, 1, 32);
    real_by_rule costs{};
    for (std::size_t at = 0; at < draws; ++at) {
      const set_id id = pick(ids, at, draws, 3);
      const std::uint32_t weight = sets.weight_of(id);
      const double size = sets.size_of(id);
      const std::size_t partners = pairs_.partners(id).size();
      const double pairs = static_cast<double>(partners) * ids.size() / static_cast<double>(draws);
      const double misses = weight - std::min(pairs_.least_overlap(weight, weight), weight);
      const double summed = std::min<double>(cost::weighted::tokens_for_a_miss * misses, weight);
      whole_by_rule unit{};
      for (std::size_t rule = 0; rule < rule_count; ++rule) unit[rule] = rules[rule].unit_for(pairs_, id);
      // Long sets of rare tokens fill the columns that they share, which then hide their misses.
      const double hidden = crowded ? std::min(std::pow(size / cost::weighted::crowding_size, 2), 1.0) : 0;
      const trial shares = try_partners(id, std::min(most_trials, partners / 64), unit);
      by_lists += pairs * shares.matching * verifying(size);
      const double verified = crowded ? (hidden + shares.matching) * verifying(size) : 0;
      for (std::size_t rule = 0; rule < rule_count; ++rule) {
        const double rounds = (summed / unit[rule] + cost::columns::further_tokens) / round_columns;
        const bool in_bulk = rules[rule].is_exact_for(sets, id) && pairs_.need() != needs::scores;
        const double recounting = in_bulk ? 0 : cost::weighted::recount + cost::weighted::recounted_token * size;
        costs[rule] += pairs * ((cost::columns::block_visit + cost::columns::round * rounds) / lanes_ +
                                shares.surviving[rule] * recounting + verified);
      }
    }
    const auto best = static_cast<std::size_t>(std::min_element(costs.begin(), costs.end()) - costs.begin());
    units = rules[best];
    by_columns =
        cost::scan_setup + cost::weighted::column_token * static_cast<double>(sets.tokens().size()) + costs[best];
  }

  const weighted_prefixes& prefixes_;
  const pass& pairs_;
  double lanes_;
  plain_list<drawn> probes_;
  plain_list<drawn> others_;
};

}  // namespace ssjoin::detail
