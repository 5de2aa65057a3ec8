#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/filter/signature/plan.hpp>
#include <ssjoin/detail/output/best/counting_searcher.hpp>
#include <ssjoin/detail/output/best/search.hpp>
#include <ssjoin/detail/output/best/weighted_searcher.hpp>
#include <ssjoin/detail/prepare/document_frequency.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>
#include <string_view>

namespace ssjoin::detail {

template <class Searcher>
concept list_searcher =
    any_suffix<typename Searcher::suffix> &&
    requires(Searcher searcher, std::span<const typename Searcher::suffix> list, std::size_t part, sink& out) {
      // Offers the pairs that belong to a list, for one of several shares of its queries.
      searcher.search(list, part, part, out);
      searcher.list.expect(list);
      { searcher.offered } -> std::convertible_to<std::uint64_t>;
    };

/// Goes through the lists from the rarest token on, for as long as that is cheaper than streaming every set past the
/// queries that are still open. Then it does that, from the bounds that the lists have given.
template <on_demand Used, list_searcher Searcher>
class best_search {
  using suffix = typename Searcher::suffix;
  static constexpr bool weighted = std::same_as<suffix, weighted_suffix>;

 public:
  best_search(const job& join, best_lists<Used>& lists, filter_context& context)
      : job_(join),
        sets_(join.sets),
        context_(context),
        bounds_(join, lists),
        searchers_(join.team.size()),
        queries_(frequencies(join.left)),
        others_(join.self() ? buffer<std::uint32_t>() : frequencies(join.right)) {
    const double mean_size = static_cast<double>(tokens_of(join.right)) / join.right.size();
    const double visit = weighted
                             ? cost::top_k::weighted_block_visit + cost::top_k::weighted_block_visit_token * mean_size
                             : cost::top_k::block_visit + cost::top_k::block_visit_token * mean_size;
    visit_cost_ = visit / static_cast<double>(kernels_.block_lanes);
    posting_cost_ = cost::top_k::posting + cost::top_k::posting_token * mean_size;
  }

  void run() {
    double spent = 0;
    token_id next = sets_.first_shared_token();
    while (next < sets_.universe()) {
      const outlook ahead = look_ahead(next);
      const bool lists_win = ahead.by_lists <= ahead.by_columns;
      if (!lists_win && spent >= cost::top_k::warm_up_share / 2 * ahead.by_columns) break;
      const double budget = lists_win ? ahead.by_columns : cost::top_k::warm_up_share * ahead.by_columns;
      const id_range tokens = next_tokens(next, budget / ahead.open_share);
      spent += search_lists(tokens, lists_win) * ahead.open_share;
      next = tokens.last;
    }
    if (next != sets_.first_shared_token()) describe("top-k-lists");
    if (next < sets_.universe()) search_columns(next);
    for (const std::unique_ptr<Searcher>& each : searchers_) job_.stats.pairs += each ? each->offered : 0;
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

  [[nodiscard]] buffer<std::uint32_t> frequencies(id_range ids) const {
    return document_frequencies<Used>({sets_.tokens().subspan(sets_.offsets()[ids.first], tokens_of(ids))},
                                      sets_.universe(), job_.team);
  }

  [[nodiscard]] std::uint32_t others_with(token_id token) const noexcept {
    return (job_.self() ? queries_ : others_)[token];
  }

  /// If all its queries were open.
  [[nodiscard]] double cost_of(token_id token) const noexcept {
    return queries_[token] == 0 ? 0 : others_with(token) * (posting_cost_ + queries_[token] * visit_cost_);
  }

  [[nodiscard]] bool is_open(const suffix& query) const noexcept {
    return bounds_.is_open(query.id, query.weight(), query.remaining);
  }

  void describe(std::string_view scan) {
    context_.describe({sets_.weight_of(job_.left.first), sets_.weight_of(job_.left.last - 1), scan});
  }

  /// Counting each pair only once halves the work. But short sets cost less in counting than in ties, which only the
  /// order of positions keeps few.
  [[nodiscard]] bool may_be_mutual() const noexcept {
    return !weighted && job_.self() && job_.similarity.symmetric() &&
           tokens_of(job_.left) >= std::size_t{cost::top_k::least_mutual_size} * job_.left.size();
  }

  /// From a sample of the queries.
  [[nodiscard]] outlook look_ahead(token_id next) const {
    const std::size_t samples = std::min<std::size_t>(job_.left.size(), 1024);
    const double weight = job_.left.size() / static_cast<double>(samples);
    outlook result;
    double open = 0;
    for (std::size_t at = 0; at < samples; ++at) {
      const auto id = static_cast<set_id>(job_.left.first + cut(job_.left.size(), at, samples));
      auto query = suffix_from<suffix>(sets_, id, next);
      open += is_open(query) ? weight : 0;
      for (const token_id token : sets_[id]) {
        if (token < next) continue;
        if (!is_open(query)) break;
        result.by_lists += weight * cost_of(token) / queries_[token];
        query.skip(sets_, token);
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
      postings += queries_[tokens.last] + (job_.self() ? 0 : others_[tokens.last]);
    }
    return tokens;
  }

  Searcher& searcher_for(const sink& out) {
    std::unique_ptr<Searcher>& own = searchers_[out.worker()];
    if (!own) own = std::make_unique<Searcher>(job_, bounds_, kernels_);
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
    const double task_cost = std::max(total / static_cast<double>(64 * job_.team.size()), cost::top_k::least_task);
    plain_list<task> tasks;
    for (id_range some{tokens.first, tokens.first}; some.last < tokens.last; some.first = some.last) {
      double sum = 0;
      while (some.last < tokens.last && sum < task_cost) sum += cost_of(some.last++);
      const std::size_t parts = std::min(static_cast<std::size_t>(sum / task_cost / 16), job_.team.size() - 1) + 1;
      for (std::size_t part = 0; part < parts; ++part) tasks.push_back({some, part, parts});
    }
    const buckets<suffix> lists = list_sets<suffix>(job_, tokens);
    const double listed = static_cast<double>(lists.items.size()) / static_cast<double>(sets_.tokens().size());
    const auto search = [&](std::size_t number, sink& out) {
      const task& own = tasks[number];
      for (token_id token = own.tokens.first; token < own.tokens.last; ++token) {
        if (token + 1 < own.tokens.last) searcher_for(out).list.expect(lists[token + 1 - tokens.first]);
        searcher_for(out).search(lists[token - tokens.first], own.part, own.parts, out);
      }
    };
    const double share = std::min(listed * (to_the_end ? 1 : 0.1), share_left_);
    share_left_ -= share;
    context_.produce(tasks.size(), search, share);
    return total;
  }

  /// For the queries that may yet match a set with which they share no token below `next`.
  void search_columns(token_id next) {
    plain_list<suffix> open;
    plain_list<suffix> rest;
    for (set_id id = 0; id < sets_.size(); ++id) {
      const auto own = suffix_from<suffix>(sets_, id, next);
      const bool is_query = job_.left.contains(id) && is_open(own);
      if (job_.left.contains(id)) is_query ? open.push_back(own) : bounds_.close(id);
      if ((weighted && is_query) || (job_.right.contains(id) && own.remaining != 0)) rest.push_back(own);
    }
    if (open.empty()) return;
    const bool mutual = may_be_mutual() && 2 * open.size() > rest.size();
    describe(mutual ? "top-k-mutual" : "top-k-columns");
    if constexpr (weighted) {
      // What is left of all sets makes one last list. A task takes enough queries to pay for building every block.
      const std::size_t parts =
          divide_up(open.size() / cost::top_k::weighted_task_queries + 1, job_.team.size()) * job_.team.size();
      const auto search = [&](std::size_t part, sink& out) { searcher_for(out).search(rest, part, parts, out); };
      context_.produce(parts, search, share_left_);
    } else if (mutual) {
      search_mutually(rest);
    } else {
      buffer<set_suffix> scratch;
      sort_by_position(rest, sets_, scratch);
      sort_by_bound(open);
      stream(open, rest, probe_order::by_position, share_left_);
    }
  }

  /// By size and then by bound, so that the sets of a block or of a step need about the same.
  void sort_by_bound(std::span<set_suffix> sets) const {
    buffer<set_suffix> scratch;
    radix_sort(sets, scratch, [&](const set_suffix& each) {
      return std::uint32_t{each.size} << 16 | std::bit_cast<std::uint32_t>(bounds_.of(each.id)) >> 15;
    });
  }

  /// The neighbours' bounds rise meanwhile, so they are put in order anew for each batch of lanes.
  void search_mutually(plain_list<set_suffix>& neighbours) {
    sort_by_bound(neighbours);
    const plain_list<set_suffix> queries = neighbours;
    const std::size_t blocks = divide_up(queries.size(), kernels_.block_lanes);
    const std::size_t batches = std::clamp<std::size_t>(blocks / job_.team.size() / 16, 1, 8);
    for (std::size_t batch = 0; batch < batches; ++batch) {
      const std::size_t first = cut(blocks, batch, batches) * kernels_.block_lanes;
      const std::size_t last = std::min(cut(blocks, batch + 1, batches) * kernels_.block_lanes, queries.size());
      const auto in_reach = [&](const set_suffix& each) { return each.size <= queries[last - 1].size; };
      const std::span some(neighbours.data(), std::partition_point(neighbours.begin(), neighbours.end(), in_reach));
      sort_by_bound(some);
      stream({&queries[first], last - first}, some, probe_order::mutual,
             share_left_ * static_cast<double>(2 * batch + 1) / static_cast<double>(batches * batches));
    }
  }

  void stream(std::span<const set_suffix> queries, std::span<const set_suffix> neighbours, probe_order order,
              double share) {
    const column_map map(sets_, most_columns);
    probe_table table;
    group_by_size(neighbours, table);
    const token_finder tokens(sets_, job_.right);
    const auto probe_at = [&](std::size_t at) { return tokens.probe(neighbours[at]); };
    for_pieces(
        job_.team, neighbours.size(), tokens_of(job_.right),
        [&](std::size_t first, std::size_t last, std::size_t) { table.write(first, last, probe_at, map, kernels_); });

    const std::size_t blocks = divide_up(queries.size(), kernels_.block_lanes);
    const std::size_t parts = divide_up(job_.team.size(), blocks);
    const auto search = [&](std::size_t task, sink& out) {
      searcher_for(out).search_block(queries.subspan(task / parts * kernels_.block_lanes), {table, map, order},
                                     task % parts, parts, out);
    };
    context_.produce(blocks * parts, search, share);
  }

  const job& job_;
  const collection& sets_;
  filter_context& context_;
  const kernel_table& kernels_ = choose_kernels();
  rising_bounds<Used> bounds_;
  fixed_array<std::unique_ptr<Searcher>> searchers_;
  /// For each token, the left and the right sets that have it.
  buffer<std::uint32_t> queries_;
  buffer<std::uint32_t> others_;
  /// Of one pair, and of one set in a list.
  double visit_cost_;
  double posting_cost_;
  double share_left_ = 1;
};

template <on_demand Used>
bool suits_best_search(const job& join) {
  const collection& sets = join.sets;
  const bool all_tie = join.similarity.alpha().numerator == 0 && join.similarity.beta().numerator == 0;
  if (all_tie) return false;
  const std::uint32_t most_weight = sets.weighted() ? weighted_searcher<Used>::most_weight : set_suffix::most_size;
  std::uint64_t squares = 0;
  for (set_id id = 0; id < sets.size(); ++id) {
    if (sets.weight_of(id) > most_weight) return false;
    squares += std::uint64_t{sets.size_of(id)} * sets.size_of(id);
  }
  return squares <= cost::top_k::most_uncrowded_size * sets.tokens().size() ||
         sets.universe() - sets.first_shared_token() <= most_columns;
}

template <on_demand Used>
void search_best(const job& join, best_lists<Used>& lists, filter_context& context) {
  if (join.left.empty() || join.right.empty()) return;
  if (join.sets.weighted()) return best_search<Used, weighted_searcher<Used>>(join, lists, context).run();
  best_search<Used, counting_searcher<Used>>(join, lists, context).run();
}

#ifdef SSJOIN_COMPILED
template bool suits_best_search<void>(const job&);
template void search_best<void>(const job&, best_lists<void>&, filter_context&);
#endif

}  // namespace ssjoin::detail
