#pragma once

#include <algorithm>
#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <span>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/prepare/encode.hpp>
#include <ssjoin/detail/records/record.hpp>
#include <vector>

namespace ssjoin::detail {

/// The records of one side of a part: those of some ranges of one input whose sizes pass a test.
struct record_choice {
  std::vector<record_range> ranges{};
  std::function<bool(size_range)> wanted{};
};

/// The records of one part, side by side in memory: those of the first side by number, and then those of the second.
class loaded_records {
 public:
  /// Places are 32-bit.
  static constexpr std::uint64_t most_bytes = 0xFFF0'0000;

  loaded_records(const record_choice& first, const record_choice& second, thread_team& team) : places_{0} {
    list(first, team);
    first_rows = numbers.size();
    list(second, team);
    check_row_count(numbers.size());
    bytes = buffer<char>(places_.back() + spool::slack);
    std::fill_n(&bytes[places_.back()], spool::slack, 0);
    copy(first, 0, first_rows, team);
    copy(second, first_rows, size(), team);
  }

  [[nodiscard]] std::size_t size() const noexcept { return numbers.size(); }

  record operator[](std::size_t row) const noexcept {
    return {reinterpret_cast<const record_header*>(&bytes[places_[row]]), numbers[row]};
  }

  /// With room for their codes.
  [[nodiscard]] coded_rows empty_rows() const {
    coded_rows rows{{}, buffer<std::uint64_t>(size() + 1), first_rows};
    rows.offsets[0] = 0;
    for (std::size_t row = 0; row < size(); ++row) rows.offsets[row + 1] = rows.offsets[row] + (*this)[row]->size;
    rows.codes = buffer<std::uint32_t>(rows.tokens());
    return rows;
  }

  buffer<char> bytes;
  std::vector<std::uint64_t> numbers;
  std::size_t first_rows = 0;

 private:
  template <std::invocable<const record&, std::size_t> Visit>
  static void for_each(const record_choice& side, thread_team& team, const Visit& visit) {
    for (const record_range& range : side.ranges) {
      range.for_each_header(team, [&](const record& each, std::size_t worker) {
        if (!side.wanted || side.wanted(each.sizes())) visit(each, worker);
      });
    }
  }

  void list(const record_choice& side, thread_team& team) {
    struct entry {
      std::uint64_t number;
      std::uint64_t bytes;
    };
    fixed_array<padded<plain_list<entry>>> found(team.size());
    for_each(side, team, [&](const record& each, std::size_t worker) {
      found[worker].value.push_back({each.number, each.whole_bytes()});
    });
    std::vector<entry> all;
    for (auto& [own] : found) {
      all.insert(all.end(), own.begin(), own.end());
      own = {};
    }
    buffer<entry> scratch;
    radix_sort(std::span(all), scratch, [](const entry& each) { return each.number; });
    numbers.reserve(numbers.size() + all.size());
    for (const auto& [number, size] : all) {
      assert(places_.back() + size <= most_bytes);
      numbers.push_back(number);
      places_.push_back(static_cast<std::uint32_t>(places_.back() + size));
    }
  }

  void copy(const record_choice& side, std::size_t first, std::size_t last, thread_team& team) {
    fixed_array<padded<std::size_t>> guesses(team.size());
    for_each(side, team, [&](const record& each, std::size_t worker) {
      std::size_t& row = ++guesses[worker].value;
      if (row < first || row >= last || numbers[row] != each.number)
        row = static_cast<std::size_t>(std::lower_bound(&numbers[first], numbers.data() + last, each.number) -
                                       numbers.data());
      std::memcpy(&bytes[places_[row]], each.head, each->bytes);
    });
    if (first == last) return;
    for_pieces(team, last - first, (places_[last] - places_[first]) / 16,
               [&](std::size_t from, std::size_t to, std::size_t) {
                 std::vector<record_header> alone;
                 for (std::size_t row = first + from; row < first + to; ++row) {
                   if ((*this)[row].stands_alone()) alone.push_back((*this)[row].numbered_header());
                 }
                 if (alone.empty()) return;
                 std::size_t row = first + from;
                 (*side.ranges.front().reader)(alone, [&](const record& each) {
                   while (numbers[row] != each.number) ++row;
                   if (each->bytes != places_[row + 1] - places_[row]) reject_changed(each.number);
                   std::memcpy(&bytes[places_[row]], each.head, each->bytes);
                 });
               });
  }

  std::vector<std::uint32_t> places_;
};

}  // namespace ssjoin::detail
