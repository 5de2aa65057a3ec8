// Brings together the entries with equal keys, of which there may be more than memory holds.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>

#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/exchange/exchange_writer.hpp>

namespace ssjoin::detail {

/// Each thread has its own, which may use `capacity` bytes. An entry has a 32-bit `key()`.
template <plain_data Entry>
class entry_grouper {
 public:
  entry_grouper(workspace& space, std::uint64_t capacity) noexcept : space_(space), capacity_(capacity) {}

  /// Whether it can group so many at once. The entries of one key always are.
  [[nodiscard]] bool holds(std::uint64_t count) const noexcept { return pieces_for(count) == 1; }

  /// `list(take)` calls `take(entry, wanted)` for at most `count` wanted entries. `visit` gets those of each key.
  template <std::copy_constructible List, std::invocable<std::span<const Entry>> Visit>
  void operator()(std::uint64_t count, const List& list, const Visit& visit) {
    if (!holds(count)) {
      count = 0;
      list([&](const Entry& /*each*/, bool wanted) { count += wanted ? 1 : 0; });
    }
    const std::size_t pieces = pieces_for(count);
    if (pieces == 1) return group(count, list, visit);
    exchange split(space_, pieces, run_list::stored);
    exchange_writer out(split, 1, capacity_ / 4);
    list([&](const Entry& each, bool wanted) {
      if (wanted) out.add_entry(0, space_.ranks.rank() * pieces + mix(each.key()) % pieces, each);
    });
    out.close();
    for (std::size_t piece = 0; piece < pieces; ++piece) {
      const auto list_piece = [&](const auto& take) {
        split.for_each<Entry>(piece, [&](const Entry& each) { take(each, true); });
      };
      group(split.bytes(piece) / sizeof(Entry), list_piece, visit);
    }
  }

 private:
  [[nodiscard]] std::size_t pieces_for(std::uint64_t count) const noexcept {
    return 3 * count * sizeof(Entry) / (capacity_ + 1) + 1;
  }

  template <std::copy_constructible List, std::invocable<std::span<const Entry>> Visit>
  void group(std::uint64_t count, const List& list, const Visit& visit) {
    Entry* const start = entries_.make_room(count + 1);
    Entry* end = start;
    list([&](const Entry& each, bool wanted) {
      *end = each;
      end += wanted ? 1 : 0;
    });
    radix_sort(std::span(start, end), scratch_, [](const Entry& each) { return each.key(); });
    for (const Entry *first = start, *last = start; first != end; first = last) {
      for (++last; last != end && last->key() == first->key();) ++last;
      visit(std::span(first, last));
    }
  }

  workspace& space_;
  std::uint64_t capacity_;
  buffer<Entry> entries_;
  buffer<Entry> scratch_;
};

}  // namespace ssjoin::detail
