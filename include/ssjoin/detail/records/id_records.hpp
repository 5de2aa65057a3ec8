// Records whose content is the ids of their tokens, which mean the same on all ranks. Any weights follow the content.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/prepare/coded_rows.hpp>
#include <ssjoin/detail/records/loaded_records.hpp>
#include <string>
#include <string_view>

namespace ssjoin::detail {

struct id_format {
  /// The id of every token that is in one record alone.
  static constexpr std::uint64_t unshared = 0;

  /// Every id is below this.
  std::uint64_t universe = 1;
  /// What stands for a weight of 1, if there are weights.
  std::optional<std::uint64_t> weight_unit{};

  [[nodiscard]] std::size_t id_bytes() const noexcept { return universe >> 32 == 0 ? 4 : 8; }

  void append(std::string& content, std::uint64_t id) const {
    content.append(id_bytes() == 4 ? bytes_of(static_cast<std::uint32_t>(id)) : bytes_of(id));
  }

  std::uint64_t take(std::string_view& content) const noexcept {
    return id_bytes() == 4 ? take_front<std::uint32_t>(content) : take_front<std::uint64_t>(content);
  }
};

/// Numbers the ids of a part in the order of their first sight.
inline coded_rows number_ids(const loaded_records& records, const id_format& format, const thread_team& team) {
  constexpr std::uint32_t unseen = ~std::uint32_t{0};
  coded_rows rows = records.empty_rows();
  const bool dense = format.universe <= 4 * rows.tokens() + 4096;
  buffer<std::uint32_t> slots(dense ? format.universe : std::bit_ceil(rows.tokens() + rows.tokens() / 2 + 1), unseen);
  buffer<std::uint64_t> id_of_code(dense ? 0 : rows.tokens());
  const auto slot_of = [&](std::uint64_t id) -> std::uint32_t& {
    if (dense) return slots[id];
    std::size_t at = mix(id) & (slots.size() - 1);
    while (slots[at] != unseen && id_of_code[slots[at]] != id) at = (at + 1) & (slots.size() - 1);
    if (slots[at] == unseen) id_of_code[rows.code_count] = id;
    return slots[at];
  };
  std::uint32_t* code = rows.codes.data();
  for (std::size_t row = 0; row < records.size(); ++row) {
    team.poll();
    for (std::string_view content = records[row].content(); !content.empty();) {
      const std::uint64_t id = format.take(content);
      std::uint32_t alone = unseen;
      std::uint32_t& slot = id == id_format::unshared ? alone : slot_of(id);
      if (slot == unseen) slot = static_cast<std::uint32_t>(rows.code_count++);
      *code++ = slot;
    }
  }
  return rows;
}

inline buffer<std::uint32_t> weights_by_code(const loaded_records& records, const coded_rows& rows) {
  buffer<std::uint32_t> weights(rows.code_count);
  for (std::size_t row = 0; row < records.size(); ++row) {
    std::string_view own = records[row].rest();
    for (std::size_t at = rows.offsets[row]; at < rows.offsets[row + 1]; ++at)
      weights[rows.codes[at]] = take_front<std::uint32_t>(own);
  }
  return weights;
}

}  // namespace ssjoin::detail
