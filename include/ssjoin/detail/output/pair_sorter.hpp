#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/match.hpp>
#include <vector>

namespace ssjoin::detail {

/// Each thread keeps its pairs in pages. At the end they are partitioned into ranges of left positions, each small
/// enough to be sorted in the cache.
class pair_sorter {
 public:
  explicit pair_sorter(const job& join)
      : job_(join), right_bits_(static_cast<int>(std::bit_width(join.right.size()))), stores_(join.workers) {}

  SSJOIN_CORE void add(std::size_t worker, const found_pairs& pairs);
  SSJOIN_CORE std::vector<match> finish();

 private:
  struct record {
    std::uint64_t key;
    double score;
  };

  struct store {
    std::vector<buffer<record>> pages;
    record* next = nullptr;
    record* end = nullptr;

    SSJOIN_CORE void add_page();
  };

  [[nodiscard]] SSJOIN_CORE buckets<record> partition() const;

  const job& job_;
  int right_bits_;
  fixed_array<padded<store>> stores_;
};

}  // namespace ssjoin::detail

#ifndef SSJOIN_COMPILED
#include <ssjoin/detail/output/pair_sorter.ipp>
#endif
