// Orders the sets by side, size, tokens and position, and lays them out in that order.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/prepare/coded_rows.hpp>
#include <ssjoin/thread_team.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

class set_orderer {
 public:
  set_orderer(const coded_rows& rows, const buffer<std::uint32_t>& sizes, token_id universe,
              token_id first_shared_token)
      : rows_(rows),
        sizes_(sizes),
        universe_(universe),
        first_shared_token_(first_shared_token),
        token_bits_(static_cast<std::uint32_t>(std::bit_width(universe | 1))),
        size_bits_(sizes.size() == 0
                       ? 0
                       : static_cast<std::uint32_t>(std::bit_width(*std::max_element(sizes.begin(), sizes.end())))) {}

  collection_arrays arrange(thread_team& team) const {
    buckets<keyed_row> sorted = split(team);
    std::vector<std::uint64_t> first_token(sorted.size() + 1);
    fixed_array<padded<buffer<keyed_row>>> scratch(team.size());
    team.run(sorted.size(), [&](std::size_t bucket, std::size_t worker) {
      sort(sorted[bucket], scratch[worker].value);
      std::uint64_t tokens = 0;
      for (const keyed_row& entry : sorted[bucket]) tokens += entry.size;
      first_token[bucket + 1] = tokens;
    });
    scratch.clear();
    std::partial_sum(first_token.begin(), first_token.end(), first_token.begin());

    collection_arrays sets{buffer<token_id>(first_token.back() + overread), buffer<std::uint64_t>(rows_.rows() + 1),
                           buffer<std::uint32_t>(rows_.rows()), universe_, first_shared_token_};
    std::fill_n(sets.tokens.data() + first_token.back(), overread, 0);
    sets.offsets[rows_.rows()] = first_token.back();
    team.run(sorted.size(), [&](std::size_t bucket, std::size_t) {
      copy_sets(sorted[bucket], sorted.starts[bucket], first_token[bucket], first_token[bucket + 1], sets);
    });
    return sets;
  }

 private:
  struct keyed_row {
    std::uint64_t key;
    std::uint32_t row;
    std::uint32_t size;
  };

  [[nodiscard]] const token_id* tokens_of(std::size_t row) const noexcept {
    return rows_.codes.data() + rows_.offsets[row];
  }

  /// Tokens that fit in a key after the side and the size. There is always room for one.
  [[nodiscard]] std::uint32_t first_key_tokens() const noexcept {
    constexpr std::uint32_t worthwhile_bits = 36;
    return std::max(std::min(63 - size_bits_, worthwhile_bits) / token_bits_, 1U);
  }

  [[nodiscard]] std::uint64_t with_tokens(std::uint64_t key, const keyed_row& entry, std::uint32_t first,
                                          std::uint32_t count) const noexcept {
    const token_id* tokens = tokens_of(entry.row);
    for (std::uint32_t at = first; at < first + count; ++at)
      key = key << token_bits_ | (at < entry.size ? tokens[at] : 0);
    return key;
  }

  [[nodiscard]] keyed_row keyed(std::size_t row) const noexcept {
    keyed_row entry{row < rows_.left_rows ? 0U : 1U, static_cast<std::uint32_t>(row), sizes_[row]};
    entry.key = with_tokens(entry.key << size_bits_ | entry.size, entry, 0, first_key_tokens());
    return entry;
  }

  /// Cuts the keys, by a sample of them, into ranges that fit in the cache.
  buckets<keyed_row> split(thread_team& team) const {
    constexpr std::size_t oversampling = 8;
    constexpr std::size_t most_buckets = 2048;
    const std::size_t count = rows_.rows();
    const std::size_t wanted = std::max(count / 16384, parts_for(rows_.tokens(), team));
    const std::size_t bucket_count = std::bit_ceil(std::min({wanted, most_buckets, count}));
    std::vector<std::uint64_t> sample(bucket_count > 1 ? bucket_count * oversampling : 0);
    for (std::size_t at = 0; at < sample.size(); ++at) sample[at] = keyed(cut(count, at, sample.size())).key;
    std::sort(sample.data(), sample.data() + sample.size());

    const std::size_t parts = parts_for(count, team);
    return scatter<keyed_row>(team, parts, bucket_count, [&](std::size_t part, auto emit) {
      const std::size_t last = cut(count, part + 1, parts);
      for (std::size_t row = cut(count, part, parts); row < last; ++row) {
        prefetch(tokens_of(std::min(row + 24, last)));
        const keyed_row entry = keyed(row);
        std::size_t bucket = 0;
        for (std::size_t step = bucket_count / 2; step != 0; step /= 2) {
          bucket += step * static_cast<std::size_t>(sample[(bucket + step) * oversampling] <= entry.key);
        }
        emit(bucket, entry);
      }
    });
  }

  /// Rows that agree on their first `compared` tokens.
  struct tied_rows {
    std::span<keyed_row> run;
    std::uint32_t compared;
  };

  /// Sorts by key, then each run of equal keys by its next tokens, and so on. Equal sets stay in row order.
  void sort(std::span<keyed_row> entries, buffer<keyed_row>& scratch) const {
    plain_list<tied_rows> pending;
    sort_by_key(entries, scratch);
    for (std::size_t first = 0, last = 0; first < entries.size(); first = last) {
      for (; last < entries.size() && entries[last].key == entries[first].key; ++last) expect_ties(entries, last);
      // At once and to the end, while their tokens are in the cache.
      note_if_open({entries.subspan(first, last - first), first_key_tokens()}, pending);
      while (!pending.empty()) break_last_tie(pending, scratch);
    }
  }

  static void sort_by_key(std::span<keyed_row> entries, buffer<keyed_row>& scratch) {
    radix_sort(entries, scratch, [](const keyed_row& entry) { return entry.key; });
  }

  static void note_if_open(tied_rows tie, plain_list<tied_rows>& pending) {
    if (tie.run.size() > 1 && tie.run.front().size > tie.compared) pending.push_back(tie);
  }

  void break_last_tie(plain_list<tied_rows>& pending, buffer<keyed_row>& scratch) const {
    const std::uint32_t key_tokens = 64 / token_bits_;
    const auto [run, compared] = pending.back();
    pending.pop_back();
    for (keyed_row& entry : run) entry.key = with_tokens(0, entry, compared, key_tokens);
    sort_by_key(run, scratch);
    for (std::size_t first = 0, last = 0; first < run.size(); first = last) {
      while (last < run.size() && run[last].key == run[first].key) ++last;
      note_if_open({run.subspan(first, last - first), compared + key_tokens}, pending);
    }
  }

  /// Starts fetching the rows further on that will be read because their keys are equal.
  void expect_ties(std::span<const keyed_row> run, std::size_t at) const noexcept {
    constexpr std::size_t ahead = 12;
    if (at + 2 * ahead + 1 >= run.size()) return;
    prefetch(&rows_.offsets[run[at + 2 * ahead].row]);
    const keyed_row* const soon = &run[at + ahead];
    prefetch_vector(tokens_of(soon->key == soon[1].key || soon->key == soon[-1].key ? soon->row : 0));
  }

  void copy_sets(std::span<const keyed_row> entries, std::size_t id, std::uint64_t offset, std::uint64_t end,
                 collection_arrays& sets) const noexcept {
    constexpr std::size_t ahead = 16;
    for (std::size_t at = 0; at < entries.size(); ++at, ++id) {
      if (at + 2 * ahead < entries.size()) {
        prefetch(&rows_.offsets[entries[at + 2 * ahead].row]);
        const keyed_row& soon = entries[at + ahead];
        prefetch_vector(tokens_of(soon.row));
        // The processor follows a longer row by itself.
        for (std::size_t done = 2 * cache_line; done < std::min<std::size_t>(soon.size + 8, 64) * sizeof(token_id);
             done += cache_line) {
          prefetch_after(tokens_of(soon.row), done);
        }
      }
      const keyed_row& entry = entries[at];
      sets.offsets[id] = offset;
      sets.positions[id] = entry.row - static_cast<std::uint32_t>(entry.row < rows_.left_rows ? 0 : rows_.left_rows);
      // A copy of fixed size needs no call. It spills only where the next sets will be written.
      constexpr std::size_t usual = 16;
      if (entry.size <= usual && offset + usual <= end && rows_.offsets[entry.row] + usual <= rows_.tokens()) {
        std::memcpy(sets.tokens.data() + offset, tokens_of(entry.row), usual * sizeof(token_id));
      } else {
        std::copy_n(tokens_of(entry.row), entry.size, sets.tokens.data() + offset);
      }
      offset += entry.size;
    }
  }

  const coded_rows& rows_;
  const buffer<std::uint32_t>& sizes_;
  token_id universe_;
  token_id first_shared_token_;
  std::uint32_t token_bits_;
  std::uint32_t size_bits_;
};

}  // namespace ssjoin::detail
