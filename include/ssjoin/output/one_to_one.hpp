#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <ssjoin/detail/output/best/best_of_parts.hpp>
#include <ssjoin/detail/output/matchmaker.hpp>
#include <ssjoin/detail/route/route.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/policies.hpp>
#include <stdexcept>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// Each of the matchmaker's rounds is a top-k search.
template <on_demand Used = void>
class one_to_one_collector {
 public:
  static constexpr bool plans_its_join = true;

  one_to_one_collector(const job& join, std::size_t capacity) noexcept : job_(join), capacity_(capacity) {}

  template <join_source Source>
  void run(const route<Source>& way) {
    constexpr std::uint64_t bytes_of_row = 96;
    basic_workspace<Used>& space = way.source.space();
    const std::uint64_t rows = std::uint64_t{job_.left.size()} + job_.right.size();
    space.check_capacity(rows, bytes_of_row);
    const measure positive = above_zero(job_.similarity);
    const copy_classes<Used> left(way, 0, positive);
    const copy_classes<Used> right(way, 1, positive);
    const std::uint64_t all_pairs = std::uint64_t{job_.left.size()} * job_.right.size();
    matchmaker<Used> maker(
        positive, left, right,
        space.capacity_for(std::min<std::uint64_t>(capacity_, 2 * all_pairs), bytes_of_listed_neighbour));
    const neighbour_test could_win(maker, [](const matchmaker<Used>& own, std::uint64_t first, const neighbour& other) {
      return own.could_win(first, other);
    });

    request wanted{
        .similarity = positive, .right = &right.distinct, .across = true, .rows = rows, .bytes_of_row = bytes_of_row};
    for (const row_list* batch = nullptr; !(batch = &maker.next_batch())->empty();) {
      const std::vector<bool> chosen = left.own_among(*batch);
      wanted.left = &chosen;
      wanted.share /= 2;
      best_reader<Used> reader(way, wanted, {maker.k()}, maker.holds_none() ? nullptr : &could_win);
      std::vector<listed_neighbour> lists = reader.next();
      for (std::vector<listed_neighbour> more; !(more = reader.next()).empty();)
        lists.insert(lists.end(), more.begin(), more.end());
      maker.settle(space.ranks.gather(std::move(lists)), job_.team);
    }
    if (job_.similarity.threshold().numerator == 0) pair_off_the_rest(way, maker);
    pairs = maker.finish();
  }

  static void add(std::size_t /*worker*/, const found_pairs& /*pairs*/) {
    throw std::logic_error("output::one_to_one plans its own join, so no other Output can wrap it");
  }

  [[nodiscard]] std::vector<match> finish() const { return matches_of<Used>(pairs, job_.similarity); }

  /// Those of this rank's left rows.
  std::vector<listed_neighbour> pairs;

 private:
  /// At threshold 0 the rows of one key are copies, and the first of each side match.
  template <join_source Source>
  void pair_off_the_rest(const route<Source>& way, matchmaker<Used>& maker) const {
    const copy_classes<Used> left(way, 0, job_.similarity);
    const copy_classes<Used> right(way, 1, job_.similarity);
    std::mutex mutex;
    std::vector<match> firsts;
    way.join(
        {.similarity = job_.similarity, .left = &left.distinct, .right = &right.distinct, .across = true, .share = 0},
        [&](std::size_t, const found_pairs& found) {
          const std::scoped_lock lock(mutex);
          found.for_each_pair([&](std::uint64_t one, std::uint64_t other) { firsts.push_back({one, other}); });
          return true;
        });
    for (const match& each : way.source.space().ranks.gather(std::move(firsts)))
      maker.pair_off(left[each.left], right[each.right]);
  }

  const job& job_;
  std::size_t capacity_;
};

}  // namespace ssjoin::detail

namespace ssjoin::output {

/// Takes the pairs of two inputs best first, ties by (left, right), and skips any whose left or right row is taken.
/// Returns a `std::vector<match>` sorted by left row. Memory is proportional to the rows, at any threshold.
/// Throws `std::invalid_argument` for a self-join, or for a shard.
struct one_to_one {
  static constexpr needs need = needs::scores;

  /// The most matches to hold at once, or 0 for a million and four a row. Fewer take more rounds of joining.
  std::size_t room = 0;

  template <detail::on_demand Used = void>
  [[nodiscard]] detail::one_to_one_collector<Used> start(const job& join) const {
    // Two empty inputs have the same ids.
    if (join.self() && !join.left.empty())
      throw std::invalid_argument("one-to-one matching needs two inputs, but this is a self-join");
    detail::refuse_shards(join, "one-to-one matches");
    return {join, room != 0 ? room : 4 * std::size_t{join.left.size()} + (std::size_t{1} << 20)};
  }
};

}  // namespace ssjoin::output
