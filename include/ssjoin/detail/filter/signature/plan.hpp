#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/phrase.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/filter/segments.hpp>
#include <ssjoin/filter/scan.hpp>

namespace ssjoin::detail {

/// The 32-bit words of the suffix signature that travels with each posting.
inline constexpr std::uint32_t suffix_words = 2;
inline constexpr std::uint32_t most_signature_words = 256;
inline constexpr std::uint32_t most_columns = 8190;

[[gnu::cold]] inline void check_signature_settings(std::uint32_t signature_bits, std::uint32_t columns) {
  constexpr std::uint32_t least_bits = suffix_words * 32;
  constexpr std::uint32_t most_bits = most_signature_words * 32;
  if (signature_bits != 0 &&
      (!std::has_single_bit(signature_bits) || signature_bits < least_bits || signature_bits > most_bits)) {
    reject_argument({"signature_bits is ", signature_bits, ", but must be a power of two from ", least_bits, " to ",
                     most_bits, ", or 0"});
  }
  if (columns > most_columns) {
    reject_argument({"columns is ", columns, ", but must be from 0 to ", most_columns});
  }
}

/// For a sample: one from each of `draws` equal stretches. A fixed place in each would pair a set with itself or its
/// neighbour.
inline set_id pick(id_range ids, std::size_t draw, std::size_t draws, std::uint64_t salt) noexcept {
  const std::size_t first = cut(ids.size(), draw, draws);
  return static_cast<set_id>(ids.first + first + mix(2 * draw + salt) % (cut(ids.size(), draw + 1, draws) - first));
}

/// A range of the shorter sets' sizes, and how its pairs are scanned.
struct band {
  std::size_t first_segment = 0;
  std::size_t last_segment = 0;
  filter::scan scan = filter::scan::suffix;
  /// A power of two. Above `suffix_words`, each set also gets a whole signature of this width.
  std::uint32_t signature_words = suffix_words;
  std::uint32_t columns = 0;
  /// With list columns, lists with fewer probes than this take the parity kernel after all.
  std::size_t least_column_probes = 0;
  /// An estimate, in processor cycles.
  double cost = 0;

  [[nodiscard]] bool uses_lists() const noexcept {
    return scan == filter::scan::suffix || scan == filter::scan::list_columns;
  }
};

struct signature_plan {
  plain_list<segment> segments;
  /// In order. Each segment that has partners is in one.
  plain_list<band> bands;
  plain_list<std::uint32_t> band_of_segment;

  [[nodiscard]] const band& band_of(std::size_t segment) const noexcept { return bands[band_of_segment[segment]]; }

  /// The shorter sets of these bands.
  [[nodiscard]] id_range probes_of(const band& first, const band& last) const noexcept {
    return {segments[first.first_segment].ids.first, segments[last.last_segment - 1].ids.last};
  }

  /// The sets that are partners of any in these bands.
  [[nodiscard]] id_range partners_of(const band& first, const band& last) const noexcept {
    return {segments[first.first_segment].partners.first, segments[last.last_segment - 1].partners.last};
  }

  /// How much of the estimated work these bands are.
  [[nodiscard]] double share_of(std::span<const band> some) const noexcept {
    const auto add = [](double sum, const band& each) { return sum + each.cost; };
    return std::accumulate(some.begin(), some.end(), 0.0, add) / std::accumulate(bands.begin(), bands.end(), 1.0, add);
  }
};

}  // namespace ssjoin::detail
