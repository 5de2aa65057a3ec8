#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/prepared.hpp>
#include <ssjoin/text/sets.hpp>
#include <utility>

namespace ssjoin::detail {

/// As `prepare`, but in the rows' own memory if their ids lie close together. Fresh memory costs as much as numbering
/// does.
inline prepared<std::int32_t> prepare_in_place(text::sets sets, thread_team& team) {
  id_rows& own = rows_of(sets);
  const std::size_t count = sets.size() == 0 ? 0 : own.offsets[sets.size()];
  const std::size_t parts = parts_for(count, team);
  const auto part_of = [&](std::size_t part) {
    return std::span(own.tokens.data() + cut(count, part, parts), own.tokens.data() + cut(count, part + 1, parts));
  };
  fixed_array<std::pair<std::int32_t, std::int32_t>> ends(parts);
  team.run(parts, [&](std::size_t part, std::size_t) {
    std::int32_t least = 0;
    std::int32_t most = 0;
    for (const std::int32_t id : part_of(part)) {
      least = std::min(least, id);
      most = std::max(most, id);
    }
    ends[part] = {least, most};
  });
  std::int32_t low = 0;
  std::int32_t high = 0;
  for (const auto& [least, most] : ends) {
    low = std::min(low, least);
    high = std::max(high, most);
  }
  const auto width = static_cast<std::size_t>(std::int64_t{high} - low);
  if (count == 0 || width >= std::min<std::size_t>(count + 4096, std::numeric_limits<std::int32_t>::max()))
    return prepare_one(std::as_const(sets), team);
  check_row_count(sets.size());
  team.run(low != 0 ? parts : 0, [&, low](std::size_t part, std::size_t) {
    for (std::int32_t& id : part_of(part)) id -= low;
  });
  const std::size_t row_count = sets.size();
  coded_rows rows{std::move(own.tokens).as<std::uint32_t>(), std::move(own.offsets), row_count, width + 1};
  auto [arranged, code_of_token] = arrange(rows, team);
  using data = prepared_data<std::int64_t>;
  return side_of<text::sets>(
      std::make_shared<const data>(data{collection(std::move(arranged)), std::move(code_of_token), {{}, low}}),
      {0, static_cast<set_id>(row_count)});
}

}  // namespace ssjoin::detail
