// Two sets that differ in at most H tokens agree wholly on at least one of any H + 1 parts of the vocabulary.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/filter/overlap_bound.hpp>
#include <ssjoin/detail/filter/segments.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/pass.hpp>

namespace ssjoin::detail {

inline constexpr std::uint32_t most_parts = 256;

/// One more than the tokens in which these sets can differ from a partner.
[[gnu::noinline]] inline std::uint32_t parts_needed(const pass& pairs, const overlap_bound& bound,
                                                    const segment& shorter) noexcept {
  if (shorter.partners.empty()) return 0;
  // The bound is linear in the partner's size, so one of the ends is the worst.
  const auto apart = [&](set_id partner) {
    const std::uint32_t size = pairs.sets().size_of(partner);
    return bound.to_fixed(shorter.size + size) - 2 * (bound.of_shorter(shorter.size) + bound.of_longer(size));
  };
  return bound.from_fixed(std::max({apart(shorter.partners.first), apart(shorter.partners.last - 1), 0})) + 1;
}

/// Partitions the tokens round robin, by their frequency, and gives a set a key for its share of each part.
class vocabulary_parts {
 public:
  using keys = std::array<std::uint32_t, most_parts>;
  /// In a key, whether the set looks for partners in this part. The next bits count its tokens there.
  static constexpr std::uint32_t probing = 1;

  vocabulary_parts(std::uint32_t count, const kernel_table& kernels) noexcept : count_(count), kernels_(kernels) {}

  [[nodiscard]] std::uint32_t count() const noexcept { return count_; }

  /// The set probes in its `needed` fullest parts, where it is the least likely to agree by chance. Returns its
  /// parity signature of 64 bits.
  [[gnu::noinline]] std::uint64_t write_keys(std::span<const token_id> tokens, std::uint32_t needed,
                                             keys& result) const noexcept {
    constexpr std::uint32_t count_bits = 0x7E;
    std::fill_n(result.data(), count_, needed != 0 ? probing : 0);
    const std::uint64_t signature = kernels_.add_to_parts(tokens, count_, result.data());
    for (std::uint32_t spare = needed != 0 ? count_ - needed : 0; spare != 0; --spare) {
      std::uint32_t emptiest = ~std::uint32_t{0};
      for (std::uint32_t part = 0; part < count_; ++part) {
        emptiest = std::min(emptiest, (~result[part] & probing) << 16 | (result[part] & count_bits) << 8 | part);
      }
      result[emptiest & 0xFF] ^= probing;
    }
    return signature;
  }

  /// A pair belongs to the first part in which its shorter set probes and their keys agree.
  [[nodiscard]] std::uint32_t first_agreeing(const keys& shorter, const keys& longer) const noexcept {
    std::uint32_t part = 0;
    while (part < count_ && shorter[part] != (longer[part] | probing)) ++part;
    return part;
  }

 private:
  std::uint32_t count_;
  const kernel_table& kernels_;
};

/// Neighbouring sizes that share their parts. Each such range hashes its partners anew, but more parts than a set needs
/// are smaller ones, which agree more often by chance.
struct parted_range {
  std::size_t first_segment;
  std::size_t last_segment;
  std::uint32_t parts = 0;

  /// The first of those that cover these segments.
  [[gnu::noinline]] static parted_range first_of(const pass& pairs, std::span<const segment> segments,
                                                 std::size_t first, std::size_t last) noexcept {
    const overlap_bound bound(pairs);
    while (segments[first].partners.empty()) ++first;
    const std::uint32_t least = parts_needed(pairs, bound, segments[first]);
    parted_range range{first, first};
    for (std::size_t at = first; at < last; ++at) {
      const std::uint32_t needed = parts_needed(pairs, bound, segments[at]);
      if (needed > least + least / 6) break;
      if (needed != 0) range = {first, at + 1, std::max(range.parts, needed)};
    }
    return range;
  }

  [[nodiscard]] id_range probes(std::span<const segment> segments) const noexcept {
    return {segments[first_segment].ids.first, segments[last_segment - 1].ids.last};
  }
  [[nodiscard]] id_range partners(std::span<const segment> segments) const noexcept {
    return {segments[first_segment].partners.first, segments[last_segment - 1].partners.last};
  }
};

/// From a sample, for a mean probe: in all its parts, the partners that agree with it, and those of them that match.
struct partition_estimate {
  double agreeing = 0;
  double matching = 0;

  [[gnu::cold]] static partition_estimate of(const pass& pairs, std::span<const segment> segments,
                                             const parted_range& range, const kernel_table& kernels) {
    struct entry {
      std::uint64_t key;
      set_id id;
    };
    const collection& sets = pairs.sets();
    const id_range probes = range.probes(segments);
    const id_range partners = range.partners(segments);
    const auto draws = static_cast<std::uint32_t>(std::sqrt(partners.size())) + 8;
    const vocabulary_parts parts(range.parts, kernels);
    const std::uint32_t needed =
        parts_needed(pairs, overlap_bound(pairs), segments[(range.first_segment + range.last_segment) / 2]);
    plain_list<entry> entries;
    for (std::uint32_t draw = 0; draw < 2 * draws; ++draw) {
      const id_range from = draw < draws ? partners : probes;
      const auto id = static_cast<set_id>(from.first + mix(draw + 1) % from.size());
      vocabulary_parts::keys keys;
      parts.write_keys(sets[id], draw < draws ? 0 : needed != 0 ? needed : range.parts, keys);
      for (std::uint32_t part = 0; part < parts.count(); ++part) {
        if (draw < draws || (keys[part] & vocabulary_parts::probing) != 0)
          entries.push_back({std::uint64_t{part} << 32 | keys[part], id});
      }
    }
    buffer<entry> scratch;
    radix_sort(std::span(entries.data(), entries.size()), scratch, [](const entry& each) { return each.key; });

    partition_estimate sum;
    for (std::size_t at = 0, first = 0, last = 0; at < entries.size(); ++at) {
      if (entries[at].key >> 1 != entries[first].key >> 1) first = last = at;
      if ((entries[at].key & vocabulary_parts::probing) == 0) last = at + 1;
      if (at < last || first == last) continue;
      // One of the group stands for all.
      const set_id other = entries[first + at % (last - first)].id;
      const set_id shorter = sets.size_of(other) < sets.size_of(entries[at].id) ? other : entries[at].id;
      const set_id longer = shorter ^ other ^ entries[at].id;
      if (shorter == longer) continue;
      const std::uint32_t least = pairs.least_overlap(sets.size_of(shorter), sets.size_of(longer));
      sum.agreeing += static_cast<double>(last - first);
      if (kernels.overlap(sets[shorter], sets[longer], least, least) >= least)
        sum.matching += static_cast<double>(last - first);
    }
    const double weight = (partners.size() - (pairs.self() ? probes.size() / 2.0 : 0)) / draws / draws;
    return {sum.agreeing * weight, sum.matching * weight};
  }
};

}  // namespace ssjoin::detail
