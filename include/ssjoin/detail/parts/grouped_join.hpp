// A join within groups of rows. Each group goes the way that suits it: a tiny one straight to the Verifier, a large
// one as a job of its own, and the others pooled into jobs in which no two groups share a token.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/parts/row_groups.hpp>
#include <ssjoin/detail/parts/subjob.hpp>
#include <ssjoin/detail/prepare/coded_rows.hpp>
#include <ssjoin/detail/run_join.hpp>
#include <ssjoin/detail/scatter.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/prepared.hpp>
#include <ssjoin/sink.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

class grouped_join {
 public:
  grouped_join(const job& join, const row_groups& groups, double share, const job_runner& runner)
      : job_(join),
        groups_(groups),
        runner_(runner),
        left_(members(join.left, groups.left())),
        right_(members(join.self() ? id_range{} : join.right, groups.right())),
        row_share_(share / static_cast<double>(left_.items.size() + right_.items.size() + 1)),
        direct_(groups.count()) {}

  /// The choice of way depends on the input alone, so all shards make the same. Returns false if ended early.
  bool run() {
    std::size_t direct_rows = 0;
    std::vector<chosen_sets> pool;
    std::size_t pooled_tokens = 0;
    for (std::size_t number = 0; number < groups_.count(); ++number) {
      const chosen_sets group{left_[number], right_[number], job_.self()};
      if (group.pairs() == 0) continue;
      std::size_t tokens = 0;
      for (std::size_t at = 0; at < group.size(); ++at) tokens += job_.sets.size_of(group[at]);
      if (every_pair() || !worth_filtering(group, tokens)) {
        direct_[number] = true;
        direct_rows += group.size();
        continue;
      }
      if (worth_a_job(group, tokens)) {
        if (!run_on(gather(job_.sets, group, job_.team), group)) return false;
        continue;
      }
      pool.push_back(group);
      pooled_tokens += tokens;
      if (pooled_tokens < pool_tokens) continue;
      if (!run_pool(std::exchange(pool, {}))) return false;
      pooled_tokens = 0;
    }
    if (!pool.empty() && !run_pool(pool)) return false;
    return direct_rows == 0 || runner_(job_, row_share_ * static_cast<double>(direct_rows),
                                       [this](const pass& pairs, filter_context& context) { list(pairs, context); });
  }

 private:
  static constexpr std::size_t pool_tokens = std::size_t{1} << 20;

  [[nodiscard]] bool every_pair() const noexcept { return job_.similarity.threshold().numerator == 0; }

  /// A Filter costs about as much for each row as verifying a few pairs does, and more for long rows.
  static bool worth_filtering(const chosen_sets& group, std::size_t tokens) noexcept {
    return group.pairs() > std::min(8 * group.size() + tokens / 2, 48 * group.size());
  }

  /// A job has a fixed cost, and may have one for every token of the universe, used or not.
  [[nodiscard]] bool worth_a_job(const chosen_sets& group, std::size_t tokens) const noexcept {
    return tokens >= pool_tokens || ((group.size() >= 512 || tokens >= 8192) && tokens >= job_.sets.universe() / 4);
  }

  [[nodiscard]] buckets<set_id> members(id_range ids, group_codes group_of) const {
    return scatter<set_id>(job_.team, 1, groups_.count(), [&](std::size_t, auto emit) {
      for (set_id id = ids.first; id < ids.last; ++id) emit(group_of(job_.sets.position(id)), id);
    });
  }

  [[nodiscard]] bool run_on(collection_arrays arrays, const chosen_sets& chosen) const {
    const collection sets(std::move(arrays));
    return runner_(subjob(job_, sets, chosen), row_share_ * static_cast<double>(chosen.size()), {});
  }

  /// Gives each group tokens of its own, so that sets of two groups have nothing in common.
  [[nodiscard]] bool run_pool(std::span<const chosen_sets> pool) const {
    std::vector<set_id> left;
    std::vector<set_id> right;
    for (const chosen_sets& group : pool) {
      left.insert(left.end(), group.left.begin(), group.left.end());
      right.insert(right.end(), group.right.begin(), group.right.end());
    }
    const chosen_sets all{left, right, job_.self()};
    coded_rows rows;
    rows.left_rows = left.size();
    rows.offsets = offsets_of(job_.sets, all);
    rows.codes = buffer<std::uint32_t>(rows.tokens());

    std::vector<std::uint32_t> code_of(job_.sets.universe());
    std::uint32_t* next_left = rows.codes.data();
    std::uint32_t* next_right = rows.codes.data() + rows.offsets[left.size()];
    std::uint32_t last_code = 0;
    for (const chosen_sets& group : pool) {
      const std::uint32_t earlier_groups = last_code;
      for (std::size_t at = 0; at < group.size(); ++at) {
        std::uint32_t*& next = at < group.left.size() ? next_left : next_right;
        for (const token_id token : job_.sets[group[at]]) {
          if (code_of[token] <= earlier_groups) code_of[token] = ++last_code;
          *next++ = code_of[token];
        }
      }
    }
    rows.code_count = std::size_t{last_code} + 1;

    collection_arrays sets = arrange(rows, job_.team).sets;
    for (std::size_t id = 0; id < all.size(); ++id) {
      const set_id source = (id < left.size() ? left : right)[sets.positions[id]];
      sets.positions[id] = static_cast<std::uint32_t>(job_.sets.position(source));
    }
    return run_on(std::move(sets), all);
  }

  /// Stands in for the Filter, with every pair of fitting sizes in the groups that need none.
  void list(const pass& pairs, filter_context& context) {
    constexpr std::size_t probes_in_task = 256;
    const bool left_probes = pairs.self() || pairs.shorter_is_left();
    const buffer<set_id>& probes = (left_probes ? left_ : right_).items;
    const group_codes group_of = left_probes ? groups_.left() : groups_.right();
    buckets<set_id>& longer = pairs.self() || !left_probes ? left_ : right_;
    context.produce(divide_up(probes.size(), probes_in_task), [&](std::size_t task, sink& out) {
      for (std::size_t at = task * probes_in_task; at < std::min(probes.size(), (task + 1) * probes_in_task); ++at) {
        const std::uint32_t group = group_of(job_.sets.position(probes[at]));
        if (!direct_[group] || !pairs.owns(probes[at])) continue;
        const std::span<const set_id> others = partners_among(longer[group], probes[at], pairs);
        if (every_pair()) {
          prove_all(probes[at], others, out);
        } else {
          out.tested(others.size());
          out.candidates(probes[at], others);
        }
      }
    });
  }

  static std::span<const set_id> partners_among(std::span<const set_id> ids, set_id probe, const pass& pairs) {
    const collection& sets = pairs.sets();
    const std::uint32_t size = sets.size_of(probe);
    const auto first = std::ranges::partition_point(ids, [&](set_id other) {
      return pairs.self() ? other <= probe : sets.size_of(other) < pairs.least_partner_size(size);
    });
    const auto in_reach = [&](set_id other) { return pairs.least_overlap(size, sets.size_of(other)) <= size; };
    return {first, std::partition_point(first, ids.end(), in_reach)};
  }

  const job& job_;
  const row_groups& groups_;
  const job_runner& runner_;
  buckets<set_id> left_;
  buckets<set_id> right_;
  double row_share_;
  std::vector<bool> direct_;
};

}  // namespace ssjoin::detail
