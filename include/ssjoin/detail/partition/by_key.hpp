// The Partitioner by blocking key. Each group of rows goes the way that suits it: a tiny one straight to the Verifier,
// a large one as a part of its own, and the others pooled into parts in which no two groups share a token.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/partition/key_groups.hpp>
#include <ssjoin/detail/partition/part.hpp>
#include <ssjoin/detail/partition/row_groups.hpp>
#include <ssjoin/detail/prepare/arrange.hpp>
#include <ssjoin/detail/prepare/coded_rows.hpp>
#include <ssjoin/detail/prepare/weigher.hpp>
#include <ssjoin/job.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// Cuts one part. The choice of way depends on the input alone, so all shards make the same.
template <on_demand Used = void>
class key_cutter {
 public:
  key_cutter(const part& source, part_visitor visit)
      : source_(source),
        job_(source.join),
        groups_{source.groups, members(job_.left, source.groups.left, source.groups.count),
                members(job_.self() ? id_range{} : job_.right, source.groups.right, source.groups.count),
                std::vector<bool>(source.groups.count)},
        row_share_(source.share / static_cast<double>(groups_.left.items.size() + groups_.right.items.size() + 1)),
        visit_(visit) {}

  /// Returns false if the visitor has.
  bool run() {
    for (std::size_t number = 0; number < groups_.codes.count; ++number) {
      if (!take_group(number)) return false;
    }
    if (!pool_.empty() && !take_pool()) return false;
    part rest = with_share_of(small_rows_);
    rest.only = &groups_;
    rest.search = nullptr;
    return small_rows_ == 0 || visit_(rest);
  }

 private:
  [[nodiscard]] part with_share_of(std::size_t rows) const noexcept {
    part some = source_;
    some.share = row_share_ * static_cast<double>(rows);
    return some;
  }

  /// A Filter costs about as much for each row as verifying a few pairs does, and more for long rows.
  static bool worth_filtering(const chosen_sets& group, std::size_t tokens) noexcept {
    return group.pairs() > std::min(cost::parts::filtered_row * group.size() + tokens / cost::parts::tokens_for_a_pair,
                                    cost::parts::most_filtered_row * group.size());
  }

  /// A part has a fixed cost, and may have one for every token of the universe, used or not.
  [[nodiscard]] bool worth_a_part(const chosen_sets& group, std::size_t tokens) const noexcept {
    return tokens >= cost::parts::pool_tokens ||
           ((group.size() >= cost::parts::least_key_rows || tokens >= cost::parts::least_key_tokens) &&
            tokens >= job_.sets.universe() / cost::parts::vocabulary_factor);
  }

  [[nodiscard]] buckets<set_id> members(id_range ids, group_codes group_of, std::size_t groups) const {
    return scatter<set_id>(job_.team, 1, groups, [&](std::size_t, auto emit) {
      for (set_id id = ids.first; id < ids.last; ++id) emit(group_of(job_.sets.position(id)), id);
    });
  }

  bool take_group(std::size_t number) {
    const chosen_sets group{groups_.left[number], groups_.right[number], job_.self()};
    if (group.pairs() == 0) return true;
    std::size_t tokens = 0;
    for (std::size_t at = 0; at < group.size(); ++at) tokens += job_.sets.size_of(group[at]);
    if (job_.similarity.threshold().numerator == 0 || !worth_filtering(group, tokens)) {
      groups_.small[number] = true;
      small_rows_ += group.size();
      return true;
    }
    if (worth_a_part(group, tokens)) return visit_piece(with_share_of(group.size()), group, visit_);
    pool_.push_back(group);
    pooled_tokens_ += tokens;
    return pooled_tokens_ < cost::parts::pool_tokens || take_pool();
  }

  /// Gives each group tokens of its own, so that sets of two groups have nothing in common.
  bool take_pool() {
    const std::vector<chosen_sets> pool = std::exchange(pool_, {});
    pooled_tokens_ = 0;
    std::vector<set_id> left;
    std::vector<set_id> right;
    for (const chosen_sets& group : pool) {
      left.insert(left.end(), group.left.begin(), group.left.end());
      right.insert(right.end(), group.right.begin(), group.right.end());
    }
    const chosen_sets all{left, right, job_.self()};
    coded_rows rows{{}, buffer<std::uint64_t>(all.size() + 1), left.size()};
    rows.offsets[0] = 0;
    for (std::size_t at = 0; at < all.size(); ++at)
      rows.offsets[at + 1] = rows.offsets[at] + job_.sets.size_of(all[at]);
    rows.codes = buffer<std::uint32_t>(rows.tokens());

    std::vector<std::uint32_t> code_of(job_.sets.universe());
    std::vector<token_id> token_of_code{0};
    std::uint32_t* next_left = rows.codes.data();
    std::uint32_t* next_right = rows.codes.data() + rows.offsets[left.size()];
    for (const chosen_sets& group : pool) {
      const auto earlier_groups = static_cast<std::uint32_t>(token_of_code.size() - 1);
      for (std::size_t at = 0; at < group.size(); ++at) {
        std::uint32_t*& next = at < group.left.size() ? next_left : next_right;
        for (const token_id token : job_.sets[group[at]]) {
          if (code_of[token] <= earlier_groups) {
            code_of[token] = static_cast<std::uint32_t>(token_of_code.size());
            token_of_code.push_back(token);
          }
          *next++ = code_of[token];
        }
      }
    }
    rows.code_count = token_of_code.size();

    auto [sets, code_of_token] = arrange(rows, job_.team);
    if (job_.sets.weighted()) {
      for (std::uint32_t& each : code_of_token) each = job_.sets.weights()[token_of_code[each]];
      const collection unweighted(std::move(sets));
      const auto middle = static_cast<set_id>(left.size());
      sets = weigher<Used>(unweighted, {0, middle}, {middle, static_cast<set_id>(all.size())}, job_.team)
                 .arrange(std::make_shared<const token_weights>(token_weights{std::move(code_of_token)}))
                 .sets;
    }
    for (std::size_t id = 0; id < all.size(); ++id) {
      const set_id source = (id < left.size() ? left : right)[sets.positions[id]];
      sets.positions[id] = static_cast<std::uint32_t>(job_.sets.position(source));
    }
    const collection pooled(std::move(sets));
    const part some = with_share_of(all.size());
    return visit_(some.with(pooled, all.left_ids(), all.right_ids()));
  }

  const part& source_;
  const job& job_;
  small_groups groups_;
  double row_share_;
  std::size_t small_rows_ = 0;
  std::vector<chosen_sets> pool_;
  std::size_t pooled_tokens_ = 0;
  part_visitor visit_;
};

template <on_demand Used = void>
bool partition_by_key(const part& source, part_visitor visit) {
  return key_cutter<Used>(source, visit).run();
}

template <grouping Groups>
auto partitioner_for(const Groups& /*groups*/) noexcept {
  if constexpr (std::same_as<Groups, no_keys>) {
    return nullptr;
  } else {
    return &partition_by_key<>;
  }
}

}  // namespace ssjoin::detail
