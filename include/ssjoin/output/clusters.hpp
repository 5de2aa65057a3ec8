#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/parts/copies.hpp>
#include <ssjoin/detail/parts/part_runner.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/policies.hpp>
#include <stdexcept>
#include <tuple>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// Disjoint sets that many threads can unite without a lock. A parent is always lower than its child, so there is no
/// cycle in any order of writes, and each root is the lowest of its set.
class union_find {
 public:
  explicit union_find(std::uint32_t size) : parents_(size) {
    for (std::uint32_t member = 0; member < size; ++member) parents_[member].store(member, relaxed);
  }

  std::uint32_t root(std::uint64_t member) noexcept {
    for (std::uint32_t parent = parents_[member].load(relaxed);;) {
      const std::uint32_t above = parents_[parent].load(relaxed);
      if (above == parent) return parent;
      parents_[member].store(above, relaxed);
      member = std::exchange(parent, above);
    }
  }

  void unite(std::uint64_t a, std::uint64_t b) noexcept {
    for (;;) {
      const std::uint32_t root_a = root(a);
      const std::uint32_t root_b = root(b);
      std::uint32_t higher = std::max(root_a, root_b);
      if (root_a == root_b || parents_[higher].compare_exchange_weak(higher, std::min(root_a, root_b), relaxed)) return;
    }
  }

 private:
  static constexpr auto relaxed = std::memory_order_relaxed;
  std::vector<std::atomic<std::uint32_t>> parents_;
};

class cluster_collector {
 public:
  explicit cluster_collector(const job& join) : job_(join), clusters_(join.left.size()) {}

  /// Copies match the same sets, so only one of them is joined. If they do not match each other, they match nothing.
  void steer(const part_runner& parts) {
    const row_groups& groups = parts.groups();
    if (job_.similarity.threshold().numerator == 0) {
      unite_groups(groups);
      return;
    }
    const collection& sets = job_.sets;
    const std::vector<set_id> distinct =
        without_copies(sets, job_.left, groups.left(), groups.count(), 1, [&](set_id copy, set_id original) {
          const std::uint32_t size = sets.size_of(copy);
          if (job_.similarity.accepts(size, size, size)) clusters_.unite(sets.position(copy), sets.position(original));
        });
    // Containment holds in one direction or the other just when the overlap coefficient does, which is half the work.
    const bool one_sided = job_.similarity.kind() == measure_kind::containment;
    std::ignore = parts.run({distinct, {}, true},
                            one_sided ? overlap_coefficient{job_.similarity.threshold()} : job_.similarity, 1);
  }

  void add(std::size_t /*worker*/, const found_pairs& pairs) {
    pairs.for_each_pair([this](std::uint64_t left, std::uint64_t right) { clusters_.unite(left, right); });
  }

  std::vector<std::uint64_t> finish() {
    std::vector<std::uint64_t> labels(job_.left.size());
    for (std::size_t row = 0; row < labels.size(); ++row) labels[row] = clusters_.root(row);
    return labels;
  }

 private:
  void unite_groups(const row_groups& groups) {
    const group_codes group_of = groups.left();
    std::vector<std::uint32_t> some_member(groups.count());
    for (std::uint32_t row = 0; row < job_.left.size(); ++row) some_member[group_of(row)] = row;
    for (std::uint32_t row = 0; row < job_.left.size(); ++row) clusters_.unite(row, some_member[group_of(row)]);
  }

  const job& job_;
  union_find clusters_;
};

}  // namespace ssjoin::detail

namespace ssjoin::output {

/// The connected components of a self-join. Returns a `std::vector<std::uint64_t>` that has, for each row, the lowest
/// position in its cluster. No pair is stored. Throws `std::invalid_argument` for two inputs, or for a shard.
struct clusters {
  static constexpr needs need = needs::pairs;

  static detail::cluster_collector start(const job& join) {
    if (!join.self()) throw std::invalid_argument("clusters need a self-join, but this join has two inputs");
    detail::refuse_shards(join, "clusters");
    return detail::cluster_collector(join);
  }
};

static_assert(output_policy<clusters>);

}  // namespace ssjoin::output
