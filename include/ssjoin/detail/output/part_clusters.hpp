// The clusters of one part. Pages from one template all match each other, which makes far more pairs than clusters
// need. So once the pairs prove to be many, each set is tried with a few likely partners, and then only pairs from two
// clusters are sought.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/basics/union_find.hpp>
#include <ssjoin/detail/partition/part.hpp>
#include <ssjoin/detail/pipeline/pipeline.hpp>

namespace ssjoin::detail {

/// The members of `joined` are a job's left rows, and then any right ones.
inline void unite_pairs(const job& join, const found_pairs& pairs, union_find& joined) {
  pairs.for_each_pair([&joined, first_right = join.self() ? 0 : join.left.size()](
                          std::uint64_t left, std::uint64_t right) { joined.unite(left, first_right + right); });
}

template <on_demand = void>
class part_clusters {
 public:
  part_clusters(const part& whole, pipeline& local, union_find& joined) noexcept
      : whole_(whole),
        job_(whole.join),
        local_(local),
        joined_(joined),
        most_pairs_(std::uint64_t{cost::parts::dense_pairs} * joined.size()) {}

  void find() {
    if (join(whole_)) return;
    whole_.share = 0;
    const auto propose = [](const job& piece, filter_context& context) {
      propose_partners(piece, piece.left, piece.right, context);
      if (!piece.self()) propose_partners(piece, piece.right, piece.left, context);
    };
    const function_ref<void(const job&, filter_context&)> search = propose;
    part likely = whole_;
    likely.search = &search;
    pairs_ = 0;
    join(likely);
    // Clusters that then prove to be one are joined anew. As the limit doubles, that costs at most as much again.
    for (pairs_ = 0; !join_between(by_cluster()); pairs_ = 0) most_pairs_ *= 2;
  }

 private:
  struct member {
    std::uint32_t cluster;
    set_id id;
  };

  /// Returns false once the pairs are too many.
  bool join(const part& piece) {
    return local_.run(piece, [this](std::size_t, const found_pairs& pairs) {
      unite_pairs(job_, pairs, joined_);
      return (pairs_ += pairs.size()) <= most_pairs_;
    });
  }

  /// Proposes to each probe the first and the latest of the `others` with one of its rarer tokens.
  static void propose_partners(const job& join, id_range probes, id_range others, filter_context& context) {
    constexpr set_id none = ~set_id{0};
    const collection& sets = join.sets;
    const auto rarer_tokens = [&](set_id id) {
      const std::span shared(std::lower_bound(sets[id].begin(), sets[id].end(), sets.first_shared_token()),
                             sets[id].end());
      return shared.first(divide_up(shared.size(), 4));
    };
    context.produce(1, [&](std::size_t, sink& out) {
      std::vector<std::array<set_id, 2>> holders(sets.universe(), {none, none});
      const auto note = [&](set_id id) {
        for (const token_id token : rarer_tokens(id)) holders[token] = {std::min(holders[token][0], id), id};
      };
      for (set_id id = others.first; !join.self() && id < others.last; ++id) note(id);
      for (set_id id = probes.first; id < probes.last; ++id) {
        const std::span<const token_id> tokens = rarer_tokens(id);
        if (tokens.empty()) continue;
        std::array partners{holders[tokens.front()][1], holders[tokens.back()][0], holders[tokens.back()][1]};
        std::ranges::sort(partners);
        for (const set_id other : std::span(partners.begin(), std::unique(partners.begin(), partners.end()))) {
          if (other == none) break;
          const auto [lighter, heavier] = std::minmax({sets.weight_of(id), sets.weight_of(other)});
          if (join.similarity.accepts(lighter, lighter, heavier)) out.candidate(id, other);
        }
        if (join.self()) note(id);
      }
    });
  }

  std::vector<member> by_cluster() {
    std::vector<member> all;
    for (set_id id = job_.left.first; id < job_.left.last; ++id)
      all.push_back({joined_.root(job_.sets.position(id)), id});
    for (set_id id = job_.right.first; !job_.self() && id < job_.right.last; ++id)
      all.push_back({joined_.root(job_.left.size() + job_.sets.position(id)), id});
    buffer<member> scratch;
    radix_sort(std::span(all), scratch, [](const member& each) { return each.cluster; });
    return all;
  }

  /// Finds at least the pairs from two clusters. It halves the members until few of their pairs are within one.
  bool join_between(std::span<const member> members) {
    std::uint64_t within = 0;
    std::size_t middle = 0;
    for (std::size_t first = 0, last = 0; first < members.size(); first = last) {
      while (last < members.size() && members[last].cluster == members[first].cluster) ++last;
      within += std::uint64_t{last - first} * (last - first - 1) / 2;
      if (middle == 0 || 2 * first <= members.size()) middle = first;
    }
    if (middle == 0) return true;
    if (within <= members.size() * cost::parts::dense_pairs / 4) return join(members, members);
    const std::span<const member> one = members.first(middle);
    const std::span<const member> other = members.subspan(middle);
    return join(one, other) && (job_.self() || join(other, one)) && join_between(one) && join_between(other);
  }

  /// The left sets among the first with the right sets among the second.
  bool join(std::span<const member> first, std::span<const member> second) {
    const auto ids_of = [](std::span<const member> members, id_range side) {
      std::vector<set_id> ids;
      for (const member& each : members) {
        if (side.contains(each.id)) ids.push_back(each.id);
      }
      std::ranges::sort(ids);
      return ids;
    };
    const bool self = job_.self() && first.data() == second.data();
    return visit_piece(whole_, {ids_of(first, job_.left), ids_of(second, self ? id_range{} : job_.right), self},
                       [this](const part& piece) { return join(piece); });
  }

  part whole_;
  const job& job_;
  pipeline& local_;
  union_find& joined_;
  std::uint64_t most_pairs_;
  std::atomic<std::uint64_t> pairs_{0};
};

}  // namespace ssjoin::detail
