// The Partitioner by blocks of sizes, for records that do not fit in memory at once. Sets match only within a window
// of sizes, so two blocks are loaded together only as far as their sizes are in reach.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/detail/records/loaded_records.hpp>
#include <ssjoin/detail/records/record.hpp>
#include <ssjoin/detail/records/size_classes.hpp>
#include <string>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// The memory that records take while they are numbered, prepared and joined.
struct footprint {
  /// For one part.
  std::uint64_t capacity;
  std::uint64_t token_bytes;
  std::uint64_t row_bytes;

  std::uint64_t operator()(const record& each) const noexcept {
    // Numbering takes two and a half bits for each byte.
    return std::max(each.whole_bytes() * 21 / 16 + each->size * token_bytes + row_bytes,
                    each.whole_bytes() * (capacity / loaded_records::most_bytes + 1));
  }
};

/// Records that fit in memory together. Each of `first` is joined with each of `second`.
struct block_pair {
  record_choice first;
  record_choice second;
  bool within_first;
  /// Their footprint, or more.
  std::uint64_t bytes;
};

class size_blocks {
 public:
  /// The ranges must outlive it.
  size_blocks(const record_join& whole, const measure& similarity, const footprint& bytes_of, workspace& space,
              thread_team& team)
      : whole_(whole), similarity_(similarity), bytes_of_(bytes_of), blocks_(space, 0), team_(team) {
    const auto class_of = [](const record& each) { return class_of_size(each->weight); };
    const std::vector<std::uint64_t> first = whole.first.sums(team, size_classes, class_of, bytes_of);
    const std::vector<std::uint64_t> second = whole.second.sums(team, size_classes, class_of, bytes_of);
    const std::uint64_t first_bytes = std::accumulate(first.begin(), first.end(), std::uint64_t{0});
    const std::uint64_t second_bytes = std::accumulate(second.begin(), second.end(), std::uint64_t{0});
    const std::uint64_t capacity = bytes_of.capacity;
    if (first_bytes == 0 || (second_bytes == 0 && !whole.within_first)) return;
    if (first_bytes + second_bytes <= capacity) {
      pairs.push_back({{{whole.first}}, {{whole.second}}, whole.within_first, first_bytes + second_bytes});
      return;
    }
    // A side that fits in half leaves the rest to the other.
    const std::uint64_t most_first =
        whole.within_first ? capacity / 2
                           : std::max(std::min(first_bytes, capacity / 2), capacity - std::min(second_bytes, capacity));
    std::vector<block> all = cut(whole.first, first, most_first);
    const std::size_t first_blocks = all.size();
    for (const block& each : cut(whole.second, second, capacity - most_first)) all.push_back(each);
    for (std::size_t at = 0; at < first_blocks; ++at)
      pair_with(all[at], std::span(all).subspan(whole.within_first ? at + 1 : first_blocks));
  }

  [[nodiscard]] bool is_cut() const noexcept { return blocks_.size() != 0; }

  /// They hold every matching pair once, and refer to this.
  std::vector<block_pair> pairs;

 private:
  struct block {
    std::size_t bucket = 0;
    std::uint64_t bytes = 0;
    size_range sizes{};
    const record_reader* reader = nullptr;
  };

  [[nodiscard]] record_range range_of(const block& own) const { return {&blocks_, blocks_[own.bucket], own.reader}; }

  /// Neighbouring classes of sizes that fit in one block make a band. A class that does not is a band of several.
  static std::vector<std::size_t> bands_of(std::span<const std::uint64_t> class_bytes, std::uint64_t most) {
    std::vector<std::size_t> band_of_class;
    std::size_t band = 0;
    for (std::uint64_t in_band = 0; const std::uint64_t bytes : class_bytes) {
      if (bytes != 0 && in_band != 0 && in_band + bytes > most) {
        ++band;
        in_band = 0;
      }
      in_band += bytes;
      band_of_class.push_back(band);
    }
    return band_of_class;
  }

  /// On one thread, so that the blocks depend on the records alone, as shards require.
  std::vector<block> cut(const record_range& records, std::span<const std::uint64_t> class_bytes, std::uint64_t most) {
    struct open_block {
      block own;
      std::string waiting;
    };
    const std::vector<std::size_t> band_of_class = bands_of(class_bytes, most);
    std::vector<open_block> bands(band_of_class.back() + 1);
    const std::size_t run_bytes =
        std::min<std::size_t>(blocks_.space().for_buffers() / bands.size(), record_run::usual_bytes);
    std::vector<block> full;
    const auto flush = [&](open_block& band) {
      blocks_.append(blocks_.space().ranks.rank(), band.own.bucket, band.waiting);
      band.waiting.clear();
      if (band.waiting.capacity() > 2 * run_bytes) band.waiting.shrink_to_fit();
    };
    const auto close = [&](open_block& band) {
      if (band.own.bytes == 0) return;
      flush(band);
      full.push_back(std::exchange(band.own, {}));
    };
    const auto add = [&](const record& each) {
      if (bytes_of_(each) > most) refuse(each);
      open_block& band = bands[band_of_class[class_of_size(each->weight)]];
      if (band.own.bytes + bytes_of_(each) > most) close(band);
      if (band.own.bytes == 0) band.own = {.bucket = blocks_.add_bucket(), .reader = records.reader};
      band.own.bytes += bytes_of_(each);
      band.own.sizes.add(each.sizes());
      if (band.waiting.size() + each->bytes > run_bytes) flush(band);
      band.waiting.append(bytes_of(each.numbered_header())).append(each.body());
    };
    spool::scratch scratch;
    for (const bucket_run& run : records.runs) {
      team_.poll();
      records.for_each_header_in(run, scratch, add);
    }
    for (open_block& band : bands) close(band);
    std::stable_sort(full.begin(), full.end(),
                     [](const block& a, const block& b) { return a.sizes.least < b.sizes.least; });
    return full;
  }

  [[noreturn]] void refuse(const record& each) const {
    throw too_little_memory("record " + std::to_string(each.number + 1) + " with its " + std::to_string(each->size) +
                            " tokens is too large for " + blocks_.space().limit.spelled());
  }

  [[nodiscard]] bool in_reach(size_range first, size_range second) const noexcept {
    return within_reach(similarity_, first, second, whole_.self);
  }

  /// Loads a block with as many at a time of the others in its reach as fit.
  void pair_with(const block& own, std::span<const block> others) {
    const block_pair alone{{{range_of(own)}}, {}, whole_.within_first, own.bytes};
    block_pair next = alone;
    next.second.wanted = [this, own](size_range other) { return in_reach(own.sizes, other); };
    size_range partners;
    const auto close = [&] {
      if (!next.within_first) next.first.wanted = [this, partners](size_range one) { return in_reach(one, partners); };
      if (next.within_first || !next.second.ranges.empty()) pairs.push_back(next);
      next.second.ranges.clear();
      next.within_first = false;
      next.bytes = own.bytes;
      partners = {};
    };
    for (const block& other : others) {
      if (!in_reach(own.sizes, other.sizes)) continue;
      if (next.bytes + other.bytes > bytes_of_.capacity) close();
      next.second.ranges.push_back(range_of(other));
      next.bytes += other.bytes;
      partners.add(other.sizes);
    }
    close();
  }

  record_join whole_;
  measure similarity_;
  footprint bytes_of_;
  exchange blocks_;
  thread_team& team_;
};

}  // namespace ssjoin::detail
