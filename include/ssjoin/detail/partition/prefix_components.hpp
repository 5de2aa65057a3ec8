// Finds, from postings alone, groups of records outside of which none has a match. Two records are a candidate pair if
// they share enough postings, and the groups are the connected components of such pairs. A collision can only add to
// what two records seem to share.
//
// The pairs of a long list of postings are not counted. Its token is taken to be shared with any other record, and all
// records that could match by such tokens alone are put in one group.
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
#include <ssjoin/detail/exchange/entry_grouper.hpp>
#include <ssjoin/detail/partition/by_group.hpp>
#include <ssjoin/detail/partition/prefix_postings.hpp>

namespace ssjoin::detail {

class prefix_components {
 public:
  /// Collective, as is `find`.
  prefix_components(prefix_postings& postings, const row_owners& owners, std::size_t first_rows, const prefix_rule& rule,
                    std::uint64_t capacity, thread_team& team)
      : postings_(postings),
        owners_(owners),
        first_rows_(first_rows),
        rule_(rule),
        capacity_(capacity / 2 / team.size()),
        space_(postings.bounds.space()),
        team_(team),
        pairs_(space_, postings.buckets) {}

  record_groups find(stage_progress progress) && {
    count_pairs(progress.part(0.75));
    postings_.lists.reset();
    return connect(progress.part(0.25));
  }

 private:
  struct ranked_posting : posting {
    std::uint32_t rank;

    [[nodiscard]] std::uint32_t key() const noexcept { return hash; }
  };
  /// It goes to the owner of the record whose prefix ends first.
  struct shared_postings {
    std::uint32_t row;
    std::uint32_t count;
    /// The other's number, and in the low bits the class of its size. Or else `long_lists`.
    std::uint64_t other;

    [[nodiscard]] std::uint32_t key() const noexcept { return static_cast<std::uint32_t>(mix(other + (std::uint64_t{row} << 32))); }
  };
  static constexpr std::uint64_t long_lists = ~std::uint64_t{0};
  static constexpr int class_bits = 12;
  static_assert(size_classes >> class_bits == 0);

  /// Near copies share many lists, so each thread adds up the pairs that it has met lately.
  struct pair_count {
    shared_postings pair;
    std::uint32_t rank;
  };

  /// For each class of sizes on the left, those on the right that it can match.
  [[nodiscard]] std::vector<id_range> classes_in_reach() const {
    std::vector<id_range> reach;
    for (set_id own = 0; own < size_classes; ++own) {
      const auto reaches = [&](set_id other) {
        return within_reach(rule_.similarity, size_range::of_class(own), size_range::of_class(other), rule_.self);
      };
      reach.push_back({first_failing({0, own}, [&](set_id other) { return !reaches(other); }),
                       first_failing({own, size_classes}, reaches)});
    }
    return reach;
  }

  /// Calls `count(posting, other)` for each pair of a list that could match, with the one whose prefix ends first.
  template <std::invocable<const ranked_posting&, std::uint64_t> Count>
  void count_list(std::span<const ranked_posting> list, std::span<const id_range> reach, const Count& count) const {
    for (std::size_t at = 0; at < list.size(); ++at) {
      const ranked_posting& one = list[at];
      if (list.size() > space_.tuned.longest_counted_list) {
        count(one, long_lists);
        continue;
      }
      for (const ranked_posting& other : list.first(at)) {
        if (rule_.self ? one.row == other.row && one.rank == other.rank : one.side == other.side) continue;
        if (!reach[(one.side == 0 ? one : other).size_class].contains((one.side == 0 ? other : one).size_class)) continue;
        const bool first = std::tie(one.step, one.rank, one.row) < std::tie(other.step, other.rank, other.row);
        const ranked_posting& later = first ? other : one;
        count(first ? one : other, (owners_.first_of(later.rank) + later.row) << class_bits | later.size_class);
      }
    }
  }

  /// Most hashes are posted once, which two bits for each tell at less cost than sorting. Returns at most how many of
  /// a bucket's postings then have their second bit set.
  std::uint64_t mark_repeated(std::size_t bucket, std::vector<std::array<std::uint64_t, 2>>& marks) const {
    const exchange& lists = *postings_.lists;
    marks.assign(std::bit_ceil(std::min(lists.bytes(bucket) / sizeof(posting) / 4, capacity_ / 128) + 1), {});
    std::uint64_t repeats = 0;
    lists.for_each<posting>(bucket, [&repeats, words = marks.data(), mask = marks.size() - 1](const posting& each) {
      auto& [once, twice] = words[each.hash / 64 & mask];
      const std::uint64_t bit = std::uint64_t{1} << each.hash % 64;
      repeats += (once & bit) != 0 ? 1 : 0;
      twice |= once & bit;
      once |= bit;
    });
    return std::min(2 * repeats, lists.bytes(bucket) / sizeof(posting));
  }

  void count_pairs(stage_progress progress) {
    const std::vector<id_range> reach = classes_in_reach();
    const exchange& lists = *postings_.lists;
    exchange_writer out(pairs_, team_.size(), postings_.expected);
    std::atomic<std::size_t> next_bucket{0};
    team_.run(team_.size(), [&](std::size_t, std::size_t worker) {
      std::vector<pair_count> recent(std::bit_floor(std::min<std::uint64_t>({capacity_ / 8 / sizeof(pair_count), postings_.expected / 64, cost::parts::recent_pairs}) + 1));
      const auto send = [&](const pair_count& own) {
        if (own.pair.count != 0) out.add(worker, own.rank, own.pair.row / postings_.rows_in_bucket, bytes_of(own.pair));
      };
      const auto count = [&](const ranked_posting& one, std::uint64_t other) {
        const shared_postings pair{one.row, 0, other};
        pair_count& own = recent[pair.key() & (recent.size() - 1)];
        if (own.pair.other != other || own.pair.row != one.row || own.rank != one.rank) send(std::exchange(own, {pair, one.rank}));
        own.pair.count += own.pair.count != ~std::uint32_t{0} ? 1U : 0U;
      };
      entry_grouper<ranked_posting> by_hash(space_, capacity_);
      std::vector<std::array<std::uint64_t, 2>> marks;
      spool::scratch scratch;
      for (std::size_t bucket = next_bucket++; bucket < lists.size(); bucket = next_bucket++) {
        team_.poll();
        const auto list_repeated = [&](const auto& take) {
          for (const bucket_run& run : lists[bucket]) {
            for (const posting& each : lists.read<posting>(run, scratch)) {
              take(ranked_posting{each, static_cast<std::uint32_t>(run.tag)},
                   (marks[each.hash / 64 & (marks.size() - 1)][1] >> each.hash % 64 & 1) != 0);
            }
          }
        };
        by_hash(mark_repeated(bucket, marks), list_repeated, [&](std::span<const ranked_posting> list) { count_list(list, reach, count); });
        progress.finish_one_of(lists.size());
      }
      std::for_each(recent.begin(), recent.end(), send);
    });
    out.close();
    pairs_.deliver();
  }

  /// Calls `link(row, other)` for the candidate pairs of one bucket's rows, and with `none` for each row that could
  /// match by long lists alone.
  template <std::invocable<std::size_t, std::uint64_t> Link>
  void link_candidates(std::size_t bucket, const Link& link) const {
    const std::size_t first_row = bucket * postings_.rows_in_bucket;
    std::vector<prefix_bound> bounds(postings_.rows_in_bucket);
    postings_.bounds.for_each<prefix_bound>(bucket, [&](const prefix_bound& each) { bounds[each.row - first_row] = each; });
    std::vector<std::uint64_t> in_long_lists(bounds.size());
    pairs_.for_each<shared_postings>(bucket, [&](const shared_postings& each) {
      if (each.other == long_lists) in_long_lists[each.row - first_row] += std::uint64_t{each.count} * bounds[each.row - first_row].heaviest;
    });
    // Two that match share more than the extension of the prefix that ends first, and neither weighs less than what the
    // other must share.
    for (std::size_t at = 0; at < bounds.size(); ++at) {
      if (in_long_lists[at] != 0 && in_long_lists[at] > prefix_rule::extension(rule_.least_for(bounds[at].weight, bounds[at].row < first_rows_ ? 0 : 1)))
        link(bounds[at].row, record_groups::none);
    }
    // The prefix that ends first has been compared whole, so its other tokens are sure misses.
    const auto is_candidate = [&](const shared_postings& pair, std::uint64_t count) {
      const prefix_bound& own = bounds[pair.row - first_row];
      const std::uint32_t other = size_range::of_class(pair.other % (1U << class_bits)).least;
      const std::uint32_t needed = pair.row < first_rows_ ? rule_.similarity.least_overlap(own.weight, other)
                                                          : rule_.similarity.least_overlap(other, own.weight);
      return uint128{count} * own.heaviest + own.unposted + in_long_lists[pair.row - first_row] >= needed;
    };
    const auto list_pairs = [&](const auto& take) {
      pairs_.for_each<shared_postings>(bucket, [&](const shared_postings& each) { take(each, each.other != long_lists); });
    };
    // Pairs with one key are mostly the same. If not, their sum only makes each of them a likelier candidate.
    entry_grouper<shared_postings>(space_, capacity_)(pairs_.bytes(bucket) / sizeof(shared_postings), list_pairs, [&](std::span<const shared_postings> same) {
      std::uint64_t count = 0;
      for (const shared_postings& each : same) count += each.count;
      for (std::size_t at = 0; at < same.size(); ++at) {
        const bool repeated = at != 0 && same[at].row == same[at - 1].row && same[at].other == same[at - 1].other;
        if (!repeated && is_candidate(same[at], count)) link(same[at].row, same[at].other >> class_bits);
      }
    });
  }

  record_groups connect(stage_progress progress) const {
    components<> groups(space_, owners_, team_);
    std::vector<bool> linked(owners_.own());
    exchange remote(space_, 1);
    exchange_writer marks(remote, 1, 0);
    std::uint64_t common_row = record_groups::none;
    std::mutex mutex;
    const auto link = [&](std::size_t row, std::uint64_t other) {
      const std::scoped_lock lock(mutex);
      if (other == record_groups::none && common_row == record_groups::none) common_row = owners_.first() + row;
      if (other == record_groups::none) other = common_row;
      groups.link(owners_.first() + row, other);
      linked[row] = true;
      owners_.owns(other) ? void(linked[other - owners_.first()] = true) : marks.add(0, owners_.owner(other), 0, bytes_of(other));
    };
    team_.run(pairs_.size(), [&](std::size_t bucket, std::size_t) {
      link_candidates(bucket, link);
      progress.finish_one_of(pairs_.size());
    });
    const std::uint64_t first_common = space_.ranks.reduced(common_row, communicator::reduction::min);
    if (common_row != record_groups::none) groups.link(common_row, first_common);
    marks.close();
    remote.deliver();
    remote.for_each<std::uint64_t>(0, [&](std::uint64_t other) { linked[other - owners_.first()] = true; });

    record_groups found{std::move(groups).finish(), owners_.first_of(0), owners_.total(), first_rows_};
    if (first_common != record_groups::none)
      found.common = owners_.ask({first_common}, [&](std::size_t own) { return found.labels[own]; }).front();
    for (std::size_t row = 0; row < owners_.own(); ++row) found.labels[row] = linked[row] ? found.labels[row] : record_groups::none;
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
