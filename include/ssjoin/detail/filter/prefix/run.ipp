// AllPairs, PPJoin and GroupJoin. The index is built whole and then only read, so all threads probe it at once; a
// probe takes from each list just the stretch that the one-pass algorithms would have indexed by then.
#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/filter/prefix/run.hpp>
#include <ssjoin/detail/filter/segments.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/sink.hpp>
#include <ssjoin/thread_team.hpp>
#include <utility>

namespace ssjoin::detail {

struct posting {
  set_id id;
  std::uint32_t segment;
  /// The set's tokens from this one on.
  std::uint32_t remaining;
  token_id token;
};

/// For each token, the shorter sets that have it in their prefix, by ascending id.
class prefix_index {
 public:
  template <std::predicate<set_id> Indexed>
  prefix_index(const pass& pairs, std::span<const segment> segments, thread_team& team, const Indexed& indexed)
      : starts_(std::size_t{pairs.sets().universe()} + 1) {
    // Neighbouring tokens share a bucket, which is then sorted within the cache.
    const std::size_t universe = pairs.sets().universe();
    const int shift = std::max(static_cast<int>(std::bit_width(universe)) - 9, 0);
    const token_id first_shared = pairs.sets().first_shared_token();
    const auto parts = cut_segments(segments, parts_for(pairs.sets().tokens().size(), team),
                                    [](const segment& each) { return each.short_prefix; });
    postings_ = scatter<posting>(team, parts.size(), (universe >> shift) + 1, [&](std::size_t part, auto emit) {
      for (const slice& piece : parts[part]) {
        const segment& own = segments[piece.segment];
        for (set_id id = piece.ids.first; id < piece.ids.last; ++id) {
          if (!indexed(id)) continue;
          const token_id* tokens = own.tokens_of(id);
          for (std::uint32_t at = 0; at < own.short_prefix; ++at) {
            if (tokens[at] >= first_shared)
              emit(tokens[at] >> shift, posting{id, piece.segment, own.size - at, tokens[at]});
          }
        }
      }
    });
    starts_[0] = 0;
    fixed_array<padded<buffer<posting>>> scratch(team.size());
    for_pieces(
        team, postings_.size(), postings_.items.size(), [&](std::size_t first, std::size_t last, std::size_t worker) {
          for (std::size_t bucket = first; bucket < last; ++bucket) {
            sort_bucket(bucket, bucket << shift, std::min((bucket + 1) << shift, universe), scratch[worker].value);
          }
        });
  }

  std::span<const posting> operator[](token_id token) const noexcept {
    return {postings_.items.data() + starts_[token], postings_.items.data() + starts_[token + 1]};
  }

 private:
  /// A counting sort, whose cursors end up as the starts of the next tokens.
  void sort_bucket(std::size_t bucket, std::size_t first_token, std::size_t last_token, buffer<posting>& scratch) {
    const std::span<const posting> bucketed = postings_[bucket];
    const std::span<posting> unsorted(scratch.make_room(bucketed.size()), bucketed.size());
    std::copy(bucketed.begin(), bucketed.end(), unsorted.begin());
    std::size_t* const cursors = starts_.data() + 1;
    std::fill(cursors + first_token, cursors + last_token, 0);
    for (const posting& each : unsorted) ++cursors[each.token];
    std::exclusive_scan(cursors + first_token, cursors + last_token, cursors + first_token, postings_.starts[bucket]);
    for (const posting& each : unsorted) postings_.items[cursors[each.token]++] = each;
  }

  buffer<std::size_t> starts_;
  buckets<posting> postings_;
};

/// With `Grouped`, neighbours of one size and prefix are filtered as one, under the id of the first.
template <bool Positional, bool Grouped>
class prefix_join {
 public:
  prefix_join(const pass& pairs, filter_context& context)
      : pairs_(pairs),
        context_(context),
        segments_(segments_of(pairs)),
        group_sizes_(find_groups()),
        index_(pairs, segments_, context.team(),
               [this](set_id id) { return Grouped ? group_size(id) != 0 : pairs_.owns(id); }),
        scratch_(context.team().size()) {}

  void run() {
    constexpr std::size_t sets_in_task = 64;
    const std::size_t tasks =
        std::min<std::size_t>(pairs_.longer().size() / sets_in_task + 1, 512 * context_.team().size());
    const auto parts = cut_segments(segments_, tasks, [](const segment& each) { return each.long_prefix; });
    context_.produce(parts.size(), [&](std::size_t part, sink& out) {
      for (const slice& probes : parts[part]) probe_slice(probes, scratch_[out.worker()].value, out);
    });
  }

 private:
  struct scratch {
    /// For each shorter set, the last probe that met it.
    buffer<set_id> met_by;
    buffer<set_id> found;
    /// For each shorter segment, its least overlap with the probes of segment `needed_for`.
    buffer<std::uint32_t> needed;
    std::size_t needed_for = ~std::size_t{0};
  };

  [[nodiscard]] std::uint32_t group_size(set_id id) const noexcept { return Grouped ? group_sizes_[id] : 1; }

  /// The size of the group that each set starts, or 0. Groups are kept small enough to share out among threads.
  [[nodiscard]] buffer<std::uint16_t> find_groups() const {
    if (!Grouped) return {};
    constexpr std::uint16_t largest = 1024;
    buffer<std::uint16_t> sizes(pairs_.sets().size(), 0);
    const auto prefix_of = [](const segment& each) { return std::max(each.short_prefix, each.long_prefix); };
    context_.team().run(segments_.size(), [&](std::size_t at, std::size_t) {
      const segment& own = segments_[at];
      for (set_id first = own.ids.first, id = first; id < own.ids.last; ++id) {
        const token_id* tokens = own.tokens_of(id);
        if (sizes[first] == largest || !std::equal(tokens, tokens + prefix_of(own), own.tokens_of(first))) first = id;
        ++sizes[first];
      }
    });
    return sizes;
  }

  void probe_slice(const slice& probes, scratch& own, sink& out) const {
    const segment& longer = segments_[probes.segment];
    if (own.met_by.size() == 0) {
      own.met_by = buffer<set_id>(pairs_.shorter().size(), ~set_id{0});
      own.found = buffer<set_id>(std::size_t{pairs_.shorter().size()} + 1);
      own.needed = buffer<std::uint32_t>(segments_.size());
    }
    if (Positional && std::exchange(own.needed_for, probes.segment) != probes.segment) {
      for (std::size_t at = longer.first_shorter; at <= probes.segment; ++at) {
        own.needed[at] = pairs_.least_overlap(segments_[at].size, longer.size);
      }
    }
    const set_id beyond = pairs_.self() ? ~set_id{0} : first_failing(pairs_.shorter(), [&](set_id id) {
      return pairs_.least_partner_size(pairs_.sets().size_of(id)) <= longer.size;
    });
    for (set_id probe = probes.ids.first; probe < probes.ids.last; ++probe) {
      if (group_size(probe) == 0) continue;
      out.poll();
      const id_range window{segments_[longer.first_shorter].ids.first, pairs_.self() ? probe : beyond};
      const std::span<const set_id> found = look_up(longer, probe, window, own, out);
      if constexpr (Grouped) {
        expand(probe, found, out);
      } else {
        out.candidates(probe, found);
      }
    }
  }

  /// A binary search with no branch to mispredict.
  static const posting* first_from(std::span<const posting> list, set_id least) noexcept {
    const posting* first = list.data();
    if (list.empty() || first->id >= least) return first;
    for (std::size_t count = list.size(); count > 1; count -= count / 2) {
      first += count / 2 * static_cast<std::size_t>(first[count / 2].id < least);
    }
    return first + 1;
  }

  std::span<const set_id> look_up(const segment& longer, set_id probe, id_range window, scratch& own, sink& out) const {
    const token_id* tokens = longer.tokens_of(probe);
    const set_id first_id = pairs_.shorter().first;
    const std::uint32_t* const needed = own.needed.data();
    set_id* const met_by = own.met_by.data();
    set_id* found = own.found.data();
    for (std::uint32_t at = 0; at < longer.long_prefix; ++at) {
      const std::span<const posting> list = index_[tokens[at]];
      const std::uint32_t remaining = longer.size - at;
      const posting* const first = first_from(list, window.first);
      const posting* next = first;
      for (; next != list.data() + list.size() && next->id < window.last; ++next) {
        // Lists ascend by size, and so by least overlap. A pair that fails here would fail at its later tokens too.
        if (Positional && needed[next->segment] > remaining) break;
        const auto placed = static_cast<unsigned>(!Positional || needed[next->segment] <= next->remaining);
        const set_id other = next->id;
        *found = other;
        found += placed & static_cast<unsigned>(std::exchange(met_by[other - first_id], probe) != probe);
      }
      out.tested(static_cast<std::uint64_t>(next - first));
    }
    return {own.found.data(), found};
  }

  /// Member by member, straight into the chunk.
  void expand(set_id group, std::span<const set_id> others, sink& out) const {
    const auto pair_with = [&](set_id member, set_id first, set_id last) {
      for (set_id other = first; other < last; ++other) {
        if (pairs_.owns(other)) out.candidate(member, other);
      }
    };
    for (set_id member = group; member < group + group_size(group); ++member) {
      if (pairs_.self()) pair_with(member, group, member);
      for (const set_id other : others) pair_with(member, other, other + group_size(other));
    }
  }

  const pass& pairs_;
  filter_context& context_;
  plain_list<segment> segments_;
  buffer<std::uint16_t> group_sizes_;
  prefix_index index_;
  fixed_array<padded<scratch>> scratch_;
};

SSJOIN_CORE void run_all_pairs(const pass& pairs, filter_context& context) {
  prefix_join</*Positional=*/false, /*Grouped=*/false>(pairs, context).run();
}

SSJOIN_CORE void run_ppjoin(const pass& pairs, filter_context& context) {
  prefix_join</*Positional=*/true, /*Grouped=*/false>(pairs, context).run();
}

SSJOIN_CORE void run_group_join(const pass& pairs, filter_context& context) {
  prefix_join</*Positional=*/true, /*Grouped=*/true>(pairs, context).run();
}

}  // namespace ssjoin::detail
