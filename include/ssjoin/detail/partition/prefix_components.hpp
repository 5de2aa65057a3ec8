// Finds, from postings alone, groups of records outside of which none has a match. Two records are a candidate pair if
// they share enough postings, and the groups are the connected components of such pairs. A collision can only add to
// what two records seem to share.
//
// A record that could match by long lists alone is linked to the last member of each of its long lists.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <mutex>

#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include <ssjoin/detail/exchange/components.hpp>
#include <ssjoin/detail/partition/by_group.hpp>
#include <ssjoin/detail/partition/posting_counter.hpp>

namespace ssjoin::detail {

class prefix_components {
 public:
  /// Collective, as is `find`.
  prefix_components(prefix_postings& postings, const row_owners& owners, std::size_t first_rows,
                    const prefix_rule& rule, std::uint64_t capacity, thread_team& team)
      : postings_(postings),
        owners_(owners),
        first_rows_(first_rows),
        rule_(rule),
        capacity_(capacity / 3 / team.size()),
        space_(postings.bounds.space()),
        team_(team),
        pairs_(space_, postings.buckets, run_list::stored) {}

  record_groups find(stage_progress progress) && {
    posting_counter(postings_, owners_, rule_, capacity_, pairs_, team_).count(progress.part(0.75));
    pairs_.deliver();
    return connect(progress.part(0.25));
  }

 private:
  /// Calls `link(row, other)` for the candidate pairs of one bucket's rows.
  template <std::invocable<std::size_t, std::uint64_t> Link>
  void link_candidates(std::size_t bucket, const Link& link) const {
    const std::size_t first_row = bucket * postings_.rows_in_bucket;
    std::vector<prefix_bound> bounds(postings_.rows_in_bucket);
    postings_.bounds.for_each<prefix_bound>(bucket,
                                            [&](const prefix_bound& each) { bounds[each.row - first_row] = each; });
    // Most pairs share a few postings by chance. Sums by their hashes rule those out at less cost than sorting.
    const std::uint64_t entries = pairs_.bytes(bucket) / sizeof(shared_postings);
    std::vector<std::uint16_t> sums(std::bit_ceil(std::min(2 * entries, capacity_ / 16) + 1));
    constexpr std::uint32_t most_sum = 0xFFFF;
    std::vector<std::uint64_t> in_long_lists(bounds.size());
    pairs_.for_each<shared_postings>(bucket, [&](const shared_postings& each) {
      if (each.other().is_long_list())
        return void(in_long_lists[each.row - first_row] +=
                    std::uint64_t{each.count()} * bounds[each.row - first_row].heaviest);
      std::uint16_t& sum = sums[each.key() & (sums.size() - 1)];
      sum = static_cast<std::uint16_t>(std::min(sum + each.count(), most_sum));
    });
    std::vector<std::uint16_t> least_sums(bounds.size());
    // For each row that could match by long lists alone, the last that it was linked to.
    std::vector<list_member> last_lists(bounds.size(), list_member::none());
    for (std::size_t at = 0; at < bounds.size(); ++at) {
      const prefix_bound& own = bounds[at];
      if (own.weight == 0) continue;
      const std::uint32_t least = rule_.least_for(own.weight, own.row < first_rows_ ? 0 : 1);
      // Two that match share more than the extension of the prefix that ends first, and neither weighs less than what
      // the other must share.
      if (in_long_lists[at] > rule_.extension(least)) last_lists[at] = list_member{};
      const std::uint64_t lacking = least - std::min<std::uint64_t>(own.unposted + in_long_lists[at], least);
      least_sums[at] = static_cast<std::uint16_t>(std::min<std::uint64_t>(lacking / own.heaviest, most_sum));
    }
    // The prefix that ends first has been compared whole, so its other tokens are sure misses.
    const auto is_candidate = [&](const shared_postings& pair, std::uint64_t count) {
      const prefix_bound& own = bounds[pair.row - first_row];
      const std::uint32_t other = size_range::of_class(pair.other().size_class()).least;
      const std::uint32_t needed = pair.row < first_rows_ ? rule_.similarity.least_overlap(own.weight, other)
                                                          : rule_.similarity.least_overlap(other, own.weight);
      return uint128{count} * own.heaviest + own.unposted + in_long_lists[pair.row - first_row] >= needed;
    };
    const auto list_pairs = [&](const auto& take) {
      pairs_.for_each<shared_postings>(bucket, [&](const shared_postings& each) {
        if (!each.other().is_long_list())
          return take(each, sums[each.key() & (sums.size() - 1)] >= least_sums[each.row - first_row]);
        if (list_member& last = last_lists[each.row - first_row];
            last != list_member::none() && std::exchange(last, each.other()) != each.other())
          link(each.row, owners_.first_of(0) + each.other().number());
      });
    };
    std::vector<std::pair<shared_postings, std::uint64_t>> totals;
    entry_grouper<shared_postings>(space_, capacity_)(
        entries, list_pairs, [&](std::span<const shared_postings> same_key) {
          totals.clear();
          for (const shared_postings& each : same_key) {
            const auto is_its = [&](const auto& total) {
              return total.first.row == each.row && total.first.other() == each.other();
            };
            const auto own = std::ranges::find_if(totals, is_its);
            (own != totals.end() ? *own : totals.emplace_back(each, 0)).second += each.count();
          }
          for (const auto& [pair, count] : totals) {
            // The sums let some pairs through by chance, and shards must all make the same groups.
            if (count >= least_sums[pair.row - first_row] && is_candidate(pair, count))
              link(pair.row, owners_.first_of(0) + pair.other().number());
          }
        });
  }

  [[nodiscard]] record_groups connect(stage_progress progress) {
    components<> groups(space_, owners_, team_);
    std::vector<bool> linked(owners_.own());
    exchange remote(space_, 1);
    exchange_writer marks(remote, 1, 0);

    std::mutex mutex;
    const auto link = [&](std::size_t row, std::uint64_t other) {
      const std::scoped_lock lock(mutex);

      groups.link(owners_.first() + row, other);
      linked[row] = true;
      owners_.owns(other) ? void(linked[other - owners_.first()] = true)
                          : marks.add(0, owners_.owner(other), 0, bytes_of(other));
    };
    team_.run(pairs_.size(), [&](std::size_t bucket, std::size_t) {
      link_candidates(bucket, link);
      pairs_.drop(bucket);
      progress.finish_one_of(pairs_.size());
    });

    marks.close();
    remote.deliver();
    remote.for_each<std::uint64_t>(0, [&](std::uint64_t other) { linked[other - owners_.first()] = true; });

    record_groups found{groups.labels(), owners_.first_of(0), owners_.total(), first_rows_};

    for (std::size_t row = 0; row < owners_.own(); ++row) {
      if (!linked[row]) found.labels.set(row, record_groups::none);
    }
    return found;
  }

  prefix_postings& postings_;
  const row_owners& owners_;
  std::size_t first_rows_;
  prefix_rule rule_;
  /// For each thread.
  std::uint64_t capacity_;
  workspace& space_;
  thread_team& team_;
  /// By their rows.
  exchange pairs_;
};

}  // namespace ssjoin::detail
