// Numbers the tokens of each group of candidates on its own, so that its table stays in the cache. Records of two groups
// do not match, so they need share no token.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/records/run_numbering.hpp>

namespace ssjoin::detail {

/// Numbers the tokens of one group at a time, in the order of their first sight. Each thread has its own.
class group_numbering {
 public:
  group_numbering() = default;
  explicit group_numbering(const run_shape& shape) noexcept : scanner_(shape) {}

  /// The group's records have so many tokens. Returns how many of those differ.
  std::uint32_t number(const loaded_records& records, std::span<const std::uint32_t> group, std::size_t tokens, coded_rows& rows) {
    const std::size_t mask = std::bit_ceil(2 * tokens + 1) - 1;
    std::uint32_t* const slots = slots_.make_room(mask + 1);
    std::fill_n(slots, mask + 1, none);
    known_token* const known = known_.make_room(tokens + 2);
    const char* const text = records.bytes.data();
    std::uint32_t count = 0;
    for (const std::uint32_t row : group) {
      const std::string_view content = records[row].content();
      scanner_.cut(content);
      const std::span<const std::uint64_t> hashes = scanner_.hashes();
      std::uint32_t* next = rows.codes.data() + rows.offsets[row];
      const std::uint32_t* const end = rows.codes.data() + rows.offsets[row + 1];
      std::uint32_t code = none;
      for (std::size_t token = 0; token < hashes.size(); ++token) {
        const auto hash = static_cast<std::uint32_t>(hashes[token] >> 32);
        const auto is_it = [&](std::uint32_t other) { return known[other].hash == hash && scanner_.starts_with(text + known[other].place, token); };
        // Near copies share long passages, so the token after a known one is mostly the one that followed it before.
        if (++code == count || !is_it(code)) {
          std::size_t at = hashes[token] & mask;
          while (slots[at] != none && !is_it(slots[at])) at = (at + 1) & mask;
          if (slots[at] == none) {
            known[count] = {hash, static_cast<std::uint32_t>(content.data() - text) + scanner_.start_of(token), none};
            slots[at] = count++;
          }
          code = slots[at];
        }
        if (std::exchange(known[code].last_row, row) == row) continue;
        if (next == end) reject_changed(records[row].number);
        *next++ = code;
      }
      if (next != end) reject_changed(records[row].number);
    }
    return count;
  }

 private:
  static constexpr std::uint32_t none = ~std::uint32_t{0};

  struct known_token {
    std::uint32_t hash;
    std::uint32_t place;
    std::uint32_t last_row;
  };

  run_scanner scanner_;
  buffer<std::uint32_t> slots_;
  buffer<known_token> known_;
};

/// By groups, unless one is too large for one thread.
inline coded_rows number_text(const loaded_records& records, const run_shape& shape, thread_team& team, stage_progress progress) {
  struct group {
    std::span<const std::uint32_t> rows;
    std::size_t tokens = 0;
    std::uint32_t codes = 0;
  };
  std::vector<std::uint32_t> order(records.size());
  std::iota(order.begin(), order.end(), 0U);
  buffer<std::uint32_t> scratch;
  const std::vector<std::uint64_t> labels = [&] {
    std::vector<std::uint64_t> all;
    for (const std::uint32_t row : order) all.push_back(records[row]->group);
    return all;
  }();
  radix_sort(std::span(order), scratch, [&](std::uint32_t row) { return labels[row]; });
  std::vector<group> groups;
  for (std::size_t first = 0, last = 0; first < order.size(); first = last) {
    std::size_t tokens = 0;
    for (; last < order.size() && labels[order[last]] == labels[order[first]]; ++last) tokens += records[order[last]]->size;
    if (shape.repeats || tokens > cost::parts::small_group_tokens || last - first == order.size()) return run_numbering(records, shape, team, progress).number().rows;
    groups.push_back({std::span(order).subspan(first, last - first), tokens});
  }

  coded_rows rows = records.empty_rows();
  fixed_array<padded<group_numbering>> numberings(team.size());
  for (auto& [own] : numberings) own = group_numbering(shape);
  // The largest first, so that the threads end together.
  std::stable_sort(groups.begin(), groups.end(), [](const group& a, const group& b) { return a.tokens > b.tokens; });
  team.run(groups.size(), [&](std::size_t at, std::size_t worker) {
    groups[at].codes = numberings[worker].value.number(records, groups[at].rows, groups[at].tokens, rows);
  });
  for (group& each : groups) rows.code_count += std::exchange(each.codes, static_cast<std::uint32_t>(rows.code_count));
  team.run(groups.size(), [&](std::size_t at, std::size_t) {
    for (const std::uint32_t first = groups[at].codes; const std::uint32_t row : groups[at].rows) {
      for (std::uint32_t& code : std::span(&rows.codes[rows.offsets[row]], records[row]->size)) code += first;
    }
  });
  progress.finish_one_of(1);
  return rows;
}

}  // namespace ssjoin::detail
