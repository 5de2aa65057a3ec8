// Numbers the tokens of each group of candidates on its own, so that its table stays in the cache. Records of two
// groups do not match, so they need share no token.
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
  explicit group_numbering(const run_shape& shape) : scanner_(shape) {}

  /// The rows must ascend. Returns how many of their tokens differ.
  std::uint32_t number(const loaded_records& records, std::span<const std::uint32_t> group, coded_rows& rows) {
    const char* const text = records.bytes.data();
    std::size_t most = 0;
    for (const std::uint32_t row : group) most += records[row]->content_bytes;
    std::uint32_t* const starts = starts_.make_room(most);
    std::uint32_t* const ends = ends_.make_room(most);
    std::uint64_t* const hashes = hashes_.make_room(most);
    row_ends_.clear();
    std::size_t count = 0;
    for (const std::uint32_t row : group) {
      const hashed_tokens own = scanner_.tokens_of(records[row].content());
      const auto from_text = [offset = static_cast<std::uint32_t>(own.text - text)](std::uint32_t place) {
        return offset + place;
      };
      std::transform(own.starts, own.starts + own.hashes.size(), starts + count, from_text);
      std::transform(own.ends, own.ends + own.hashes.size(), ends + count, from_text);
      std::ranges::copy(own.hashes, hashes + count);
      row_ends_.push_back(count += own.hashes.size());
    }
    const std::span<const std::uint32_t> firsts = find_repeats_({text, starts, ends, {hashes, count}});
    // The places have served. Each first occurrence now has there its code, and the last row that it was met in.
    std::uint32_t* const code_of = starts;
    std::uint32_t* const last_row_of = ends;
    std::uint32_t codes = 0;
    for (std::uint32_t token = 0; token < count; ++token) {
      code_of[token] = codes;
      codes += firsts[token] == token ? 1U : 0U;
    }
    std::fill_n(last_row_of, count, ~std::uint32_t{0});
    std::uint32_t* const found = found_.make_room(count);
    for (std::size_t at = 0, token = 0; const std::uint32_t row : group) {
      std::size_t size = 0;
      for (const std::size_t end = row_ends_[at++]; token < end; ++token) {
        found[size] = code_of[firsts[token]];
        size += std::exchange(last_row_of[firsts[token]], row) != row ? 1U : 0U;
      }
      if (size != records[row]->size) reject_changed(records[row].number);
      std::copy_n(found, size, rows.codes.data() + rows.offsets[row]);
    }
    return codes;
  }

 private:
  run_scanner scanner_;
  repeat_finder find_repeats_;
  buffer<std::uint32_t> starts_;
  buffer<std::uint32_t> ends_;
  buffer<std::uint64_t> hashes_;
  buffer<std::uint32_t> found_;
  std::vector<std::size_t> row_ends_;
};

/// By groups, unless one is too large for one thread and its share of the `capacity`.
inline coded_rows number_text(const loaded_records& records, const run_shape& shape, std::uint64_t capacity,
                              thread_team& team, stage_progress progress) {
  struct group {
    std::span<const std::uint32_t> rows;
    std::size_t bytes = 0;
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
  const std::uint64_t most_bytes =
      std::min<std::uint64_t>(capacity / team.size() / cost::memory::group_text, cost::parts::small_group_bytes);
  std::vector<group> groups;
  for (std::size_t first = 0, last = 0; first < order.size(); first = last) {
    std::size_t bytes = 0;
    for (; last < order.size() && labels[order[last]] == labels[order[first]]; ++last)
      bytes += records[order[last]]->content_bytes;
    if (shape.repeats || bytes > most_bytes || last - first == order.size())
      return run_numbering(records, shape, team, progress).number().rows;
    groups.push_back({std::span(order).subspan(first, last - first), bytes});
  }

  coded_rows rows = records.empty_rows();
  fixed_array<padded<group_numbering>> numberings(team.size());
  for (auto& [own] : numberings) own = group_numbering(shape);
  // The largest first, so that the threads end together.
  std::stable_sort(groups.begin(), groups.end(), [](const group& a, const group& b) { return a.bytes > b.bytes; });
  team.run(groups.size(), [&](std::size_t at, std::size_t worker) {
    groups[at].codes = numberings[worker].value.number(records, groups[at].rows, rows);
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
