#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/filter/signature/plan.hpp>
#include <ssjoin/detail/output/best/best_by_lists.hpp>
#include <ssjoin/detail/output/best/search.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>
#include <vector>

namespace ssjoin::detail {

/// Goes through the lists from the rarest token on, for as long as that is cheaper than streaming every set past the
/// seekers that are still open. Then it does that, from the levels that the lists have given. Costs are in cycles.
template <on_demand Used>
class best_search {
 public:
  best_search(const job& join, std::size_t k, filter_context& context)
      : job_(join),
        sets_(join.sets),
        context_(context),
        levels_(join, k),
        searchers_(join.team.size()),
        seekers_(frequencies(join.left)),
        others_(join.self() ? std::vector<std::uint32_t>() : frequencies(join.right)) {
    const double mean_size = static_cast<double>(tokens_of(join.right)) / join.right.size();
    visit_cost_ = (20 + 2 * mean_size) / static_cast<double>(kernels_.block_lanes);
    posting_cost_ = 80 + 5 * mean_size;
  }

  void run(best_lists<Used>& lists) {
    constexpr double share_for_levels = 0.06;
    double spent = 0;
    token_id next = sets_.first_shared_token();
    while (next < sets_.universe()) {
      const outlook ahead = look_ahead(next);
      const bool lists_win = ahead.by_lists <= ahead.by_columns;
      if (!lists_win && spent >= share_for_levels / 2 * ahead.by_columns) break;
      const double budget = lists_win ? ahead.by_columns : share_for_levels * ahead.by_columns;
      const id_range tokens = next_tokens(next, budget / ahead.open_share);
      const double cost = search_lists(tokens, lists_win) * ahead.open_share;
      spent += cost;
      next = tokens.last;
    }
    if (next < sets_.universe()) search_columns(next);
    job_.stats.pairs += levels_.hand_over(lists, job_.team);
  }

 private:
  struct outlook {
    double by_lists = 0;
    double by_columns = 0;
    double open_share = 1;
  };

  [[nodiscard]] std::size_t tokens_of(id_range ids) const noexcept {
    return sets_.offsets()[ids.last] - sets_.offsets()[ids.first];
  }

  [[nodiscard]] std::vector<std::uint32_t> frequencies(id_range ids) const {
    std::vector<std::uint32_t> counts(sets_.universe());
    for (const token_id token : sets_.tokens().subspan(sets_.offsets()[ids.first], tokens_of(ids))) ++counts[token];
    return counts;
  }

  [[nodiscard]] std::uint32_t others_with(token_id token) const noexcept {
    return (job_.self() ? seekers_ : others_)[token];
  }

  /// If all its seekers were open.
  [[nodiscard]] double cost_of(token_id token) const noexcept {
    return seekers_[token] == 0 ? 0 : others_with(token) * (posting_cost_ + seekers_[token] * visit_cost_);
  }

  [[nodiscard]] std::uint32_t remaining_from(set_id id, token_id token) const noexcept {
    const std::span<const token_id> own = sets_[id];
    return static_cast<std::uint32_t>(own.end() - std::lower_bound(own.begin(), own.end(), token));
  }

  /// Meeting each pair only once halves the counting. But short sets cost less in counting than in ties, which only the
  /// order of positions keeps few.
  [[nodiscard]] bool may_be_mutual() const noexcept {
    return job_.self() && job_.similarity.symmetric() && tokens_of(job_.left) >= std::size_t{20} * job_.left.size();
  }

  /// From a sample of the seekers.
  [[nodiscard]] outlook look_ahead(token_id next) const {
    const std::size_t samples = std::min<std::size_t>(job_.left.size(), 1024);
    const double weight = job_.left.size() / static_cast<double>(samples);
    outlook result;
    double open = 0;
    for (std::size_t at = 0; at < samples; ++at) {
      const auto id = static_cast<set_id>(job_.left.first + cut(job_.left.size(), at, samples));
      const std::uint32_t size = sets_.size_of(id);
      std::uint32_t remaining = remaining_from(id, next);
      open += levels_.is_open(id, size, remaining) ? weight : 0;
      for (; levels_.is_open(id, size, remaining); --remaining) {
        const token_id token = sets_[id][size - remaining];
        result.by_lists += weight * cost_of(token) / seekers_[token];
      }
    }
    result.open_share = std::max(open, weight) / job_.left.size();
    const double share = may_be_mutual() ? std::min(result.open_share, 0.5) : result.open_share;
    result.by_columns = job_.right.size() * (posting_cost_ + share * job_.left.size() * visit_cost_);
    return result;
  }

  /// At least one, and no more than half of all postings, for the sake of memory.
  [[nodiscard]] id_range next_tokens(token_id first, double budget) const noexcept {
    const std::size_t most_postings = sets_.tokens().size() / 2 + 4096;
    id_range tokens{first, first};
    for (std::size_t postings = 0; tokens.last < sets_.universe() && budget >= 0 && postings < most_postings;
         ++tokens.last) {
      budget -= cost_of(tokens.last);
      postings += seekers_[tokens.last] + (job_.self() ? 0 : others_[tokens.last]);
    }
    return tokens;
  }

  list_searcher<Used>& searcher_for(const sink& out) {
    std::unique_ptr<list_searcher<Used>>& own = searchers_[out.worker()];
    if (!own) own = std::make_unique<list_searcher<Used>>(job_, levels_, kernels_);
    return *own;
  }

  /// Returns their `cost_of`.
  double search_lists(id_range tokens, bool to_the_end) {
    struct task {
      id_range tokens;
      std::size_t part;
      std::size_t parts;
    };
    double total = 0;
    for (token_id token = tokens.first; token < tokens.last; ++token) total += cost_of(token);
    const double task_cost = std::max(total / static_cast<double>(64 * job_.team.size()), 1e5);
    plain_list<task> tasks;
    for (id_range some{tokens.first, tokens.first}; some.last < tokens.last; some.first = some.last) {
      double cost = 0;
      while (some.last < tokens.last && cost < task_cost) cost += cost_of(some.last++);
      const std::size_t parts = std::min(static_cast<std::size_t>(cost / task_cost / 16), job_.team.size() - 1) + 1;
      for (std::size_t part = 0; part < parts; ++part) tasks.push_back({some, part, parts});
    }
    const buckets<sized_set> lists = list_sets(job_, tokens);
    const double listed = static_cast<double>(lists.items.size()) / static_cast<double>(sets_.tokens().size());
    const auto search = [&](std::size_t number, sink& out) {
      const task& own = tasks[number];
      for (token_id token = own.tokens.first; token < own.tokens.last; ++token) {
        if (token + 1 < own.tokens.last) searcher_for(out).expect(lists[token + 1 - tokens.first]);
        searcher_for(out).search(lists[token - tokens.first], own.part, own.parts, out);
      }
    };
    const double share = std::min(listed * (to_the_end ? 1 : 0.1), share_left_);
    share_left_ -= share;
    context_.produce(tasks.size(), search, share);
    return total;
  }

  /// By size and then by level, so that the sets of a block or of a step need about the same.
  void order(std::span<sized_set> sets) const {
    buffer<sized_set> scratch;
    radix_sort(sets, scratch, [&](const sized_set& each) {
      return std::uint32_t{each.size} << 16 | std::bit_cast<std::uint32_t>(levels_.of(each.id)) >> 15;
    });
  }

  [[nodiscard]] sized_set whole(set_id id) const noexcept {
    return {id, static_cast<std::uint16_t>(sets_.size_of(id)), static_cast<std::uint16_t>(sets_.size_of(id))};
  }

  [[nodiscard]] probe_table tabulate(std::span<const sized_set> probes, const column_map& map) const {
    probe_table table;
    for (std::size_t first = 0, last = 0; first < probes.size(); first = last) {
      while (last < probes.size() && probes[last].size == probes[first].size) ++last;
      table.add_group({.size = probes[first].size, .vetoes = 0, .summed = probes[first].size, .count = last - first});
    }
    table.allocate();
    const token_finder tokens(sets_, job_.right);
    job_.team.run(table.groups().size(), [&](std::size_t number, std::size_t) {
      constexpr std::size_t ahead = 8;
      const probe_group& group = table.groups()[number];
      const std::span<const sized_set> own = probes.subspan(group.first, group.count);
      for (std::size_t at = 0; at < own.size(); ++at) {
        const std::span<const token_id> later = tokens(own[std::min(at + ahead, own.size() - 1)].id, group.size);
        prefetch_vector(later.data());
        prefetch(&later.back());
        table.write(group, at, own[at].id, tokens(own[at].id, group.size).data(), map, kernels_);
      }
    });
    return table;
  }

  /// For the seekers that may yet match a set with which they share no token below `next`.
  void search_columns(token_id next) {
    plain_list<sized_set> open;
    for (set_id id = job_.left.first; id < job_.left.last; ++id) {
      if (levels_.is_open(id, sets_.size_of(id), remaining_from(id, next))) {
        open.push_back(whole(id));
      } else {
        levels_.close(id);
      }
    }
    if (open.empty()) return;
    plain_list<sized_set> probes;
    for (set_id id = job_.right.first; id < job_.right.last; ++id) {
      if (sets_.size_of(id) != 0) probes.push_back(whole(id));
    }
    const bool mutual = may_be_mutual() && 2 * open.size() > probes.size();
    order(mutual ? probes : open);
    if (buffer<sized_set> scratch; !mutual) {
      radix_sort(std::span(probes.data(), probes.size()), scratch,
                 [&](const sized_set& each) { return std::uint64_t{each.size} << 32 | sets_.position(each.id); });
    }
    if (!mutual) return stream(open, probes, probe_order::by_position, share_left_);
    // The probes' levels rise meanwhile, so they are put in order anew for each wave of lanes.
    open = probes;
    const std::size_t blocks = divide_up(open.size(), kernels_.block_lanes);
    const std::size_t waves = std::clamp<std::size_t>(blocks / job_.team.size() / 16, 1, 8);
    for (std::size_t wave = 0; wave < waves; ++wave) {
      const std::size_t first = cut(blocks, wave, waves) * kernels_.block_lanes;
      const std::size_t last = std::min(cut(blocks, wave + 1, waves) * kernels_.block_lanes, open.size());
      const auto in_reach = [&](const sized_set& each) { return each.size <= open[last - 1].size; };
      const std::span some(probes.data(), std::partition_point(probes.begin(), probes.end(), in_reach));
      order(some);
      stream({&open[first], last - first}, some, probe_order::mutual,
             share_left_ * static_cast<double>(2 * wave + 1) / static_cast<double>(waves * waves));
    }
  }

  void stream(std::span<const sized_set> lanes, std::span<const sized_set> probes, probe_order sequence, double share) {
    const column_map map(sets_, most_columns);
    const probe_table table = tabulate(probes, map);
    const std::size_t blocks = divide_up(lanes.size(), kernels_.block_lanes);
    const std::size_t parts = divide_up(job_.team.size(), blocks);
    const auto search = [&](std::size_t task, sink& out) {
      seeker_block<Used>& block = searcher_for(out).block;
      const std::size_t first = task / parts * kernels_.block_lanes;
      const std::span<const sized_set> own = lanes.subspan(first, std::min(kernels_.block_lanes, lanes.size() - first));
      block.fill(own, map);
      for_nearest_first(table.groups(), own[own.size() / 2].size, [&](const probe_group& group) {
        out.poll();
        if (sequence == probe_order::mutual && group.size > own.back().size) return;
        block.meet(table, group, cut(group.count, task % parts, parts), cut(group.count, task % parts + 1, parts),
                   sequence, out);
      });
    };
    context_.produce(blocks * parts, search, share);
  }

  const job& job_;
  const collection& sets_;
  filter_context& context_;
  const kernel_table& kernels_ = choose_kernels();
  rising_levels<Used> levels_;
  fixed_array<std::unique_ptr<list_searcher<Used>>> searchers_;
  /// For each token, the left and the right sets that have it.
  std::vector<std::uint32_t> seekers_;
  std::vector<std::uint32_t> others_;
  /// Of one pair, and of one set in a list.
  double visit_cost_;
  double posting_cost_;
  double share_left_ = 1;
};

template <on_demand Used>
bool suits_best_search(const job& join, list_length length) {
  constexpr std::uint64_t roomy_size = 256;
  const collection& sets = join.sets;
  const bool all_tie = join.similarity.alpha().numerator == 0 && join.similarity.beta().numerator == 0;
  if (sets.weighted() || all_tie || length.ties || length.k > (join.similarity.least_score() < 0.1 ? 128U : 32U))
    return false;
  std::uint64_t squares = 0;
  for (set_id id = 0; id < sets.size(); ++id) {
    if (sets.size_of(id) > rising_levels<Used>::most_size) return false;
    squares += std::uint64_t{sets.size_of(id)} * sets.size_of(id);
  }
  return squares <= roomy_size * sets.tokens().size() || sets.universe() - sets.first_shared_token() <= most_columns;
}

template <on_demand Used>
void search_best(const job& join, best_lists<Used>& lists, filter_context& context) {
  if (!join.left.empty() && !join.right.empty()) best_search<Used>(join, lists.k(), context).run(lists);
}

#ifdef SSJOIN_COMPILED
template bool suits_best_search<void>(const job&, list_length);
template void search_best<void>(const job&, best_lists<void>&, filter_context&);
#endif

}  // namespace ssjoin::detail
