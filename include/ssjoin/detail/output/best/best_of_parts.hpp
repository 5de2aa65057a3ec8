// Top-k over all the parts of a join. The best of a row's matches are among its best in each part.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/exchange/sorted_runs.hpp>
#include <ssjoin/detail/output/best/best_collector.hpp>
#include <ssjoin/detail/route/route.hpp>
#include <ssjoin/detail/source/set_source.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// A match that can still be ranked exactly.
struct listed_neighbour {
  std::uint64_t left;
  neighbour right;
  std::uint32_t left_size;
};

template <on_demand = void>
std::vector<match> matches_of(std::span<const listed_neighbour> entries, const measure& similarity) {
  std::vector<match> pairs;
  pairs.reserve(entries.size());
  for (const auto& [left, right, size] : entries)
    pairs.push_back({left, right.id, similarity.score(right.common, size, right.size)});
  return pairs;
}

/// By left row, and then best first.
struct list_order {
  measure similarity;

  bool operator()(const listed_neighbour& a, const listed_neighbour& b) const noexcept {
    return a.left != b.left ? a.left < b.left : closer_first(similarity, a.left_size)(a.right, b.right);
  }
};

/// Cuts lists to their length. They come in `list_order`, and may go on from one call to the next.
class list_cutter {
 public:
  list_cutter(const measure& similarity, list_length length) noexcept : similarity_(similarity), length_(length) {}

  template <on_demand = void>
  void cut(std::vector<listed_neighbour>& entries) {
    std::size_t kept = 0;
    for (const listed_neighbour& each : entries) {
      if (each.left != last_.left) size_ = 0;
      const bool ties =
          size_ != 0 && length_.ties && closer_first(similarity_, each.left_size).tie(each.right, last_.right);
      if (size_ >= length_.k && !ties) continue;
      entries[kept++] = last_ = each;
      ++size_;
    }
    entries.resize(kept);
  }

 private:
  measure similarity_;
  list_length length_;
  listed_neighbour last_{};
  std::size_t size_ = 0;
};

/// A list entry, and its share of what its list takes as it grows and while it is sorted.
inline constexpr std::uint64_t bytes_of_listed_neighbour = 96;

/// Gives `take` the lists of one part, in `list_order`. If they outgrow the memory, it does a few rows at a time.
template <on_demand Used, std::invocable<std::vector<listed_neighbour>> Take>
void list_best(const part& all, pipeline& local, basic_workspace<Used>& space, list_length length,
               const neighbour_test* wanted, const Take& take) {
  const job& join = all.join;
  const std::size_t rows = join.left.size();
  const std::uint64_t most_entries = rows * std::min<std::uint64_t>(length.most(), join.right.size());
  const std::uint64_t capacity =
      space.for_results(std::min(most_entries, std::uint64_t{1} << 50) * bytes_of_listed_neighbour) /
      bytes_of_listed_neighbour;
  const auto list_piece = [&](const part& piece) {
    // A piece of a self-join has its left rows on the right too, so each list has a place for its own row.
    const bool finds_itself = join.self() && !piece.join.self();
    const renumbering within = &piece == &all ? renumbering{} : piece.numbers;
    const auto numbered = [&](std::uint64_t left, neighbour right, std::uint32_t size = 0) {
      right.id = all.numbers.right(within.right(right.id));
      return listed_neighbour{all.numbers.left(within.left(left)), right, size};
    };
    const auto passes = [&](std::uint64_t left, const neighbour& right) {
      return (*wanted)(numbered(left, right).left, numbered(left, right).right);
    };
    const neighbour_test test = passes;
    const list_length own{std::min<std::size_t>(length.k, join.right.size()) + (finds_itself ? 1 : 0), length.ties,
                          piece.join.left.size() == 1 ? ~std::uint64_t{0} : capacity};
    std::vector<listed_neighbour> entries = [&] {
      best_collector<Used> best(piece.join, own, wanted != nullptr ? &test : nullptr);
      best.run(piece, local);
      return best.sorted(numbered);
    }();
    if (finds_itself) {
      std::erase_if(entries, [](const listed_neighbour& each) { return each.left == each.right.id; });
      list_cutter(join.similarity, length).cut<Used>(entries);
    }
    take(std::move(entries));
    return true;
  };

  const set_source<Used> pieces(join.sets, join.left, join.right, all.groups);
  for (std::size_t first = 0, step = rows; first < rows;) {
    try {
      if (step == rows) return void(list_piece(all));
      std::vector<bool> chosen(rows);
      std::fill_n(chosen.begin() + static_cast<std::ptrdiff_t>(first), std::min(step, rows - first), true);
      const double share = all.share * static_cast<double>(step) / static_cast<double>(rows);
      const request some{.similarity = join.similarity, .left = &chosen, .across = true, .share = share};
      if (!pieces.visit_chosen(some, all, list_piece)) return;
      first += step;
    } catch (const lists_overflow&) {
      join.team.recover();
      step = divide_up(step, 4);
    }
  }
}

/// Gives `take` the lists of each part. Only a Source with one part has a row in no more than one of them.
template <join_source Source, std::invocable<std::vector<listed_neighbour>> Take>
void list_best(const route<Source>& way, request wanted, list_length length, const neighbour_test* test,
               const Take& take) {
  wanted.both_ways = true;
  wanted.top = length.k;
  way.for_each_part(wanted, [&](const part& each) {
    list_best(each, way.local, way.source.space(), length, test, take);
    return true;
  });
}

/// The lists of this rank's rows, a few at a time.
template <on_demand Used = void>
class best_reader {
 public:
  /// Collective.
  template <join_source Source>
  best_reader(const route<Source>& way, const request& wanted, list_length length, const neighbour_test* test = nullptr)
      : runs_(way.source.space(), way.source.owners(0), {wanted.similarity}), cutter_(wanted.similarity, length) {
    list_best(way, wanted, length, test, [&](std::vector<listed_neighbour> run) { runs_.add_or_hold(std::move(run)); });
    runs_.deliver();
  }

  /// Empty at the end.
  std::vector<listed_neighbour> next() {
    const bool merged = !runs_.holds_all();
    for (std::vector<listed_neighbour> entries; !(entries = runs_.next()).empty();) {
      if (merged) cutter_.cut<Used>(entries);
      if (!entries.empty()) return entries;
    }
    return {};
  }

 private:
  sorted_runs<listed_neighbour, list_order, Used> runs_;
  list_cutter cutter_;
};

}  // namespace ssjoin::detail
