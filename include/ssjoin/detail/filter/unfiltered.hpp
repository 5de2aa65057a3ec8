// Parts whose pairs need no Filter: all match, or there are too few to be worth one.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/partition/part.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/sink.hpp>
#include <vector>

namespace ssjoin::detail {

/// Hands over the pairs of one probe with every set of a block as proven.
inline void prove_all(set_id probe, std::span<const set_id> block, sink& out) {
  static constexpr auto ones = [] {
    std::array<std::uint64_t, 256> words{};
    words.fill(~std::uint64_t{0});
    return words;
  }();
  out.tested(block.size());
  while (block.size() >= 64) {
    const std::size_t words = std::min(block.size() / 64, ones.size());
    out.proven({{&probe, 1}, block.first(words * 64), std::span(ones).first(words)});
    block = block.subspan(words * 64);
  }
  const std::uint64_t rest = (std::uint64_t{1} << block.size()) - 1;
  if (rest != 0) out.proven({{&probe, 1}, block, {&rest, 1}});
}

/// At threshold 0, even sets that share nothing match.
inline void prove_every_pair(const pass& pairs, filter_context& context) {
  constexpr std::size_t probes_in_task = 64;
  const id_range shorter = pairs.shorter();
  std::vector<set_id> ids(pairs.longer().size());
  std::iota(ids.begin(), ids.end(), pairs.longer().first);
  context.produce(divide_up(shorter.size(), probes_in_task), [&](std::size_t task, sink& out) {
    const std::size_t last = std::min<std::size_t>(shorter.size(), (task + 1) * probes_in_task);
    for (std::size_t at = task * probes_in_task; at < last; ++at) {
      const auto probe = static_cast<set_id>(shorter.first + at);
      const id_range partners = pairs.partners(probe);
      if (partners.empty()) continue;
      prove_all(probe, std::span(ids).subspan(partners.first - pairs.longer().first, partners.size()), out);
    }
  });
}

/// Sends every pair of these probes to the Verifier. With few pairs of long sets, any filter would cost more.
inline void scan_directly(const pass& pairs, id_range probes, double share, filter_context& context) {
  const auto scan_probe = [&](std::size_t task, sink& out) {
    const auto probe = static_cast<set_id>(probes.first + task);
    const id_range partners = pairs.partners(probe);
    for (set_id other = partners.first; other < partners.last; ++other) out.candidate(probe, other);
    out.tested(partners.size());
  };
  context.produce(probes.size(), scan_probe, share);
}

inline std::span<const set_id> partners_among(std::span<const set_id> ids, set_id probe, const pass& pairs) {
  const collection& sets = pairs.sets();
  const std::uint32_t size = sets.weight_of(probe);
  const auto first = std::partition_point(ids.begin(), ids.end(), [&](set_id other) {
    return pairs.self() ? other <= probe : sets.weight_of(other) < pairs.least_partner_size(size);
  });
  const auto in_reach = [&](set_id other) { return pairs.least_overlap(size, sets.weight_of(other)) <= size; };
  return {first, std::partition_point(first, ids.end(), in_reach)};
}

/// Every pair of fitting sizes within each small group.
inline void list_small_groups(const small_groups& groups, const pass& pairs, filter_context& context) {
  constexpr std::size_t probes_in_task = 256;
  const bool left_probes = pairs.self() || pairs.shorter_is_left();
  const buffer<set_id>& probes = (left_probes ? groups.left : groups.right).items;
  const group_codes group_of = left_probes ? groups.codes.left : groups.codes.right;
  const buckets<set_id>& longer = pairs.self() || !left_probes ? groups.left : groups.right;
  context.produce(divide_up(probes.size(), probes_in_task), [&](std::size_t task, sink& out) {
    for (std::size_t at = task * probes_in_task; at < std::min(probes.size(), (task + 1) * probes_in_task); ++at) {
      const std::uint32_t group = group_of(pairs.sets().position(probes[at]));
      if (!groups.small[group] || !pairs.owns(probes[at])) continue;
      const std::span<const set_id> others = partners_among(longer[group], probes[at], pairs);
      if (pairs.similarity().threshold().numerator == 0) {
        prove_all(probes[at], others, out);
      } else {
        out.tested(others.size());
        out.candidates(probes[at], others);
      }
    }
  });
}

}  // namespace ssjoin::detail
