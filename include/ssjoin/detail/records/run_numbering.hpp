// Numbers the tokens of stored records, with no dictionary. Each token's hash and place go into partitions that
// fit in the cache, where it learns the first place with the same hash. The bytes at the two places then decide, and a
// token's number is the index of its first place among all first places. So numbers do not depend on the hashes or the
// threads, and those of a copied passage lie side by side, which suits the stages that follow.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <numeric>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/progress_meter.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/prepare/coded_rows.hpp>
#include <ssjoin/detail/records/loaded_records.hpp>
#include <ssjoin/detail/records/repeats.hpp>
#include <ssjoin/detail/tokenize/run_scanner.hpp>
#include <string_view>
#include <tuple>
#include <vector>

namespace ssjoin::detail {

struct numbered_tokens {
  coded_rows rows;
  /// Only if repeats are numbered.
  buffer<std::uint32_t> occurrence_of_code;
};

class run_numbering {
 public:
  run_numbering(const loaded_records& records, const run_shape& shape, thread_team& team, stage_progress progress)
      : records_(records),
        text_(records.bytes.data(), records.bytes.size()),
        repeats_(shape.repeats),
        team_(team),
        progress_(progress),
        scratch_(team.size()),
        result_(records.empty_rows()) {
    for (auto& [own] : scratch_) own.scanner = run_scanner(shape);
    cut_into_tasks();
  }

  numbered_tokens number() && {
    is_member_ = buffer<std::uint64_t>(text_.size() / 64 + 1, 0);
    for_each_task(0.4, [this](std::size_t task, scratch& own) { partition(task, own); });
    team_.run(partitions_, [this](std::size_t number, std::size_t worker) {
      find_first_places(number, scratch_[worker].value.table);
      progress_.part(0.2).finish_one_of(partitions_);
    });
    is_first_ = buffer<std::uint64_t>(text_.size() / 64 + 1, 0);
    for_each_task(0.4, [this](std::size_t task, scratch& own) { confirm(task, own); });
    entries_ = {};
    is_member_ = {};
    settle_collisions();
    scratch_.clear();
    number_first_places();
    buffer<std::uint32_t> occurrences = repeats_ ? number_repeats(result_, team_) : buffer<std::uint32_t>();
    return {std::move(result_), std::move(occurrences)};
  }

 private:
  /// `hash` is later overwritten by the first place that has it.
  struct entry {
    std::uint32_t hash;
    std::uint32_t place;
  };

  struct scratch {
    run_scanner scanner;
    buffer<entry> unsorted;
    buffer<entry> table;
  };

  /// A token that differs from the first with its hash.
  struct collision {
    std::string_view bytes;
    std::uint64_t code;
  };

  static constexpr std::uint32_t no_place = ~std::uint32_t{0};

  template <std::invocable<std::size_t, scratch&> Step>
  void for_each_task(double share, const Step& step) {
    team_.run(tasks_.size() - 1, [&](std::size_t task, std::size_t worker) {
      step(task, scratch_[worker].value);
      progress_.part(share).finish_one_of(tasks_.size() - 1);
    });
  }

  void cut_into_tasks() {
    const std::size_t tokens = result_.tokens();
    const std::size_t task_tokens = std::clamp<std::size_t>(tokens / (16 * team_.size()), 1024, std::size_t{1} << 19);
    for (std::size_t at = 0; at < records_.size(); ++at) {
      if (at == 0 || result_.offsets[at] - result_.offsets[tasks_.back()] >= task_tokens) tasks_.push_back(at);
    }
    tasks_.push_back(records_.size());
    partitions_ = std::min<std::size_t>(std::bit_ceil(tokens / 16384 + 1), 4096);
    starts_ = buffer<std::uint32_t>((tasks_.size() - 1) * (partitions_ + 1));
    entries_ = buffer<entry>(tokens);
  }

  [[nodiscard]] std::uint64_t first_token(std::size_t task) const noexcept { return result_.offsets[tasks_[task]]; }

  std::span<entry> entries_of(std::size_t task, std::size_t partition) noexcept {
    const std::uint32_t* const starts = &starts_[task * (partitions_ + 1) + partition];
    return {entries_.data() + first_token(task) + starts[0], starts[1] - starts[0]};
  }

  /// Sorts a task's entries by partition. Each token's code says where its entry went.
  void partition(std::size_t task, scratch& own) {
    const std::size_t tokens = first_token(task + 1) - first_token(task);
    std::uint32_t* const codes = result_.codes.data() + first_token(task);
    entry* const unsorted = own.unsorted.make_room(tokens);
    std::uint32_t* const starts = &starts_[task * (partitions_ + 1)];
    std::fill_n(starts, partitions_ + 1, 0);
    const std::uint64_t mask = partitions_ - 1;
    std::size_t next = 0;
    for (std::size_t at = tasks_[task]; at < tasks_[task + 1]; ++at) {
      const std::string_view content = records_[at].content();
      const auto first_place = static_cast<std::uint32_t>(content.data() - text_.data());
      const std::span<const std::uint64_t> hashes = own.scanner.scan(content);
      if (hashes.size() != records_[at]->size) reject_changed(records_[at].number);
      for (std::size_t member = 0; member < hashes.size(); ++member, ++next) {
        const std::uint32_t place = first_place + own.scanner.start_of(own.scanner.members()[member]);
        unsorted[next] = {static_cast<std::uint32_t>(hashes[member] >> 32), place};
        codes[next] = static_cast<std::uint32_t>(hashes[member] & mask);
        ++starts[codes[next] + 1];
        mark(is_member_, place);
      }
    }
    std::exclusive_scan(starts + 1, starts + partitions_ + 1, starts + 1, std::uint32_t{0});
    entry* const entries = entries_.data() + first_token(task);
    for (std::size_t token = 0; token < tokens; ++token) {
      codes[token] = starts[codes[token] + 1]++;
      entries[codes[token]] = unsorted[token];
    }
  }

  /// Entries come in the order of their places. The table doubles as it fills, since one token may make up most of
  /// them.
  void find_first_places(std::size_t partition, buffer<entry>& table) {
    std::size_t slots = std::bit_ceil(3 * std::min<std::size_t>(result_.tokens() / partitions_ + 16, 65536));
    std::fill_n(table.make_room(slots), slots, entry{0, no_place});
    std::size_t used = 0;
    for (std::size_t task = 0; task + 1 < tasks_.size(); ++task) {
      if (task + 2 < tasks_.size()) prefetch_vector(entries_of(task + 1, partition).data());
      for (entry& each : entries_of(task, partition)) {
        if (2 * used == slots) slots = grow(table, slots);
        entry& slot = slot_for(each.hash, table, slots);
        if (slot.place == no_place) {
          slot = each;
          ++used;
        }
        each.hash = slot.place;
      }
    }
  }

  static entry& slot_for(std::uint32_t hash, buffer<entry>& table, std::size_t slots) noexcept {
    std::size_t at = hash & (slots - 1);
    while (table[at].place != no_place && table[at].hash != hash) at = (at + 1) & (slots - 1);
    return table[at];
  }

  static std::size_t grow(buffer<entry>& table, std::size_t slots) {
    const buffer<entry> old = std::exchange(table, buffer<entry>(2 * slots, {0, no_place}));
    for (const entry& each : std::span(old.data(), slots)) {
      if (each.place != no_place) slot_for(each.hash, table, 2 * slots) = each;
    }
    return 2 * slots;
  }

  /// Records start on multiples of eight bytes, so no two tasks write to the same byte.
  static void mark(buffer<std::uint64_t>& bits, std::uint32_t place) noexcept {
    reinterpret_cast<std::uint8_t*>(bits.data())[place / 8] |= static_cast<std::uint8_t>(1U << place % 8);
  }
  static bool is_marked(const buffer<std::uint64_t>& bits, std::size_t place) noexcept {
    return (reinterpret_cast<const std::uint8_t*>(bits.data())[place / 8] >> place % 8 & 1) != 0;
  }

  /// Makes each code its token's first place.
  void confirm(std::size_t task, scratch& own) {
    constexpr std::size_t ahead = 12;
    const std::span<std::uint32_t> codes(result_.codes.data() + first_token(task),
                                         result_.codes.data() + first_token(task + 1));
    const entry* const entries = entries_.data() + first_token(task);
    for (std::uint32_t& code : codes) code = entries[code].hash;

    const std::string_view text = text_;
    std::vector<collision> collisions;
    std::size_t next = 0;
    for (std::size_t at = tasks_[task]; at < tasks_[task + 1]; ++at) {
      own.scanner.cut(records_[at].content());
      const auto first_place = static_cast<std::size_t>(records_[at].content().data() - text.data());
      for (std::size_t token = 0; token < own.scanner.tokens(); ++token) {
        if (!is_marked(is_member_, first_place + own.scanner.start_of(token))) continue;
        if (next + ahead < codes.size()) prefetch(&text[codes[next + ahead]]);

        const std::string_view bytes = own.scanner.bytes_of(token);
        if (&text[codes[next]] == bytes.data()) {
          mark(is_first_, codes[next]);
        } else if (equal_bytes(&text[codes[next]], bytes.data(), bytes.size()) < bytes.size()) {
          collisions.push_back({bytes, first_token(task) + next});
        }
        ++next;
      }
    }
    const std::scoped_lock lock(mutex_);
    collisions_.insert(collisions_.end(), collisions.begin(), collisions.end());
  }

  /// Every occurrence of such a token is here, as all of them were sent to the same wrong place.
  void settle_collisions() {
    std::ranges::sort(collisions_, {}, [](const collision& each) { return std::tuple(each.bytes, each.code); });
    std::uint32_t first_place = 0;
    for (std::size_t at = 0; at < collisions_.size(); ++at) {
      if (at == 0 || collisions_[at].bytes != collisions_[at - 1].bytes) {
        first_place = static_cast<std::uint32_t>(collisions_[at].bytes.data() - text_.data());
        mark(is_first_, first_place);
      }
      result_.codes[collisions_[at].code] = first_place;
    }
  }

  void number_first_places() {
    buffer<std::uint32_t> before(is_first_.size());
    for_pieces(team_, before.size(), before.size(), [&](std::size_t first, std::size_t last, std::size_t) {
      for (std::size_t word = first; word < last; ++word) before[word] = count_ones(is_first_[word]);
    });
    result_.code_count = running_totals(before, team_);
    for_pieces(team_, result_.tokens(), result_.tokens(), [&](std::size_t first, std::size_t last, std::size_t) {
      for (std::uint32_t& code : std::span(&result_.codes[first], last - first)) {
        code = before[code / 64] + count_ones(is_first_[code / 64] & first_bits(code % 64));
      }
    });
  }

  /// Without `-march`, `std::popcount` is a call into the compiler's library.
  static constexpr std::uint32_t count_ones(std::uint64_t bits) noexcept {
    bits -= bits >> 1 & 0x5555'5555'5555'5555U;
    bits = (bits & 0x3333'3333'3333'3333U) + (bits >> 2 & 0x3333'3333'3333'3333U);
    return static_cast<std::uint32_t>(((bits + (bits >> 4)) & 0x0F0F'0F0F'0F0F'0F0FU) * 0x0101'0101'0101'0101U >> 56);
  }

  const loaded_records& records_;
  std::string_view text_;
  bool repeats_;
  thread_team& team_;
  stage_progress progress_;
  fixed_array<padded<scratch>> scratch_;
  coded_rows result_;

  std::vector<std::size_t> tasks_;  ///< The first record of each.
  std::size_t partitions_ = 1;
  buffer<entry> entries_;
  buffer<std::uint32_t> starts_;  ///< For each task, where each partition starts among its entries.
  /// For each byte of `text_`, whether a token starts there that is the first of its kind: in its record, and of all.
  buffer<std::uint64_t> is_member_;
  buffer<std::uint64_t> is_first_;
  std::mutex mutex_;
  std::vector<collision> collisions_;
};

}  // namespace ssjoin::detail
