// While pairs are scarce, keeping all and choosing at the end is quicker than keeping a list for every row.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/output/best/neighbours.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <vector>

namespace ssjoin::detail {

template <on_demand = void>
class scarce_pairs {
 public:
  scarce_pairs(const job& join, list_length length)
      : job_(join), length_(length), capacity_(capacity_for(join, length)), found_(join.workers) {}

  /// By the threshold, and by a sample of the copies, which lie side by side.
  static bool are_likely(const job& join, list_length length) noexcept {
    constexpr std::uint32_t step = 64;
    constexpr std::uint32_t many = 256;
    std::uint64_t pairs = 0;
    for (std::uint64_t id = join.left.first; id + many < join.left.last; id += step) {
      const std::span<const token_id> own = join.sets[static_cast<set_id>(id)];
      const std::span<const token_id> later = join.sets[static_cast<set_id>(id + many)];
      pairs += !own.empty() && std::equal(own.begin(), own.end(), later.begin(), later.end()) ? step * many : 0;
    }
    return join.similarity.least_score() >= cost::top_k::least_scarce_threshold && pairs < capacity_for(join, length);
  }

  /// Returns false once there are too many.
  bool add(std::size_t worker, const found_pairs& pairs) {
    if (count_.fetch_add(pairs.size()) + pairs.size() > capacity_) return false;
    plain_list<entry>& own = found_[worker].value;
    pairs.for_each_overlap([&](std::uint64_t left, std::uint64_t right, pair_sizes sizes) {
      own.push_back({static_cast<std::uint32_t>(left), static_cast<std::uint32_t>(right), sizes});
    });
    return true;
  }

  /// As `best_lists::sorted`.
  template <std::invocable<std::uint64_t, const neighbour&, std::uint32_t> Make>
  auto sorted(const Make& make) {
    buckets<entry> ranges = partition();
    std::vector<std::size_t> starts(ranges.size() + 1);
    fixed_array<padded<buffer<entry>>> scratch(job_.team.size());
    job_.team.run(ranges.size(), [&](std::size_t range, std::size_t worker) {
      const std::span<entry> all = ranges[range];
      const auto left_of = [](const entry& each) { return each.left; };
      radix_sort(all, scratch[worker].value, left_of);
      std::size_t kept = 0;
      for (std::size_t first = 0, count = 0; first < all.size(); first += count) {
        count = run_length(all, first, left_of);
        for (const entry& each : best_of(all.subspan(first, count))) all[kept++] = each;
      }
      starts[range + 1] = kept;
    });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    auto result = large_vector<decltype(make(0, neighbour{}, 0))>(starts.back(), job_.team);
    job_.team.run(ranges.size(), [&](std::size_t range, std::size_t) {
      std::transform(ranges[range].data(), ranges[range].data() + (starts[range + 1] - starts[range]),
                     result.data() + starts[range],
                     [&](const entry& each) { return make(each.left, each.found(), each.sizes.left); });
    });
    return result;
  }

 private:
  struct entry {
    std::uint32_t left;
    std::uint32_t right;
    pair_sizes sizes;

    [[nodiscard]] neighbour found() const noexcept { return {right, sizes.common, sizes.right}; }
  };

  /// About the memory of the lists.
  static std::uint64_t capacity_for(const job& join, list_length length) noexcept {
    return std::uint64_t{join.left.size()} * std::min<std::size_t>(length.k + 1, 5) + 1024;
  }

  buckets<entry> partition() {
    const bool both_ways = job_.self() && job_.similarity.symmetric();
    const int range_bits = std::min(static_cast<int>(std::bit_width(count_ / 2048)), 12);
    const int shift = std::max(static_cast<int>(std::bit_width(job_.left.size())) - range_bits, 0);
    buckets<entry> ranges = scatter<entry>(
        job_.team, found_.size(), (std::size_t{job_.left.size()} >> shift) + 1, [&](std::size_t part, auto emit) {
          for (const entry& each : found_[part].value) {
            const auto [common, left, right] = each.sizes;
            emit(std::size_t{each.left} >> shift, each);
            if (both_ways) emit(std::size_t{each.right} >> shift, entry{each.right, each.left, {common, right, left}});
          }
        });
    found_.clear();
    return ranges;
  }

  [[nodiscard]] std::span<const entry> best_of(std::span<entry> row) const {
    const closer_first order(job_.similarity, row.front().sizes.left);
    std::sort(row.begin(), row.end(), [&](const entry& a, const entry& b) { return order(a.found(), b.found()); });
    std::size_t count = std::min(length_.k, row.size());
    while (length_.ties && count < row.size() && order.tie(row[count - 1].found(), row[count].found())) ++count;
    return row.first(count);
  }

  const job& job_;
  list_length length_;
  std::uint64_t capacity_;
  std::atomic<std::uint64_t> count_{0};
  fixed_array<padded<plain_list<entry>>> found_;
};

}  // namespace ssjoin::detail
