// The vectorised loops as their callers see them. Each instruction set fills in one `kernel_table`.
#pragma once

#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/simd/column_map.hpp>
#include <string_view>

namespace ssjoin::detail {

inline constexpr std::size_t most_block_lanes = 512;
/// Columns that the adders take at once.
inline constexpr std::size_t round_columns = 8;
inline constexpr std::size_t most_planes = 29;

/// From lane `first` on, a pair dies at its `fatal_miss`-th miss; 0 means that it is dead from the start.
struct lane_step {
  std::uint32_t first;
  std::uint32_t fatal_miss;
};

/// Probes of one size against one block of columns.
struct column_probes {
  const std::uint64_t* columns;
  /// For each probe, `rounds * round_columns` columns to add up, then `vetoes` columns that a live lane must lack.
  const std::uint16_t* probes;
  std::size_t count;
  std::size_t rounds;
  /// Leaves each survivor's counters in `saved`.
  bool keeps_counters = false;
  std::size_t vetoes = 0;
  /// A lower column is shared. It cannot tell whether a lane has one particular token, so it vetoes nothing.
  std::uint16_t first_own_column = 0;
  /// For each probe, the first lane that it may pair with.
  const std::uint16_t* first_lanes = nullptr;
};

struct column_job : column_probes {
  /// The counters to start from, `planes` of them and then the dead lanes, from `start_counters`.
  const std::uint64_t* start;
  std::size_t planes;
  /// Rounds before the first look for "all dead", from 1 to `rounds`.
  std::size_t blind_rounds;
  /// Room for `count * planes` vectors.
  std::uint64_t* saved;
  /// Out: the probes with a live lane, and a vector of live lanes for each. Room for `count` of each.
  std::uint32_t* survivors;
  std::uint64_t* masks;
};

/// Lanes that each need an overlap of their own with probes of one size. All arrays are filled to whole vectors.
struct bounds_job {
  /// A lane needs the lesser of `bounds * bases` and `probe_bound * probe_bases`, rounded up.
  const float* bounds;
  const float* bases;
  const float* probe_bases;
  float probe_bound;
  /// The most that each lane can share.
  const std::int32_t* remaining;
  std::size_t lanes;
  std::int32_t probe_size;
  /// Out: each lane's fatal miss.
  std::int32_t* fatal_misses;
};

struct bounds_result {
  std::size_t planes;
  /// 0 if all lanes are dead.
  std::uint32_t latest_death;
};

struct column_result {
  std::size_t survivors;
  std::size_t survivors_of_blind_rounds;
  std::size_t rounds_added;
};

/// Sets side by side for the parity kernel, each array with `overread` spare values. Sizes are in fixed point.
struct parity_lanes {
  /// Word `k` of lane `i` is `words[k * stride + i]`.
  const std::uint32_t* words;
  std::size_t stride;
  std::size_t word_count;
  /// The lane's part of the least overlap. It must not fall along a probe's lanes.
  const std::int32_t* need;
  /// Tokens from the list's token on.
  const std::int32_t* remaining;
  /// Tokens that the signature covers.
  const std::int32_t* covered;
  int fraction_bits;
};

struct parity_probe {
  std::array<std::uint32_t, 2> suffix;
  std::int32_t need;
  std::int32_t remaining;
  std::uint32_t first_lane;
  std::uint32_t last_lane;
  set_id id;
  std::uint32_t segment;
  token_id token;
};

/// Bit `i` of `lanes` says that the probe may match lane `first_lane + i`.
struct parity_hit {
  std::uint32_t probe;
  std::uint32_t first_lane;
  std::uint32_t lanes;
};

/// Calls `visit(probe, lane)` for each pair of these hits.
template <std::invocable<std::size_t, std::size_t> Visit>
void for_each_hit(std::span<const parity_hit> hits, const Visit& visit) {
  for (const parity_hit& hit : hits) {
    for (std::uint32_t rest = hit.lanes; rest != 0; rest &= rest - 1)
      visit(hit.probe, hit.first_lane + static_cast<std::size_t>(std::countr_zero(rest)));
  }
}

struct parity_job {
  parity_lanes lanes;
  std::span<const parity_probe> probes;
  /// For whole-set signatures: `word_count` words for each probe, then the tokens that they cover. Null for suffixes.
  const std::uint32_t* probe_words = nullptr;
  /// The kernel stops after the probe that brings it to `enough` hits, so leave room for one probe's more.
  parity_hit* hits = nullptr;
  std::size_t enough = 0;
};

struct parity_result {
  std::size_t probes_done;
  std::size_t hits;
  std::uint64_t tested;
};

struct weighted_set {
  std::span<const token_id> tokens;
  std::uint32_t weight;
};

/// The 32-bit words in which a posting of a weighted set marks the tokens that follow it.
inline constexpr std::size_t mark_words = 4;

/// A token of a probe, as the place of its mark among the lanes' words.
struct sought_mark {
  std::uint32_t offset;
  std::uint32_t bit;
  std::int32_t weight;
};

/// Marks that the kernel takes between two looks for "all dead".
inline constexpr std::size_t round_marks = 4;

/// One weighted probe against the lanes of a list, each array with `overread` spare values. Weights are in fixed point.
struct marks_job {
  const std::uint32_t* words;
  /// As for `parity_lanes`.
  const std::int32_t* lane_need;
  const std::int32_t* lane_remaining;
  std::uint32_t first_lane;
  std::uint32_t last_lane;
  std::int32_t need;
  std::int32_t remaining;
  /// A whole number of rounds.
  std::span<const sought_mark> marks;
  /// Out: room for one for each vector of lanes, and one more.
  parity_hit* hits;
};

/// A token of a weighted probe: where its column starts in a block, in bytes, and its weight.
struct weighted_column {
  std::uint32_t offset;
  std::int32_t weight;
};

struct line {
  float slope;
  float offset;

  float operator()(float at) const noexcept { return slope * at + offset; }
  line operator*(float factor) const noexcept { return {slope * factor, offset * factor}; }
};

/// The most lanes that a `weights_job` takes in one step.
inline constexpr std::size_t weight_lanes = 64;

/// One weighted probe against one block of columns.
struct weights_job {
  const std::uint64_t* columns;
  std::span<const weighted_column> tokens;
  /// The sum of their weights, above 0.
  std::int32_t remaining;
  /// A lane needs an overlap of the lesser of these lines at its term.
  std::array<line, 2> need;
  const float* terms;
  /// The most that each lane can share, then `weight_lanes` negative numbers.
  const float* lane_remaining;
  std::size_t lanes;
  /// Out: by lane, the overlaps of the lanes that have what they need, and a list of those lanes.
  std::uint32_t* overlaps;
  std::uint16_t* hits;
};

struct kernel_table {
  std::string_view name;
  /// Bits in a vector, and so sets in a block of columns.
  std::size_t block_lanes;

  /// The overlap of two sets if it is from `least` to `enough`; otherwise some number on the same side of that range.
  std::uint32_t (*overlap)(std::span<const token_id> a, std::span<const token_id> b, std::uint32_t least,
                           std::uint32_t enough);
  /// Sorts a short row with `overread` spare values, drops repeats and returns how many are left.
  std::size_t (*sort_distinct)(const token_id* row, std::size_t size, token_id* sorted);
  std::uint64_t (*count_bits)(std::span<const std::uint64_t> words);
  /// Writes the tokens' columns, and fills the last round. The tokens need `overread` spare values.
  void (*write_columns)(const column_map& map, std::span<const token_id> tokens, std::uint16_t* which);
  /// Records in a block that a lane has the tokens of these columns.
  void (*mark_lane)(std::uint64_t* columns, std::size_t lane, std::span<const std::uint16_t> which);
  /// Makes every lane lack these columns again.
  void (*clear_columns)(std::uint64_t* columns, std::span<const std::uint16_t> which);
  /// Writes the counters for a `column_job` and returns its `planes`.
  std::size_t (*start_counters)(std::span<const lane_step> steps, std::uint64_t* start);
  column_result (*add_columns)(const column_job& job);
  parity_result (*test_parity)(const parity_job& job);
  /// The weight of two sets' common tokens if it is at least `least`; otherwise some lesser number.
  std::uint32_t (*weighted_overlap)(weighted_set a, weighted_set b, const std::uint32_t* weights, std::uint32_t least);
  /// Partitions tokens round robin, and adds to each part's key 2 and a hash above the lowest seven bits. Returns
  /// their parity signature. The tokens need `overread` spare values.
  std::uint64_t (*add_to_parts)(std::span<const token_id> tokens, std::uint32_t parts, std::uint32_t* keys);
};

/// The loops for weights and top-k, which most programs never use.
struct extra_kernel_table {
  /// Writes the counters for a `column_job`.
  bounds_result (*start_by_bounds)(const bounds_job& job, std::uint64_t* start);
  parity_result (*test_marks)(const marks_job& job);
  /// Returns the number of hits.
  std::size_t (*add_weights)(const weights_job& job);
};

/// The longest row that `sort_distinct` takes, for each 32 bits of a vector.
inline constexpr std::size_t sorted_row_vectors = 24;

inline constexpr std::array<std::uint32_t, 16> counting{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

/// Reading a vector at byte `64 - lane / 8` of row `lane % 8` gives ones from bit `lane` on.
inline constexpr auto rising_edges = [] {
  std::array<std::array<std::uint8_t, 128>, 8> rows{};
  for (std::size_t bit = 0; bit < rows.size(); ++bit) {
    rows[bit][64] = static_cast<std::uint8_t>(0xFFU << bit);
    for (std::size_t byte = 65; byte < rows[bit].size(); ++byte) rows[bit][byte] = 0xFF;
  }
  return rows;
}();

}  // namespace ssjoin::detail
