#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/output/pair_sorter.hpp>
#include <vector>

namespace ssjoin::detail {

SSJOIN_CORE void pair_sorter::add(std::size_t worker, const found_pairs& pairs) {
  store& own = stores_[worker].value;
  pairs.for_each_match([&](const match& pair) {
    if (own.next == own.end) own.add_page();
    *own.next++ = {pair.left << right_bits_ | pair.right, pair.score};
  });
}

SSJOIN_CORE void pair_sorter::store::add_page() {
  constexpr std::size_t largest = huge_page / sizeof(record);
  buffer<record>& page = pages.emplace_back(pages.empty() ? 256 : std::min(2 * pages.back().size(), largest));
  next = page.begin();
  end = page.end();
}

SSJOIN_CORE std::vector<match> pair_sorter::finish() {
  buckets<record> ranges = partition();
  stores_.clear();
  std::vector<match> result = large_vector<match>(ranges.items.size(), job_.team);
  fixed_array<padded<buffer<record>>> scratch(job_.team.size());
  job_.team.run(ranges.size(), [&](std::size_t range, std::size_t worker) {
    radix_sort(ranges[range], scratch[worker].value, [](const record& pair) { return pair.key; });
    std::transform(
        ranges[range].begin(), ranges[range].end(), result.data() + ranges.starts[range], [&](const record& pair) {
          return match{pair.key >> right_bits_, pair.key & ((std::uint64_t{1} << right_bits_) - 1), pair.score};
        });
  });
  return result;
}

SSJOIN_CORE buckets<pair_sorter::record> pair_sorter::partition() const {
  plain_list<std::span<const record>> pages;
  std::size_t total = 0;
  for (const auto& [own] : stores_) {
    for (const buffer<record>& page : own.pages) {
      pages.push_back({page.begin(), page.end() == own.end ? own.next : page.end()});
      total += pages.back().size();
    }
  }
  constexpr std::size_t range_pairs = 2048;
  const int range_bits = std::min(static_cast<int>(std::bit_width(total / range_pairs)), 12);
  const int key_bits = static_cast<int>(std::bit_width(job_.left.size())) + right_bits_;
  const int shift = std::clamp(key_bits - range_bits, 0, 63);
  const std::size_t ranges = std::size_t{1} << (key_bits - shift);
  const std::size_t parts = parts_for(total, job_.team);
  return scatter<record>(job_.team, parts, ranges, [&](std::size_t part, auto emit) {
    for (std::size_t page = part; page < pages.size(); page += parts) {
      job_.team.poll();
      for (const record& pair : pages[page]) emit(pair.key >> shift, pair);
    }
  });
}

}  // namespace ssjoin::detail
