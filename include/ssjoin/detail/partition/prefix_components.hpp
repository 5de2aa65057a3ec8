// Finds, from hashes alone, groups of records outside of which none has a match. Each record posts the tokens of its
// prefix. Two records are a candidate pair if they share enough of those, and the groups are the connected components
// of such pairs. A collision can only add to what two records seem to share.
//
// The pairs of a long list of postings are not counted. Its token is taken to be shared with any other record, and all
// records that could match by such tokens alone are put in one group.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include <ssjoin/detail/basics/least_shared.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/exchange/components.hpp>
#include <ssjoin/detail/exchange/exchange_writer.hpp>
#include <ssjoin/detail/partition/token_order.hpp>

namespace ssjoin::detail {

/// The rows are this rank's of the first range's input, and then those of the second's.
struct record_groups {
  static constexpr std::uint64_t none = ~std::uint64_t{0};

  /// For each row. With `none`, it can match nothing.
  std::vector<std::uint64_t> labels;
  /// That of the records with many common tokens, which may be large.
  std::uint64_t common = none;

  [[nodiscard]] bool travels(std::uint64_t label) const noexcept { return label != none && label != common; }
};

class prefix_components {
 public:
  static constexpr std::uint64_t bytes_of_row = 13;

  /// Where a tiny set can match any other, nearly every record has a candidate.
  static bool pays(const measure& similarity, bool self) noexcept {
    return similarity.threshold().numerator != 0 && similarity.kind() != measure_kind::overlap_coefficient &&
           (!self || similarity.symmetric());
  }

  /// Collective, as is `find`. `rows` has how many this rank has of each range's input.
  prefix_components(const record_join& whole, std::array<std::size_t, 2> rows, const measure& similarity,
                    const run_shape& shape, std::uint64_t capacity, workspace& space, thread_team& team)
      : whole_(whole),
        first_rows_(rows[0]),
        similarity_(similarity),
        shape_(shape),
        capacity_(capacity / 2 / team.size()),
        space_(space),
        team_(team),
        owners_(space, rows[0] + rows[1]),
        bounds_(owners_.own()) {}

  record_groups find(stage_progress progress) && {
    const auto size = [](const record& each) { return each->size; };
    const std::uint64_t tokens = space_.ranks.sum(whole_.first.sum(team_, size) + whole_.second.sum(team_, size));
    const std::uint64_t entries = tokens / space_.ranks.size() * std::min(prefix_for(1024, 0) + 16, 1024U) / 1024;
    constexpr std::uint64_t cached_entries = std::uint64_t{1} << 15;
    const std::uint64_t streams = space_.for_buffers() / 8192 / space_.ranks.size();
    const std::size_t buckets =
        space_.ranks.reduced(std::min(entries / cached_entries, streams) + 1, communicator::reduction::min);

    exchange pairs(space_, buckets + 1);
    {
      exchange postings(space_, buckets);
      post(token_order(whole_, tokens, shape_, space_, team_), postings, entries, progress.part(0.6));
      count_pairs(postings, pairs, entries, progress.part(0.3));
    }
    return connect(pairs, progress.part(0.1));
  }

 private:
  struct posting {
    std::uint32_t hash;
    std::uint32_t row;
    std::uint16_t size_class;
    /// Where its record's prefix ends.
    std::uint8_t step;
    std::uint8_t side;
  };

  struct ranked_posting : posting {
    std::uint32_t rank;
  };

  /// It goes to the owner of the record whose prefix ends first.
  struct common_tokens {
    std::uint32_t row;
    std::uint32_t count;
    /// The other's number, and in the low bits the class of its size.
    std::uint64_t other;
  };
  static constexpr int class_bits = 12;
  static_assert(size_classes >> class_bits == 0);

  struct row_bound {
    std::uint32_t size = 0;
    /// Its tokens after the prefix, and those in long lists.
    std::uint32_t unposted = 0;
    std::uint32_t in_long_lists = 0;
  };

  [[nodiscard]] std::uint32_t least_for(std::uint32_t size, std::size_t side) const {
    return least_shared(similarity_, size, side == 0, side == 1 || whole_.self);
  }

  /// A longer prefix than the shortest makes a match share more than one of its tokens.
  static std::uint32_t extension(std::uint32_t size) noexcept { return size / 16; }

  [[nodiscard]] std::uint32_t prefix_for(std::uint32_t size, std::size_t side) const {
    return std::min(size - std::min(least_for(size, side), size) + 1 + extension(size), size);
  }

  void post(const token_order& order, exchange& postings, std::uint64_t entries, stage_progress progress) {
    struct scratch {
      run_scanner scanner;
      buffer<std::uint8_t> steps;
    };
    const std::size_t ranks = space_.ranks.size();
    const std::size_t buckets = postings.size();
    exchange_writer out(postings, team_.size(), sizeof(posting) * entries, space_.ranks.rank());
    fixed_array<padded<scratch>> all(team_.size());
    for (auto& [own] : all) own.scanner = run_scanner(shape_);
    for (std::uint8_t side = 0; side < 2; ++side) {
      const record_range& records = side == 0 ? whole_.first : whole_.second;
      const auto post_record = [&](const record& each, std::size_t worker) {
        const std::span<std::uint64_t> hashes = hashes_of(each, all[worker].value.scanner);
        std::uint8_t* const steps = all[worker].value.steps.make_room(hashes.size());
        std::array<std::uint32_t, token_order::steps> counts{};
        for (std::size_t at = 0; at < hashes.size(); ++at) ++counts[steps[at] = order.step_of(hashes[at])];
        std::size_t step = 0;
        for (std::uint32_t taken = counts[0], wanted = prefix_for(each->size, side); taken < wanted;)
          taken += counts[++step];
        // A later end says more of the same prefix.
        while (step + 1 < token_order::steps && counts[step + 1] == 0) ++step;
        std::uint32_t prefix = 0;
        for (std::size_t at = 0; at < hashes.size(); ++at) {
          hashes[prefix] = hashes[at];
          prefix += steps[at] <= step ? 1U : 0U;
        }
        const auto row = static_cast<std::uint32_t>(side * first_rows_ + (each.number - records.first));
        bounds_[row] = {each->size, each->size - prefix, 0};
        posting entry{0, row, static_cast<std::uint16_t>(class_of_size(each->size)), static_cast<std::uint8_t>(step),
                      side};
        const std::uint64_t key = hash_of(each.key());
        for (const std::uint64_t token : hashes.first(prefix)) {
          const std::uint64_t hash = mix(token + key);
          const auto place = static_cast<std::uint32_t>(hash >> 32);
          entry.hash = static_cast<std::uint32_t>(hash);
          out.add(worker, pick_by_hash(place, ranks), pick_by_hash(place * static_cast<std::uint32_t>(ranks), buckets),
                  bytes_of(entry));
        }
      };
      const stage_progress share = progress.part(whole_.self ? 1 : 0.5);
      records.for_each(team_, post_record, &share);
    }
    out.close();
    postings.deliver();
  }

  /// Calls `visit(entries)` with a bucket's entries, as `make(stored, tag)` gives them, sorted by `key`. A bucket that
  /// does not fit in memory takes several calls, between which no key is split.
  template <plain_data Stored, plain_data Entry, std::invocable<const Stored&, std::uint64_t> Make,
            std::invocable<const Entry&> Key, std::invocable<std::span<const Entry>> Visit>
  void sort_bucket(const exchange& source, std::size_t bucket, std::array<buffer<Entry>, 2>& memory, const Make& make,
                   const Key& key, const Visit& visit) const {
    const std::uint64_t count = record_range{&source, source[bucket]}.bytes() / sizeof(Stored);
    const std::size_t passes = 3 * count * sizeof(Entry) / capacity_ + 1;
    spool::scratch scratch;
    for (std::size_t pass = 0; pass < passes; ++pass) {
      const auto for_each = [&](const auto& take) {
        for (const bucket_run& run : source[bucket]) {
          for (const Stored& each : source.read<Stored>(run, scratch)) {
            const Entry entry = make(each, run.tag);
            if (passes == 1 || mix(key(entry)) % passes == pass) take(entry);
          }
        }
      };
      std::size_t size = passes == 1 ? count : 0;
      if (passes != 1) for_each([&](const Entry&) { ++size; });
      Entry* next = memory[0].make_room(size);
      for_each([&](const Entry& entry) { *next++ = entry; });
      radix_sort(std::span(memory[0].data(), size), memory[1], key);
      visit(std::span<const Entry>(memory[0].data(), size));
    }
  }

  /// Near copies share many lists, so each thread adds up the pairs that it has met lately.
  class pair_counter {
   public:
    void add(const ranked_posting& earlier, std::uint64_t other, std::size_t worker, exchange_writer& out,
             std::size_t buckets) {
      slot& own = slots_[mix(other + (std::uint64_t{earlier.row} << 32)) % slots_.size()];
      if (own.pair.other != other || own.pair.row != earlier.row || own.rank != earlier.rank) {
        send(own, worker, out, buckets);
        own = {{earlier.row, 0, other}, earlier.rank};
      }
      own.pair.count += own.pair.count != ~std::uint32_t{0} ? 1U : 0U;
    }

    void flush(std::size_t worker, exchange_writer& out, std::size_t buckets) const {
      for (const slot& each : slots_) send(each, worker, out, buckets);
    }

   private:
    struct slot {
      common_tokens pair;
      std::uint32_t rank;
    };

    static void send(const slot& own, std::size_t worker, exchange_writer& out, std::size_t buckets) {
      if (own.pair.count != 0) out.add(worker, own.rank, 1 + own.pair.row % buckets, bytes_of(own.pair));
    }

    std::array<slot, std::size_t{1} << 14> slots_{};
  };

  /// For each class of sizes on the left, those on the right that it can match.
  [[nodiscard]] std::vector<id_range> classes_in_reach() const {
    std::vector<id_range> reach;
    for (set_id own = 0; own < size_classes; ++own) {
      const auto reaches = [&](set_id other) {
        return within_reach(similarity_, size_range::of_class(own), size_range::of_class(other), whole_.self);
      };
      reach.push_back({first_failing({0, own}, [&](set_id other) { return !reaches(other); }),
                       first_failing({own, size_classes}, reaches)});
    }
    return reach;
  }

  /// Whether the two could match, and the prefix of `one` ends first.
  [[nodiscard]] bool counts_pair(const ranked_posting& one, const ranked_posting& other,
                                 std::span<const id_range> reach) const noexcept {
    return std::tie(one.step, one.rank, one.row) < std::tie(other.step, other.rank, other.row) &&
           (whole_.self || one.side != other.side) &&
           reach[(one.side == 0 ? one : other).size_class].contains((one.side == 0 ? other : one).size_class);
  }

  /// Bucket 0 of `pairs` gets a row for each posting in a long list.
  void count_pairs(const exchange& postings, exchange& pairs, std::uint64_t entries, stage_progress progress) const {
    const std::vector<id_range> reach = classes_in_reach();
    const std::size_t buckets = postings.size();
    exchange_writer out(pairs, team_.size(), sizeof(common_tokens) * entries);
    fixed_array<padded<pair_counter>> counters(team_.size());
    fixed_array<std::array<buffer<ranked_posting>, 2>> memory(team_.size());
    const auto count_list = [&](std::span<const ranked_posting> list, std::size_t worker) {
      for (const ranked_posting& one : list) {
        if (list.size() > space_.tuned.longest_counted_list) {
          out.add(worker, one.rank, 0, bytes_of(one.row));
          continue;
        }
        for (const ranked_posting& other : list) {
          if (!counts_pair(one, other, reach)) continue;
          counters[worker].value.add(one, (owners_.first_of(other.rank) + other.row) << class_bits | other.size_class,
                                     worker, out, buckets);
        }
      }
    };
    team_.run(buckets, [&](std::size_t bucket, std::size_t worker) {
      sort_bucket<posting>(
          postings, bucket, memory[worker],
          [](const posting& each, std::uint64_t rank) {
            return ranked_posting{each, static_cast<std::uint32_t>(rank)};
          },
          [](const ranked_posting& each) { return each.hash; },
          [&](std::span<const ranked_posting> all) {
            for (std::size_t first = 0, last = 0; first < all.size(); first = last) {
              for (++last; last < all.size() && all[last].hash == all[first].hash;) ++last;
              if (last - first > 1) count_list(all.subspan(first, last - first), worker);
            }
          });
      progress.finish_one_of(buckets);
    });
    for (std::size_t worker = 0; worker < team_.size(); ++worker) counters[worker].value.flush(worker, out, buckets);
    out.close();
    pairs.deliver();
  }

  /// The prefix that ends first has been compared whole, so its other tokens are sure misses.
  [[nodiscard]] bool is_candidate(const common_tokens& pair, std::uint64_t count) const noexcept {
    const row_bound& own = bounds_[pair.row];
    const std::uint32_t other_size = size_range::of_class(pair.other % (1U << class_bits)).least;
    const std::uint32_t needed = pair.row < first_rows_ ? similarity_.least_overlap(own.size, other_size)
                                                        : similarity_.least_overlap(other_size, own.size);
    return count + own.unposted + own.in_long_lists >= needed;
  }

  /// Two that match share more than the extension of the prefix that ends first, and neither has fewer tokens than the
  /// other must share.
  [[nodiscard]] bool may_match_by_long_lists(std::size_t row) const {
    const row_bound& own = bounds_[row];
    return own.in_long_lists != 0 && own.in_long_lists > extension(least_for(own.size, row < first_rows_ ? 0 : 1));
  }

  record_groups connect(const exchange& pairs, stage_progress progress) {
    pairs.for_each<std::uint32_t>(0, [&](std::uint32_t row) { ++bounds_[row].in_long_lists; });
    components<> groups(space_, owners_, team_);
    std::vector<bool> linked(owners_.own());
    exchange remote(space_, 1);
    exchange_writer marks(remote, 1, 0);
    std::mutex mutex;
    const auto link = [&](std::size_t row, std::uint64_t other) {
      const std::scoped_lock lock(mutex);
      groups.link(owners_.first() + row, other);
      linked[row] = true;
      marks.add(0, owners_.owner(other), 0, bytes_of(other));
    };
    fixed_array<std::array<buffer<common_tokens>, 2>> memory(team_.size());
    team_.run(pairs.size() - 1, [&](std::size_t bucket, std::size_t worker) {
      // Pairs with one key are mostly the same. If not, their sum only makes each of them a likelier candidate.
      const auto key = [](const common_tokens& each) {
        return static_cast<std::uint32_t>(mix(each.other + (std::uint64_t{each.row} << 32)));
      };
      const auto link_candidates = [&](std::span<const common_tokens> all) {
        for (std::size_t first = 0, last = 0; first < all.size(); first = last) {
          std::uint64_t count = 0;
          for (; last < all.size() && key(all[last]) == key(all[first]); ++last) count += all[last].count;
          for (std::size_t at = first; at < last; ++at) {
            const bool repeated = at != first && all[at].row == all[at - 1].row && all[at].other == all[at - 1].other;
            if (!repeated && is_candidate(all[at], count)) link(all[at].row, all[at].other >> class_bits);
          }
        }
      };
      sort_bucket<common_tokens>(
          pairs, bucket + 1, memory[worker], [](const common_tokens& each, std::uint64_t) { return each; }, key,
          link_candidates);
      progress.finish_one_of(pairs.size() - 1);
    });
    memory.clear();

    std::size_t row = 0;
    while (row < owners_.own() && !may_match_by_long_lists(row)) ++row;
    const std::uint64_t first_common = space_.ranks.reduced(
        row < owners_.own() ? owners_.first() + row : record_groups::none, communicator::reduction::min);
    for (; row < owners_.own(); ++row) {
      if (may_match_by_long_lists(row)) link(row, first_common);
    }
    bounds_ = std::vector<row_bound>();
    marks.close();
    remote.deliver();
    remote.for_each<std::uint64_t>(0, [&](std::uint64_t other) { linked[other - owners_.first()] = true; });

    record_groups found{std::move(groups).finish()};
    if (first_common != record_groups::none)
      found.common = owners_.ask({first_common}, [&](std::size_t own) { return found.labels[own]; }).front();
    for (row = 0; row < owners_.own(); ++row) found.labels[row] = linked[row] ? found.labels[row] : record_groups::none;
    return found;
  }

  record_join whole_;
  std::size_t first_rows_;
  measure similarity_;
  run_shape shape_;
  /// For each thread.
  std::uint64_t capacity_;
  workspace& space_;
  thread_team& team_;
  row_owners owners_;
  std::vector<row_bound> bounds_;
};

}  // namespace ssjoin::detail
