#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/buffer.hpp>
#include <ssjoin/detail/radix_sort.hpp>
#include <ssjoin/detail/scatter.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/match.hpp>
#include <ssjoin/policies.hpp>
#include <vector>

namespace ssjoin::detail {

/// Each thread keeps its pairs in pages. At the end they are dealt into ranges of left positions, each small enough
/// to be sorted in the cache.
class pair_sorter {
 public:
  explicit pair_sorter(const job& join)
      : job_(join), right_bits_(static_cast<int>(std::bit_width(join.right.size()))), stores_(join.workers) {}

  void add(std::size_t worker, const found_pairs& pairs) {
    store& own = stores_[worker].value;
    pairs.for_each_match([&](const match& pair) {
      if (own.next == own.end) own.add_page();
      *own.next++ = {pair.left << right_bits_ | pair.right, pair.score};
    });
  }

  std::vector<match> finish() {
    buckets<record> ranges = deal();
    stores_.clear();
    std::vector<match> result;
    result.reserve(ranges.items.size());
    prefer_huge_pages(result.data(), result.capacity() * sizeof(match));
    result.resize(ranges.items.size());
    std::vector<padded<buffer<record>>> scratch(job_.team.size());
    job_.team.run(ranges.size(), [&](std::size_t range, std::size_t worker) {
      radix_sort(ranges[range], scratch[worker].value, [](const record& pair) { return pair.key; });
      std::ranges::transform(ranges[range], result.data() + ranges.starts[range], [&](const record& pair) {
        return match{pair.key >> right_bits_, pair.key & ((std::uint64_t{1} << right_bits_) - 1), pair.score};
      });
    });
    return result;
  }

 private:
  struct record {
    std::uint64_t key;
    double score;
  };

  struct store {
    std::vector<buffer<record>> pages;
    record* next = nullptr;
    record* end = nullptr;

    void add_page() {
      constexpr std::size_t largest = huge_page / sizeof(record);
      buffer<record>& page = pages.emplace_back(pages.empty() ? 256 : std::min(2 * pages.back().size(), largest));
      next = page.begin();
      end = page.end();
    }
  };

  [[nodiscard]] buckets<record> deal() const {
    std::vector<std::span<const record>> pages;
    std::size_t total = 0;
    for (const auto& [own] : stores_) {
      for (const buffer<record>& page : own.pages) {
        total += pages.emplace_back(page.begin(), page.end() == own.end ? own.next : page.end()).size();
      }
    }
    constexpr std::size_t range_pairs = 8192;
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

  const job& job_;
  int right_bits_;
  std::vector<padded<store>> stores_;
};

}  // namespace ssjoin::detail

namespace ssjoin::output {

/// Returns a `std::vector<match>` sorted by (left, right). At its peak it holds 40 bytes for each pair.
struct select {
  static constexpr needs need = needs::scores;
  static detail::pair_sorter start(const job& join) { return detail::pair_sorter(join); }
};

static_assert(output_policy<select>);

}  // namespace ssjoin::output
