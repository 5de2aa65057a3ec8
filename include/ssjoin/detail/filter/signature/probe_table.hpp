#pragma once

#include <algorithm>
#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/simd/column_map.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <utility>

namespace ssjoin::detail {

/// Probes that the column kernel can take in one call.
struct probe_group {
  std::uint32_t size;
  /// In a list, the tokens before the list's own. A lane that has one of them belongs to an earlier list.
  std::uint32_t vetoes = 0;
  /// The columns that are added up: in a list those of the tokens after its own, otherwise all.
  std::uint32_t summed = size;
  /// Weighted probes weigh from `size` up to this, and have a token's column once for each whole unit of its weight.
  std::uint32_t heaviest = size;
  std::uint32_t unit = 1;
  std::size_t count = 0;
  std::size_t first = 0;
  std::size_t first_column = 0;

  [[nodiscard]] std::size_t rounds() const noexcept {
    return std::max<std::size_t>(divide_up(summed, round_columns), 1);
  }
  [[nodiscard]] std::size_t stride() const noexcept { return rounds() * round_columns + vetoes; }
};

struct probe_tokens {
  set_id id;
  std::span<const token_id> tokens;
};

/// Probes with their tokens turned into columns. Make the groups, and then write the probes.
class probe_table {
 public:
  /// `group_at(first)` is the group that starts with a probe, with the `count` of its members.
  template <std::invocable<std::size_t> GroupAt>
  void make_groups(std::size_t probes, const GroupAt& group_at) {
    groups_.clear();
    std::size_t columns = 0;
    for (std::size_t first = 0; first < probes; first += groups_.back().count) {
      groups_.push_back(group_at(first));
      groups_.back().first = first;
      groups_.back().first_column = std::exchange(columns, columns + groups_.back().count * groups_.back().stride());
    }
    ids_.make_room(probes);
    columns_.make_room(columns + round_columns);
  }

  /// Calls `fill(group, probe, its columns)`, which returns its id, for the probes from `first` up to `last`.
  template <std::invocable<const probe_group&, std::size_t, std::uint16_t*> Fill>
  void fill(std::size_t first, std::size_t last, const Fill& fill) {
    const auto ended = [first](const probe_group& each) { return each.first + each.count <= first; };
    const probe_group* group = std::partition_point(groups_.begin(), groups_.end(), ended);
    for (std::size_t at = first; at < last; ++at) {
      group += at == group->first + group->count ? 1 : 0;
      ids_[at] = fill(*group, at, &columns_[group->first_column + (at - group->first) * group->stride()]);
    }
  }

  /// The same for unweighted probes. Vetoes spill into the next probe's row, so those take one thread.
  template <std::invocable<std::size_t> ProbeAt>
  void write(std::size_t first, std::size_t last, const ProbeAt& probe_at, const column_map& map,
             const kernel_table& kernels) {
    constexpr std::size_t ahead = 16;
    fill(first, last, [&](const probe_group& group, std::size_t at, std::uint16_t* row) {
      const std::span<const token_id> later = probe_at(std::min(at + ahead, last - 1)).tokens;
      prefetch_vector(later.data());
      prefetch(later.data() + later.size());
      const probe_tokens own = probe_at(at);
      assert(own.tokens.size() == group.size && group.summed + group.vetoes <= group.size);
      std::fill_n(row, round_columns, column_map::never_lacked);
      kernels.write_columns(map, own.tokens.last(group.summed), row);
      if (group.vetoes != 0)
        kernels.write_columns(map, own.tokens.first(group.vetoes), row + group.rounds() * round_columns);
      return own.id;
    });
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
