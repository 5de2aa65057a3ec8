#pragma once

#include <algorithm>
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

/// Probes that the column kernel can take in one call, by ascending id.
struct probe_group {
  std::uint32_t size;
  /// In a list, the tokens before the list's own. A lane that has one of them belongs to an earlier list.
  std::uint32_t vetoes;
  /// The tokens whose columns are added up: in a list those after its own, otherwise all.
  std::uint32_t summed;
  std::size_t first = 0;
  std::size_t count = 0;
  std::size_t first_column = 0;

  [[nodiscard]] std::size_t rounds() const noexcept {
    return std::max<std::size_t>(divide_up(summed, round_columns), 1);
  }
  [[nodiscard]] std::size_t stride() const noexcept { return rounds() * round_columns + vetoes; }
};

/// The blind rounds beyond the least that can kill a lane. One costs about half as much as a round after the first
/// look, so that look should come once most probes are dead.
struct extra_rounds {
  std::size_t count = 0;
  std::size_t quiet_batches = 0;

  void adapt(std::size_t used, const column_result& result, std::size_t probes) noexcept {
    if (probes < 16) return;
    if (result.survivors_of_blind_rounds > probes / 2) {
      count = used + 1;
    } else if (result.survivors_of_blind_rounds <= probes / 32 && used != 0 && ++quiet_batches % 4 == 0) {
      count = used - 1;
    }
  }
};

/// Probes with their tokens turned into columns. Add the groups, allocate, then write the probes. Those with vetoes
/// go in order, as each spills into the next row; others in any order, from any thread.
class probe_table {
 public:
  void clear() noexcept { groups_.clear(); }

  void add_group(probe_group group) {
    if (!groups_.empty()) {
      group.first = groups_.back().first + groups_.back().count;
      group.first_column = groups_.back().first_column + groups_.back().count * groups_.back().stride();
    }
    groups_.push_back(group);
  }

  void allocate() {
    if (groups_.empty()) return;
    const probe_group& last = groups_.back();
    ids_.make_room(last.first + last.count);

    columns_.make_room(last.first_column + last.count * last.stride() + round_columns);
  }

  void write(const probe_group& group, std::size_t member, set_id id, const token_id* tokens, const column_map& map,
             const kernel_table& kernels) noexcept {
    assert(member < group.count && group.summed + group.vetoes <= group.size);
    std::uint16_t* const row = columns_.data() + group.first_column + member * group.stride();
    std::fill_n(row, round_columns, column_map::never_lacked);
    kernels.write_columns(map, {tokens + (group.size - group.summed), group.summed}, row);
    if (group.vetoes != 0) kernels.write_columns(map, {tokens, group.vetoes}, row + group.rounds() * round_columns);
    ids_[group.first + member] = id;
  }

  [[nodiscard]] std::size_t size() const noexcept {
    return groups_.empty() ? 0 : groups_.back().first + groups_.back().count;
  }
  [[nodiscard]] std::span<const probe_group> groups() const noexcept { return groups_; }
  [[nodiscard]] std::span<const set_id> ids(const probe_group& group) const noexcept {
    return {ids_.data() + group.first, group.count};
  }
  [[nodiscard]] const std::uint16_t* columns(const probe_group& group, std::size_t member) const noexcept {
    return columns_.data() + group.first_column + member * group.stride();
  }

 private:
  plain_list<probe_group> groups_;
  buffer<set_id> ids_;

  buffer<std::uint16_t> columns_;
};

}  // namespace ssjoin::detail
