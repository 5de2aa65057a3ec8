#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/exchange/row_owners.hpp>
#include <ssjoin/detail/route/route.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/policies.hpp>
#include <stdexcept>
#include <utility>
#include <vector>

namespace ssjoin::detail {

template <on_demand Used = void>
class match_marker {
 public:
  static constexpr bool plans_its_join = true;

  /// With `both_ways`, a pair's right row is matched too.
  match_marker(const job& join, bool both_ways) noexcept : job_(join), both_ways_(both_ways) {}

  /// Copies match the same rows, so only one of them is joined. In a self-join they match each other.
  template <join_source Source>
  void run(const route<Source>& way) {
    const bool self = way.source.self();
    const basic_row_owners<Used> owners = way.source.owners(0);
    std::vector<bool>& matched = matched_.emplace(owners.own());
    basic_exchange<Used> remote(way.source.space(), 1);
    std::vector<std::uint64_t> marks;
    const auto mark = [&](std::uint64_t row) {
      owners.owns(row) ? void(matched[row - owners.first()] = true) : marks.push_back(row);
    };
    const auto send_marks = [&] {
      const auto lists = owners.by_owner(std::exchange(marks, {}), [](std::uint64_t row) { return row; });
      for (std::size_t rank = 0; rank < lists.size(); ++rank)
        remote.append(rank, 0, bytes_of<std::uint64_t>(lists[rank]));
    };

    basic_exchange<Used> stored_copies(way.source.space(), 1);
    std::vector<copy> copies;
    const auto store_copies = [&] {
      stored_copies.append(way.source.space().ranks.rank(), 0, bytes_of<copy>(std::exchange(copies, {})));
    };
    const std::vector<bool> left =
        way.collapse_copies(0, job_.similarity, [&](std::size_t row, std::uint64_t original) {
          if (self) mark(owners.first() + row);
          self ? mark(original) : copies.push_back({row, original});
          if (marks.size() == rows_in_run) send_marks();
          if (copies.size() == rows_in_run) store_copies();
        });
    store_copies();
    const std::vector<bool> right =
        self ? left : way.collapse_copies(1, job_.similarity, [](std::size_t, std::uint64_t) {});
    const request wanted{.similarity = job_.similarity, .left = &left, .right = &right};
    way.for_each_part(wanted, [&](const part& each) {
      match_marker within(each.join, self && job_.similarity.symmetric());
      way.local.run(each,
                    [&](std::size_t worker, const found_pairs& pairs) { return within.add(worker, pairs), true; });
      for (std::size_t at = 0; at < within.flags().size(); ++at) {
        if (within.flags()[at]) mark(each.row_at(at));
      }
      send_marks();
      return true;
    });
    send_marks();
    remote.deliver();
    remote.template for_each<std::uint64_t>(0, mark);
    spool::scratch scratch;
    for (std::size_t run = 0; way.source.space().ranks.any(run < stored_copies[0].size()); ++run) {
      std::span<const copy> some;
      if (run < stored_copies[0].size()) some = stored_copies.template read<copy>(stored_copies[0][run], scratch);
      std::vector<std::uint64_t> originals;
      for (const copy& each : some) originals.push_back(each.original);
      originals = owners.ask(std::move(originals), [&](std::size_t row) { return matched[row] ? 1U : 0U; });
      for (std::size_t at = 0; at < some.size(); ++at) matched[some[at].row] = originals[at] != 0;
    }
  }

  void add(std::size_t /*worker*/, const found_pairs& pairs) {
    // Most rows that have one match have many, and a mere read leaves the cache line to all threads.
    const auto mark = [&all = flags()](std::uint64_t at) {
      if (!all[at].load(std::memory_order_relaxed)) all[at].store(true, std::memory_order_relaxed);
    };
    pairs.for_each_pair([&, first_right = job_.self() ? 0 : job_.left.size()](std::uint64_t left, std::uint64_t right) {
      mark(left);
      if (both_ways_) mark(first_right + right);
    });
  }

  std::vector<bool> finish() {
    return matched_ ? std::move(*matched_) : std::vector<bool>(flags().begin(), flags().end());
  }

 private:
  static constexpr std::size_t rows_in_run = std::size_t{1} << 14;

  struct copy {
    std::size_t row;
    std::uint64_t original;
  };

  /// Of the left rows, and then of any right ones that can be matched.
  fixed_array<std::atomic<bool>>& flags() {
    std::call_once(made_,
                   [this] { flags_.emplace(job_.left.size() + (both_ways_ && !job_.self() ? job_.right.size() : 0)); });
    return *flags_;  // NOLINT(bugprone-unchecked-optional-access): it was just made
  }

  const job& job_;
  bool both_ways_;
  std::once_flag made_;
  std::optional<fixed_array<std::atomic<bool>>> flags_;
  std::optional<std::vector<bool>> matched_;
};

}  // namespace ssjoin::detail

namespace ssjoin::output {

/// Returns a `std::vector<bool>` that tells for each left row whether it has a match, in a self-join with another row.
/// No pair is stored. Throws `std::invalid_argument` for a shard.
struct matched {
  static constexpr needs need = needs::pairs;
  static constexpr bool any_row_count = true;

  template <detail::on_demand Used = void>
  static detail::match_marker<Used> start(const job& join) {
    detail::refuse_shards(join, "matched rows");
    return {join, join.self() && join.similarity.symmetric()};
  }
};

}  // namespace ssjoin::output
