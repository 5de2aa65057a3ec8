// Sets aside the records with too many tokens that no possible partner has, before the costly numbering of tokens.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/exchange/exchange_writer.hpp>
#include <ssjoin/detail/filter/least_shared.hpp>
#include <ssjoin/detail/records/record.hpp>
#include <ssjoin/detail/tokenize/run_scanner.hpp>
#include <vector>

namespace ssjoin::detail {

/// The hashes of a sample of the tokens go through the Exchange. In each bucket a Bloom filter tells which are surely
/// in one record, or on one side, alone. Any other counts as shared, so a collision can only keep a record.
class pruner {
 public:
  /// `chosen` is that of the two ranges, and is changed. A self-join has only the first.
  pruner(const record_join& whole, std::span<std::vector<std::uint8_t>, 2> chosen, const measure& similarity,
         const run_shape& shape, workspace& space, thread_team& team)
      : sides_{whole.first, whole.second},
        chosen_(chosen),
        similarity_(similarity),
        self_(whole.self),
        shape_(shape),
        space_(space),
        team_(team) {}

  /// Where a tiny set can match any other, one shared token is enough, and nearly every record has one.
  static bool pays(const measure& similarity, bool self) noexcept {
    return similarity.threshold().numerator != 0 && similarity.kind() != measure_kind::overlap_coefficient &&
           (!self || similarity.symmetric());
  }

  /// Collective. Returns how many of this rank's records it has dropped. A small sample goes first. If that drops few,
  /// so would a look at all tokens.
  std::uint64_t run(std::uint64_t capacity, stage_progress progress) {
    const std::uint32_t spare = all + 1 - std::min(least_shared(similarity_, all, true, false), all);
    const std::uint32_t sample = std::clamp(spare * 3 / 2, all / 8, all);
    const std::uint64_t before = tokens();
    if (sample < all / 2) drop_by(sample, before, capacity, progress.part(0.5));
    const std::uint64_t after = sample < all / 2 ? tokens() : before;
    if (sample >= all / 2 || after <= before / 4 * 3) drop_by(all, after, capacity, progress.part(0.5));
    return dropped_;
  }

 private:
  static constexpr std::uint32_t all = 256;
  /// Sixteen cells of two bits.
  static constexpr std::uint64_t filter_bytes_of_entry = 4;

  struct entry {
    std::uint32_t hash;
    /// Among those of its rank.
    std::uint32_t row;
  };

  [[nodiscard]] std::uint64_t tokens() const {
    const auto size = [](const record& each) { return each->size; };
    return space_.ranks.sum(sides_[0].sum(team_, size) + sides_[1].sum(team_, size));
  }

  void drop_by(std::uint32_t sample, std::uint64_t all_tokens, std::uint64_t capacity, stage_progress progress) {
    constexpr std::uint64_t cached_entries = std::uint64_t{1} << 17;
    constexpr std::uint64_t most_streams = 1024;
    const std::uint64_t entries = all_tokens / space_.ranks.size() * sample / all;
    const std::uint64_t streams = std::min(most_streams, space_.for_buffers() / 8192) / space_.ranks.size();
    exchange hashes(
        space_, space_.ranks.reduced(std::min(entries / cached_entries, streams) + 1, communicator::reduction::min));
    for (std::size_t side = 0; side < 2; ++side) send(side, sample, hashes, entries, progress.part(self_ ? 0.8 : 0.4));
    hashes.deliver();

    std::array<std::vector<std::atomic<std::uint32_t>>, 2> unshared{
        std::vector<std::atomic<std::uint32_t>>(chosen_[0].size()),
        std::vector<std::atomic<std::uint32_t>>(chosen_[1].size())};
    exchange replies(space_, 2);
    exchange_writer out(replies, team_.size(), space_.ranks.size() > 1 ? sizeof(entry) * entries : 0);
    fixed_array<padded<buffer<std::uint8_t>>> filters(team_.size());
    team_.run(hashes.size(), [&](std::size_t bucket, std::size_t worker) {
      // Any number of threads gives the same filter, as shards require.
      const std::uint64_t most_bytes =
          capacity / (space_.limit.given() ? space_.limit.threads(SIZE_MAX) : team_.size()) / 2;
      find_unshared(hashes, bucket, filters[worker].value, most_bytes,
                    [&](std::uint64_t tag, std::span<const std::uint32_t> rows) {
                      if (tag / 2 != space_.ranks.rank()) return out.add(worker, tag / 2, tag % 2, bytes_of(rows));
                      add_up(rows, unshared[tag % 2]);
                    });
      progress.part(0.2).finish_one_of(hashes.size());
    });
    out.close();
    replies.deliver();

    for (std::size_t side = 0; side < 2; ++side) {
      spool::scratch scratch;
      for (const bucket_run& run : replies[side]) add_up(replies.read<std::uint32_t>(run, scratch), unshared[side]);
      dropped_ += sides_[side].sum(team_, [&](const record& each) {
        const std::size_t row = each.number - sides_[side].first;
        const std::uint32_t common = each->size - unshared[side][row];
        const bool kept = similarity_.accepts(common, side == 0 ? each->size : common, side == 0 ? common : each->size);
        chosen_[side][row] = kept ? 1 : 0;
        return kept ? 0U : 1U;
      });
    }
  }

  static void add_up(std::span<const std::uint32_t> rows, std::vector<std::atomic<std::uint32_t>>& counts) noexcept {
    for (std::size_t first = 0, last = 0; first < rows.size(); first = last) {
      while (last < rows.size() && rows[last] == rows[first]) ++last;
      counts[rows[first]].fetch_add(static_cast<std::uint32_t>(last - first), std::memory_order_relaxed);
    }
  }

  void send(std::size_t side, std::uint32_t sample, exchange& hashes, std::uint64_t entries,
            stage_progress progress) const {
    if (sides_[side].runs.empty()) return;
    const std::size_t ranks = space_.ranks.size();
    const std::size_t buckets = hashes.size();
    exchange_writer out(hashes, team_.size(), sizeof(entry) * entries, 2 * space_.ranks.rank() + side);
    fixed_array<padded<run_scanner>> scanners(team_.size());
    for (auto& [scanner] : scanners) scanner = run_scanner(shape_);
    const auto send_record = [&](const record& each, std::size_t worker) {
      run_scanner& scanner = scanners[worker].value;
      scanner.cut(each.content());
      const std::span<std::uint64_t> own = scanner.hashes();
      std::size_t count = 0;
      scanner.for_each_member(each.rest().data(), [&](std::size_t token) {
        own[count] = own[token];
        count += own[token] % all < sample ? 1U : 0U;
      });
      const auto row = static_cast<std::uint32_t>(each.number - sides_[side].first);
      for (const std::uint64_t hash : own.first(count)) {
        const auto low = static_cast<std::uint32_t>(hash);
        out.add(worker, pick_by_hash(low, ranks), pick_by_hash(low * static_cast<std::uint32_t>(ranks), buckets),
                bytes_of(entry{static_cast<std::uint32_t>(hash >> 32), row}));
      }
    };
    sides_[side].for_each(team_, send_record, &progress);
    out.close();
  }

  /// Calls `found(tag, rows)` for each run, with a row for each of its entries that no partner can have. A cell has a
  /// bit for each side, or in a self-join for "seen" and "seen again".
  template <std::invocable<std::uint64_t, std::span<const std::uint32_t>> Found>
  void find_unshared(const exchange& hashes, std::size_t bucket, buffer<std::uint8_t>& filter, std::uint64_t most_bytes,
                     const Found& found) const {
    const std::uint64_t entries = record_range{&hashes, hashes[bucket]}.bytes() / sizeof(entry);
    const std::size_t size = std::min({filter_bytes_of_entry * entries, most_bytes, std::uint64_t{1} << 30}) + 1;
    std::uint8_t* const cells = filter.make_room(size);
    std::fill_n(cells, size, 0);
    const auto shift_of = [](std::uint32_t hash) { return hash % 4 * 2; };
    spool::scratch scratch;
    for (const bucket_run& run : hashes[bucket]) {
      const unsigned own = 1U << run.tag % 2;
      const unsigned again = self_ ? 2 : 0;
      for (const entry& each : hashes.read<entry>(run, scratch)) {
        std::uint8_t& cell = cells[pick_by_hash(each.hash, size)];
        cell = static_cast<std::uint8_t>(cell | own << shift_of(each.hash) |
                                         (unsigned{cell} << 1 & again << shift_of(each.hash)));
      }
    }
    buffer<std::uint32_t> lacking;
    for (const bucket_run& run : hashes[bucket]) {
      const unsigned by_another = 2U >> run.tag % 2;
      std::uint32_t* const rows = lacking.make_room(run.size / sizeof(entry));
      std::size_t count = 0;
      for (const entry& each : hashes.read<entry>(run, scratch)) {
        rows[count] = each.row;
        count += (cells[pick_by_hash(each.hash, size)] >> shift_of(each.hash) & by_another) == 0 ? 1U : 0U;
      }
      if (count != 0) found(run.tag, {rows, count});
    }
  }

  std::array<record_range, 2> sides_;
  std::span<std::vector<std::uint8_t>, 2> chosen_;
  measure similarity_;
  bool self_;
  run_shape shape_;
  workspace& space_;
  thread_team& team_;
  std::uint64_t dropped_ = 0;
};

}  // namespace ssjoin::detail
