// A pass seen as runs of sets of one size, with the length and prefix filters worked out once for each run.
#pragma once

#include <algorithm>
#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/pass.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

struct segment {
  id_range ids;
  std::uint32_t size = 0;
  const token_id* tokens = nullptr;
  /// The longer sets within reach. In a self-join they start with this segment's own.
  id_range partners{};
  /// Those are the longer side's segments from this one up to here.
  std::size_t last_partner = 0;
  /// The first segment of which this one is a partner.
  std::size_t first_shorter = 0;
  /// The first token that a match shares is this early in its shorter set. 0 if no set here is the shorter of a pair.
  std::uint32_t short_prefix = 0;
  /// The same for the longer set.
  std::uint32_t long_prefix = 0;

  [[nodiscard]] const token_id* tokens_of(set_id id) const noexcept {
    assert(ids.contains(id));
    return tokens + std::size_t{id - ids.first} * size;
  }
};

inline plain_list<segment> runs_of_one_size(const collection& sets, id_range ids) {
  assert(!sets.weighted() && "only unweighted sets are in the order of their sizes");
  plain_list<segment> runs;
  while (!ids.empty()) {
    const std::uint32_t size = sets.size_of(ids.first);
    const auto same = [&](set_id id) { return sets.size_of(id) == size; };
    std::size_t bound = 1;
    while (bound < ids.size() && same(static_cast<set_id>(ids.first + bound))) bound *= 2;
    const auto beyond = static_cast<set_id>(ids.first + std::min<std::size_t>(bound, ids.size()));
    const set_id last = first_failing({ids.first, beyond}, same);
    runs.push_back({{ids.first, last}, size, sets[ids.first].data()});
    ids.first = last;
  }
  return runs;
}

/// Sets the prefixes for the pairs whose shorter segment is `wanted`.
template <std::predicate<std::size_t> Wanted>
void set_prefixes(std::span<segment> segments, const pass& pairs, const Wanted& wanted) {
  for (segment& each : segments) each.short_prefix = each.long_prefix = 0;
  std::size_t reached = 0;
  for (std::size_t at = 0; at < segments.size(); ++at) {
    segment& shorter = segments[at];
    if (shorter.partners.empty() || !wanted(at)) continue;
    const std::uint32_t nearest = pairs.sets().size_of(shorter.partners.first);
    shorter.short_prefix = shorter.size - pairs.least_overlap(shorter.size, nearest) + 1;
    for (reached = std::max(reached, at); reached < shorter.last_partner; ++reached) {
      segment& longer = segments[reached];
      if (!pairs.longer().contains(longer.ids.first)) continue;
      longer.first_shorter = at;
      longer.long_prefix = longer.size - pairs.least_overlap(shorter.size, longer.size) + 1;
    }
  }
}

/// The segments of both sides by size, with each before its partners.
inline plain_list<segment> segments_of(const pass& pairs) {
  plain_list<segment> segments = runs_of_one_size(pairs.sets(), pairs.longer());
  if (!pairs.self()) {
    const plain_list<segment> shorter = runs_of_one_size(pairs.sets(), pairs.shorter());
    const plain_list<segment> longer = segments;
    segments.assign(shorter.size() + longer.size(), {});
    const auto order = [&](const segment& each) {
      return pairs.longer().contains(each.ids.first) ? each.size : pairs.least_partner_size(each.size);
    };
    // A merge puts the first range's before equal ones of the second.
    std::merge(shorter.data(), shorter.data() + shorter.size(), longer.data(), longer.data() + longer.size(),
               segments.data(), [&](const segment& a, const segment& b) { return order(a) < order(b); });
  }
  set_id first = pairs.longer().first;
  set_id last = first;
  std::size_t reach = 0;
  for (std::size_t at = 0; at < segments.size(); ++at) {
    segment& shorter = segments[at];
    if (pairs.shorter().contains(shorter.ids.first)) {
      last = std::max(last, first);
      for (reach = std::max(reach, at); reach < segments.size(); ++reach) {
        if (!pairs.longer().contains(segments[reach].ids.first)) continue;
        if (pairs.least_overlap(shorter.size, segments[reach].size) > shorter.size) break;
        last = segments[reach].ids.last;
      }
      shorter.partners = {first, last};
      shorter.last_partner = reach;
    }
    if (pairs.longer().contains(shorter.ids.first)) first = shorter.ids.last;
  }
  set_prefixes(segments, pairs, [](std::size_t) { return true; });
  return segments;
}

/// Part of a segment.
struct slice {
  std::uint32_t segment;
  id_range ids;
};

/// Cuts the segments, in order, into at most `parts` lists of slices of about equal weight. `weight(segment)` is
/// that of one of its sets; those of weight 0 are left out.
template <std::invocable<const segment&> Weight>
std::vector<std::vector<slice>> cut_segments(std::span<const segment> segments, std::size_t parts,
                                             const Weight& weight) {
  std::size_t total = 0;
  for (const segment& each : segments) total += std::size_t{weight(each)} * each.ids.size();
  const std::size_t share = divide_up(total, parts);
  std::vector<std::vector<slice>> result;
  std::size_t capacity = 0;
  for (std::uint32_t at = 0; at < segments.size(); ++at) {
    const std::size_t each = weight(segments[at]);
    for (id_range rest = segments[at].ids; each != 0 && !rest.empty();) {
      if (capacity == 0) {
        result.emplace_back();
        capacity = share;
      }
      const auto taken = static_cast<std::uint32_t>(std::min<std::size_t>(rest.size(), divide_up(capacity, each)));
      result.back().push_back({at, {rest.first, rest.first + taken}});
      rest.first += taken;
      capacity -= std::min(capacity, taken * each);
    }
  }
  return result;
}

}  // namespace ssjoin::detail
