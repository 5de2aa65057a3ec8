#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/simd/column_map.hpp>
#include <ssjoin/detail/simd/kernels.hpp>

namespace ssjoin::detail {

/// Neighbouring lanes of one size.
struct lane_run {
  std::uint32_t first;
  std::uint32_t size;
  /// The most that any of them can share.
  std::uint32_t remaining;
};

/// As many sets as a vector has bits, turned on their side: bit `i` of a token's column is 1 if set `i` lacks it.
class column_block {
 public:
  explicit column_block(const kernel_table& kernels) noexcept : kernels_(kernels) {}

  /// Empties the block. The map must outlive this use of it.
  void reset(const column_map& map) {
    const std::size_t words = kernels_.block_lanes / 64;
    if (map.size * words > columns_.size()) {
      columns_ = buffer<std::uint64_t>(map.size * words, ones);
      marked_ = buffer<std::uint16_t>(map.size + piece + round_columns);
    } else if (marked_count_ < width_) {
      kernels_.clear_columns(columns_.data(), {marked_.data(), marked_count_});
    } else {
      std::fill_n(columns_.data(), width_ * words, ones);
    }
    std::fill_n(columns_.data(), words, 0);
    map_ = &map;
    width_ = map.size;
    marked_count_ = 0;
    ids_.clear();
    runs_.clear();
  }

  /// The last two are for `runs`.
  void add(set_id id, std::span<const token_id> tokens, std::uint32_t size = 0, std::uint32_t remaining = 0) {
    const auto lane = static_cast<std::uint32_t>(ids_.size());
    assert(map_ != nullptr && lane < kernels_.block_lanes);
    if (runs_.empty() || runs_.back().size != size) runs_.push_back({lane, size, 0});
    runs_.back().remaining = std::max(runs_.back().remaining, remaining);
    ids_.push_back(id);
    for (std::size_t first = 0; first < tokens.size(); first += piece) {
      const std::size_t count = std::min(piece, tokens.size() - first);
      std::uint16_t* const which = marked_.data() + marked_count_;
      kernels_.write_columns(*map_, tokens.subspan(first, count), which);
      kernels_.mark_lane(columns_.data(), lane, {which, count});
      marked_count_ = std::min(marked_count_ + count, width_);
    }
  }

  [[nodiscard]] bool lacks(std::size_t lane, weighted_column column) const noexcept {
    return (columns_[column.offset / sizeof(std::uint64_t) + lane / 64] >> lane % 64 & 1) != 0;
  }

  /// The weight of those columns that the lane has.
  [[nodiscard]] std::uint32_t weight_held(std::size_t lane, std::span<const weighted_column> which) const noexcept {
    const auto* const bytes = reinterpret_cast<const unsigned char*>(columns()) + lane / 8;
    const std::uint64_t bit = 1U << lane % 8;
    std::uint64_t sum = 0;
    SSJOIN_UNROLL(4)
    for (const weighted_column& each : which)
      sum += (~std::uint64_t{bytes[each.offset]} & bit) * static_cast<std::uint32_t>(each.weight);
    return static_cast<std::uint32_t>(sum >> lane % 8);
  }

  /// A lane that lacks each shared column of a probe was counted exactly. This moves the other lanes from `live` to
  /// `unsure`, and returns false if the probe has no such column.
  bool take_unsure(std::span<const std::uint16_t> probe, std::span<std::uint64_t> live,
                   std::uint64_t* unsure) const noexcept {
    // Rare tokens come first, and so do shared columns.
    std::size_t at = 0;
    for (; at < probe.size() && probe[at] < map_->first_own_column; ++at) {
      const std::uint64_t* lacking = columns() + probe[at] / column_scale * live.size();
      for (std::size_t word = 0; word < live.size(); ++word) {
        unsure[word] |= live[word] & ~lacking[word];
        live[word] &= lacking[word];
      }
    }
    return at != 0;
  }

  [[nodiscard]] const column_map& map() const noexcept { return *map_; }
  [[nodiscard]] const std::uint64_t* columns() const noexcept { return columns_.data(); }
  [[nodiscard]] std::span<const set_id> ids() const noexcept { return ids_; }
  [[nodiscard]] std::span<const lane_run> runs() const noexcept { return runs_; }

 private:
  static constexpr std::uint64_t ones = ~std::uint64_t{0};
  static constexpr std::size_t piece = 512;
  const kernel_table& kernels_;
  const column_map* map_ = nullptr;
  buffer<std::uint64_t> columns_;
  std::size_t width_ = 0;
  /// The columns that have changed. Until there are `width_`, undoing them is quicker than filling the block anew.
  buffer<std::uint16_t> marked_;
  std::size_t marked_count_ = 0;
  plain_list<set_id> ids_;
  plain_list<lane_run> runs_;
};

/// Writes the column and the weight of each of a set's `tokens`.
inline void weigh_columns(const collection& sets, std::span<const token_id> tokens, const column_map& map,
                          const kernel_table& kernels, weighted_column* out) noexcept {
  constexpr std::size_t piece = 64;
  const auto bytes = static_cast<std::uint32_t>(kernels.block_lanes / 8 / column_scale);
  const std::uint32_t* const weights = sets.weights().data();
  std::array<std::uint16_t, piece> which;
  for (std::size_t first = 0; first < tokens.size(); first += piece) {
    const std::span<const token_id> some = tokens.subspan(first, std::min(piece, tokens.size() - first));
    kernels.write_columns(map, some, which.data());
    for (std::size_t at = 0; at < some.size(); ++at)
      *out++ = {which[at] * bytes, static_cast<std::int32_t>(weights[some[at]])};
  }
}

}  // namespace ssjoin::detail
