// What each scan of weighted sets would cost, from a sample. It decides how pairs are found, never which.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/filter/signature/column_scan.hpp>
#include <ssjoin/detail/filter/signature/plan.hpp>
#include <ssjoin/detail/filter/weighted/list_scan.hpp>
#include <ssjoin/detail/filter/weighted/marked_postings.hpp>

namespace ssjoin::detail {

template <on_demand = void>
class weighted_estimate {
 public:
  weighted_estimate(const weighted_prefixes& prefixes, const kernel_table& kernels)
      : units(prefixes.pairs.sets()),
        prefixes_(prefixes),
        pairs_(prefixes.pairs),
        lanes_(static_cast<double>(kernels.block_lanes)) {
    const double each_probe = draw(pairs_.shorter(), 1, probes_);
    const double each_lane = draw(pairs_.longer(), 2, others_);
    postings = static_cast<double>(others_.size()) * each_lane;
    if (!pairs_.self()) postings += static_cast<double>(probes_.size()) * each_probe;
    by_lists = cost::weighted::posting * postings + cost_of_lists() * each_probe * each_lane;
    by_columns = cost_of_columns();
  }

  double postings = 0;
  double by_lists = 0;
  double by_columns = 0;
  column_units units;

 private:
  struct drawn {
    token_id token;
    marked_posting posting;
  };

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

  [[nodiscard]] double cost_of_columns() const noexcept {
    const collection& sets = pairs_.sets();
    const id_range ids = pairs_.shorter();
    const bool crowded = sets.universe() - sets.first_shared_token() > most_columns;
    const std::size_t draws = std::clamp<std::size_t>(ids.size() / 48, 1, 32);
    double sum = cost::scan_setup + cost::weighted::column_token * static_cast<double>(sets.tokens().size());
    for (std::size_t at = 0; at < draws; ++at) {
      const set_id id = pick(ids, at, draws, 3);
      const std::uint32_t weight = sets.weight_of(id);
      const double size = sets.size_of(id);
      const double misses = weight - std::min(pairs_.least_overlap(weight, weight), weight);
      const double summed = std::min<double>(cost::weighted::tokens_for_a_miss * misses, weight);
      const double rounds = (summed / units.of(pairs_, id) + cost::columns::further_tokens) / round_columns;
      // Long sets of rare tokens fill the columns that they share, which then hide their misses.
      const double hidden = crowded ? std::min(std::pow(size / cost::weighted::crowding_size, 2), 1.0) : 0;
      const double each =
          (cost::columns::block_visit + cost::columns::round * rounds) / lanes_ + hidden * verifying(size);
      sum += each * pairs_.partners(id).size() * ids.size() / static_cast<double>(draws);
    }
    return sum;
  }

  const weighted_prefixes& prefixes_;
  const pass& pairs_;
  double lanes_;
  plain_list<drawn> probes_;
  plain_list<drawn> others_;
};

}  // namespace ssjoin::detail
