// The answers of a query that keeps only some pairs: each row's best, or one for each row.
#pragma once

#include <algorithm>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <new>
#include <span>
#include <ssjoin/detail/output/best/best_of_parts.hpp>
#include <ssjoin/output/histogram.hpp>
#include <ssjoin/output/one_to_one.hpp>
#include <ssjoin/pair_reader.hpp>
#include <ssjoin/query.hpp>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// An Output whose answer is what a function of the route returns.
template <join_source Source, std::invocable<const route<Source>&> Plan>
struct planned_output {
  static constexpr needs need = needs::scores;
  using result = std::invoke_result_t<Plan, const route<Source>&>;

  struct collector {
    static constexpr bool plans_its_join = true;

    const Plan& plan;
    result value{};

    void run(const route<Source>& way) { value = plan(way); }
    static void add(std::size_t /*worker*/, const found_pairs& /*pairs*/) noexcept {}
    result finish() { return std::move(value); }
  };

  Plan plan;

  [[nodiscard]] collector start(const job& join) const {
    refuse_shards(join, "the chosen pairs");
    return {plan};
  }
};

/// Its calls are collective.
template <join_source Source>
class chosen_pairs {
 public:
  /// Gives the lists of this rank's rows in order, a few at a time, and none at the end.
  using list_reader = std::function<std::vector<listed_neighbour>()>;

  chosen_pairs(const route<Source>& way, const query& asked) noexcept
      : way_(way), similarity_(way.whole.similarity), length_{asked.top, asked.ties}, one_to_one_(asked.one_to_one) {}

  /// If the caller will hold them all, it throws `std::bad_alloc` before they would outgrow the memory.
  [[nodiscard]] std::function<std::vector<match>()> pairs(bool held) const {
    constexpr std::size_t batch = std::size_t{1} << 18;
    if (all_may_tie()) check_size(count(), held);
    return [next = lists(), similarity = similarity_, held, &space = way_.source.space(),
            entries = std::vector<listed_neighbour>(), taken = std::size_t{0}, total = std::uint64_t{0}]() mutable {
      if (taken == entries.size()) {
        entries = next();
        taken = 0;
      }
      const std::span some =
          std::span(entries).subspan(taken, std::min(entries.size() - taken, held ? entries.size() : batch));
      taken += some.size();
      if (held) space.check_result(total += some.size());
      return matches_of(some, similarity);
    };
  }

  /// Of all ranks.
  [[nodiscard]] std::uint64_t count() const {
    const row_owners owners = way_.source.owners(0);
    std::uint64_t pairs = 0;
    std::vector<bool> short_list(all_may_tie() ? owners.own() : 0, true);
    std::uint64_t last = match::none;
    std::size_t size = 0;
    for_each(all_may_tie() ? above_zero(similarity_) : similarity_, [&](const listed_neighbour& each) {
      size = std::exchange(last, each.left) == each.left ? size + 1 : 1;
      if (!all_may_tie() || size > length_.k) return void(++pairs);
      if (size < length_.k) return;
      pairs += size;
      short_list[each.left - owners.first()] = false;
    });
    return way_.source.space().ranks.sum(all_may_tie() ? pairs + pairs_of_rows(short_list) : pairs);
  }

  /// Of this rank's rows.
  [[nodiscard]] std::vector<score_bar> histogram() const {
    if (all_may_tie()) check_size(count(), false);
    score_bars<> bars(similarity_);
    for_each(similarity_, [&](const listed_neighbour& each) {
      bars.add(each.left, each.right.id, {each.right.common, each.left_size, each.right.size});
    });
    return std::move(bars).finish();
  }

  /// For each of this rank's rows, whether it is in a pair.
  [[nodiscard]] std::vector<bool> matched() const {
    const row_owners owners = way_.source.owners(0);
    std::vector<bool> rows(owners.own());
    for_each(similarity_, [&](const listed_neighbour& each) { rows[each.left - owners.first()] = true; });
    return rows;
  }

 private:
  /// A row with fewer than k matches above 0 then has every row of its key for a match.
  [[nodiscard]] bool all_may_tie() const noexcept { return length_.ties && similarity_.threshold().numerator == 0; }

  [[nodiscard]] list_reader lists() const { return lists(similarity_); }

  [[nodiscard]] list_reader lists(const measure& similarity) const {
    if (!one_to_one_)
      return [reader = std::make_shared<best_reader<>>(way_, request{similarity}, length_)] { return reader->next(); };
    check_row_count(way_.source.owners(0).total() + way_.source.owners(1).total());
    one_to_one_collector<> matching = output::one_to_one{}.start(way_.whole);
    matching.run(way_);
    return [pairs = std::move(matching.pairs)]() mutable { return std::exchange(pairs, {}); };
  }

  /// In order. It stores them only if those of several parts must be merged.
  template <std::invocable<const listed_neighbour&> Visit>
  void for_each(const measure& similarity, const Visit& visit) const {
    const auto visit_all = [&](const std::vector<listed_neighbour>& entries) {
      for (const listed_neighbour& each : entries) visit(each);
      return !entries.empty();
    };
    if (!one_to_one_ && way_.source.in_memory()) return list_best(way_, {similarity}, length_, nullptr, visit_all);
    for (const list_reader next = lists(similarity); visit_all(next());) continue;
  }

  /// How many pairs, of those that this rank finds, have one of these rows on their left.
  [[nodiscard]] std::uint64_t pairs_of_rows(const std::vector<bool>& rows) const {
    const bool self = way_.source.self();
    std::vector<bool> others = rows;
    others.flip();
    const auto count_of = [&](const request& wanted) {
      std::atomic<std::uint64_t> pairs{0};
      way_.join(wanted, [&](std::size_t, const found_pairs& found) { return pairs += found.size(), true; });
      return pairs.load();
    };
    const std::uint64_t across = count_of(
        {.similarity = similarity_, .left = &rows, .right = self ? &others : nullptr, .across = true, .share = 0});
    return across +
           (self ? (similarity_.symmetric() ? 2 : 1) * count_of({.similarity = similarity_, .left = &rows, .share = 0})
                 : 0);
  }

  /// The lists go through the Exchange, so so many may fill a disk before the first is written.
  void check_size(std::uint64_t pairs, bool held) const {
    const workspace& space = way_.source.space();
    const std::uint64_t own = pairs / space.ranks.size();
    if (held) space.check_result(own);
    const std::uint64_t bytes = own * sizeof(listed_neighbour);
    if (bytes <= space.for_results(bytes) || bytes <= space.limit.for_exchange() + free_disk_bytes(space.temp_dir))
      return;
    throw too_little_memory(
        "with ties at threshold 0, a record that shares nothing with another matches all. That makes " +
        std::to_string(pairs) + " pairs, too many for " + space.limit.spelled() +
        " and the temporary folder. Raise the threshold above 0");
  }

  const route<Source>& way_;
  measure similarity_;
  list_length length_;
  bool one_to_one_;
};

}  // namespace ssjoin::detail
