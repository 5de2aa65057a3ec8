#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/buffer.hpp>
#include <ssjoin/detail/signature/column_map.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <vector>

namespace ssjoin::detail {

/// Neighbouring lanes of one size.
struct lane_run {
  std::uint32_t first;
  std::uint32_t size;
  /// The most tokens that any of them has from the list's token on.
  std::uint32_t remaining;
};

/// As many sets as a vector has bits, turned on their side: bit `i` of a token's column is 1 if set `i` lacks it.
class column_block {
 public:
  /// Empties the block.
  void reset(const column_map& map, std::size_t lanes) {
    words_ = lanes / 64;
    const std::size_t all = map.size() * words_;
    if (all > columns_.size()) {
      columns_ = buffer<std::uint64_t>(all, ones);
    } else if (touched_.size() < used_words_ / 8) {
      for (const std::uint32_t word : touched_) columns_[word] = ones;
    } else {
      std::fill_n(columns_.data(), used_words_, ones);
    }
    std::fill_n(columns_.data(), words_, 0);
    used_words_ = all;
    touched_.clear();
    ids_.clear();
    runs_.clear();
  }

  void add(set_id id, std::span<const token_id> tokens, std::uint32_t remaining, column_map map) {
    const auto lane = static_cast<std::uint32_t>(ids_.size());
    const auto size = static_cast<std::uint32_t>(tokens.size());
    if (runs_.empty() || runs_.back().size != size) runs_.push_back({lane, size, 0});
    runs_.back().remaining = std::max(runs_.back().remaining, remaining);
    ids_.push_back(id);

    const std::size_t words = words_;
    const auto word_of = [&](std::uint16_t column) { return column * words / column_scale + lane / 64; };
    std::uint64_t* const columns = columns_.data();
    const std::uint64_t others = ~(std::uint64_t{1} << lane % 64);
    for (const token_id token : tokens) columns[word_of(map(token))] &= others;
    columns[word_of(column_map::always_lacked)] = ones;
    // While few words have changed, undoing them is quicker than filling the block anew.
    for (std::size_t at = 0; at < size && touched_.size() < used_words_ / 8; ++at) {
      touched_.push_back(static_cast<std::uint32_t>(word_of(map(tokens[at]))));
    }
  }

  [[nodiscard]] const std::uint64_t* columns() const noexcept { return columns_.data(); }
  [[nodiscard]] std::span<const set_id> ids() const noexcept { return ids_; }
  [[nodiscard]] std::span<const lane_run> runs() const noexcept { return runs_; }

 private:
  static constexpr std::uint64_t ones = ~std::uint64_t{0};
  buffer<std::uint64_t> columns_;
  std::size_t words_ = 0;
  std::size_t used_words_ = 0;
  std::vector<std::uint32_t> touched_;
  std::vector<set_id> ids_;
  std::vector<lane_run> runs_;
};

}  // namespace ssjoin::detail
