// Each record posts the hashes of the tokens in its prefix. Rows count from 0 on each rank, through both inputs.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

#include <ssjoin/detail/basics/least_shared.hpp>
#include <ssjoin/detail/basics/progress_meter.hpp>
#include <ssjoin/detail/partition/token_order.hpp>

namespace ssjoin::detail {

/// What a list of postings knows of a record. Members are in the order in which their prefixes end.
struct list_member {
  static constexpr int number_bits = 44;
  static constexpr int class_bits = 11;
  static_assert(size_classes < first_bits(class_bits));

  std::uint64_t bits = 0;

  /// `step` is where its prefix ends, and `number` counts the rows of all ranks from 0.
  static list_member of(std::uint64_t step, std::uint64_t number, std::uint64_t side, std::uint32_t weight) noexcept {
    return {((step << number_bits | number) << 1 | side) << class_bits | class_of_size(weight)};
  }
  static constexpr list_member none() noexcept { return {~std::uint64_t{0}}; }

  [[nodiscard]] list_member at_step(std::uint64_t step) const noexcept {
    return {step << 56 | (bits & first_bits(56))};
  }
  /// For one that stands for a long list. It takes a class of sizes that no record has.
  [[nodiscard]] list_member as_long_list() const noexcept { return {bits | first_bits(class_bits)}; }
  [[nodiscard]] bool is_long_list() const noexcept { return size_class() == first_bits(class_bits); }

  [[nodiscard]] std::uint64_t number() const noexcept { return bits >> (class_bits + 1) & first_bits(number_bits); }
  [[nodiscard]] std::size_t side() const noexcept { return bits >> class_bits & 1; }
  [[nodiscard]] std::uint32_t size_class() const noexcept {
    return static_cast<std::uint32_t>(bits & first_bits(class_bits));
  }

  bool operator==(const list_member&) const = default;
  bool operator<(const list_member& other) const noexcept { return bits < other.bits; }
};

/// In halves, as aligning it would make its entries a third larger.
using packed_member = std::array<std::uint32_t, 2>;

struct listed_posting {
  std::uint32_t hash;
  packed_member packed;

  [[nodiscard]] std::uint32_t key() const noexcept { return hash; }
  [[nodiscard]] list_member member() const noexcept { return std::bit_cast<list_member>(packed); }
};

/// As it is stored, in ten bytes: postings take most of a corpus's memory. The tag of its run is its rank's first
/// number.
struct [[gnu::packed]] stored_posting {
  static constexpr int hash_bits = 28;

  /// A member whose number is its row, with the high bits of the hash in the bits that this leaves free.
  std::uint64_t member_and_hash;
  std::uint16_t low_hash;

  static stored_posting of(list_member by_row, std::uint32_t hash) noexcept {
    return {by_row.bits | (std::uint64_t{hash} << (hash_place - 16) & high_hash), static_cast<std::uint16_t>(hash)};
  }
  [[nodiscard]] std::uint32_t hash() const noexcept {
    return static_cast<std::uint32_t>((member_and_hash & high_hash) >> (hash_place - 16)) | low_hash;
  }
  [[nodiscard]] listed_posting listed(std::uint64_t first_number) const noexcept {
    return {hash(),
            std::bit_cast<packed_member>((member_and_hash & ~high_hash) + list_member::of(0, first_number, 0, 0).bits)};
  }

 private:
  static constexpr int hash_place = 32 + 1 + list_member::class_bits;
  static constexpr std::uint64_t high_hash = first_bits(hash_bits - 16) << hash_place;
};

/// What bounds a record's overlap with another, beside the postings that they share. Without weights, a token weighs 1.
struct prefix_bound {
  std::uint32_t row = 0;
  std::uint32_t weight = 0;
  /// That of its tokens after the prefix, and of the heaviest one.
  std::uint32_t unposted = 0;
  std::uint32_t heaviest = 0;
};

/// How long the prefixes of one join are.
struct prefix_rule {
  measure similarity;
  bool self;
  bool weighted;

  /// A longer prefix than the shortest makes a match share more than one of its tokens.
  [[nodiscard]] std::uint32_t extension(std::uint32_t weight) const noexcept {
    using namespace cost::parts;
    const std::uint32_t most = weight / extension_factor;
    return weighted ? most : std::min(most, weight / long_extension_factor + extension_tokens);
  }

  [[nodiscard]] std::uint32_t least_for(std::uint32_t weight, std::size_t side) const {
    return least_shared(similarity, weight, side == 0, side == 1 || self);
  }
  [[nodiscard]] std::uint32_t prefix_for(std::uint32_t weight, std::size_t side) const {
    return std::min(weight - std::min(least_for(weight, side), weight) + 1 + extension(weight), weight);
  }
};

/// Finds prefixes, rounded up to a whole step of the order. Each thread has its own.
class prefix_finder {
 public:
  prefix_finder() = default;
  explicit prefix_finder(const record_store& store) : hasher_(store) {}

  struct prefix {
    /// Valid until the next call.
    std::span<const std::uint64_t> hashes;
    std::uint8_t step;
    prefix_bound bound;
  };

  prefix operator()(const record& each, std::size_t side, const prefix_rule& rule, const token_order& order) {
    const std::span<std::uint64_t> hashes = hasher_(each);
    const std::span<const std::uint32_t> weights = hasher_.weights;
    std::uint8_t* const steps = steps_.make_room(hashes.size());
    order.find_steps(hashes, steps);
    std::array<std::uint32_t, token_order::steps> step_weights{};
    for (std::size_t at = 0; at < weights.size(); ++at) step_weights[steps[at]] += weights[at];
    for (std::size_t at = weights.size(); at < hashes.size(); ++at) ++step_weights[steps[at]];
    // Tokens that no other record has come before all steps.
    std::uint32_t taken = each->weight - each->shareable;
    const std::uint32_t weight = weights.empty() ? taken + static_cast<std::uint32_t>(hashes.size()) : each->weight;
    const std::uint32_t wanted = rule.prefix_for(weight, side);
    std::size_t end = 0;
    // A later end says more of the same prefix.
    while (end < token_order::steps && (taken < wanted || step_weights[end] == 0)) taken += step_weights[end++];
    std::size_t size = 0;
    for (std::size_t at = 0; at < hashes.size(); ++at) {
      hashes[size] = hashes[at];
      size += steps[at] < end ? 1U : 0U;
    }
    return {hashes.first(size),
            static_cast<std::uint8_t>(end - 1),
            {0, weight, weight - taken, weights.empty() ? 1 : std::ranges::max(weights)}};
  }

 private:
  token_hasher hasher_;
  buffer<std::uint8_t> steps_;
};

/// Its constructor and `post` are collective.
class prefix_postings {
 public:
  /// `owners` has the rows of both inputs, of which this rank has `first_rows` of the first.
  prefix_postings(const record_store& store, const record_join& whole, const row_owners& owners, std::size_t first_rows,
                  const prefix_rule& rule, std::uint64_t capacity, thread_team& team)
      : store_(store),
        whole_(whole),
        first_rows_(first_rows),
        first_number_(owners.first() - owners.first_of(0)),
        rule_(rule),
        capacity_(capacity),
        team_(team),
        space_(store.records->space()),
        tokens_(space_.ranks.sum(whole.first.sum(team, size_of) + whole.second.sum(team, size_of))),
        expected(tokens_ / space_.ranks.size() * std::min(rule.prefix_for(1024, 0) + 32, 1024U) / 1024),
        buckets(buckets_for(expected, owners.own())),
        rows_in_bucket(space_.ranks.reduced(owners.own(), communicator::reduction::max) / buckets + 1),
        buffer_bytes(std::min(capacity / 4, space_.ranks.size() * buckets * team.size() * usual_run_bytes)),
        lists(space_, buckets, run_list::stored, spools),
        bounds(space_, buckets, run_list::stored) {}

  /// Any headers that stand alone go to `measured`, by side, with their true sizes.
  void post(exchange& measured, stage_progress progress) {
    const token_order order(store_, whole_, tokens_, capacity_, team_);
    const std::size_t streams = space_.ranks.size() * buckets;
    exchange_writer out(lists, team_.size(), sizeof(stored_posting) * expected, first_number_, buffer_bytes);
    exchange_writer bounds_out(bounds, team_.size(), std::min(expected, space_.for_buffers() / 4));
    fixed_array<padded<spool::scratch>> scratch(team_.size());
    fixed_array<padded<prefix_finder>> finders(team_.size());
    for (auto& [finder] : finders) finder = prefix_finder(store_);
    for (std::uint8_t side = 0; side < 2; ++side) {
      const record_range& records = whole_.side(side);
      out.run(team_, records.runs.size(), sizeof(stored_posting) * expected, [&](std::size_t at, std::size_t worker) {
        const bucket_run& run = records.runs[at];
        std::string headers;
        records.for_each_in(run, scratch[worker].value, record_range::every, [&](const record& each) {
          auto [hashes, step, bound] = finders[worker].value(each, side, rule_, order);
          bound.row = static_cast<std::uint32_t>(side * first_rows_ + (each.number - records.first));
          bounds_out.add(worker, space_.ranks.rank(), bound.row / rows_in_bucket, bytes_of(bound));
          const list_member member = list_member::of(step, bound.row, side, bound.weight);
          for (const std::uint64_t key = hash_of(each.key()); const std::uint64_t token : hashes) {
            const std::uint64_t hash = mix(token + key);
            out.add_entry(worker, pick_by_hash(static_cast<std::uint32_t>(hash >> 32), streams),
                          stored_posting::of(member, static_cast<std::uint32_t>(hash)));
          }
          if (!*records.reader) return;
          record_header head = *each.head;
          head.number = each.number - run.tag;
          head.bytes = sizeof head;
          head.size = head.weight = head.shareable = bound.weight;
          headers += bytes_of(head);
        });
        measured.append(space_.ranks.rank(), side, headers, run.tag);
        progress.finish_one_of(whole_.first.runs.size() + whole_.second.runs.size());
      });
      std::ranges::sort(measured[side], {}, &bucket_run::tag);
    }
    bounds_out.close();
    out.close();
    lists.deliver();
  }

 private:
  static constexpr std::uint64_t usual_run_bytes = std::uint64_t{1} << 14;

  /// As many as stay in the cache, if the buffers allow. The bounds of one bucket's rows must fit in memory. It must
  /// not depend on the threads, or shards would differ in their collisions.
  [[nodiscard]] std::size_t buckets_for(std::uint64_t postings, std::uint64_t rows) const {
    constexpr std::uint64_t cached_entries = std::uint64_t{1} << 17;
    constexpr std::uint64_t most_streams = 4096;

    const std::uint64_t quick = std::min(
        postings / cached_entries, std::min(capacity_ / 4 / (2 * usual_run_bytes), most_streams) / space_.ranks.size());

    return space_.ranks.reduced(std::max(quick, 2 * rows / cached_entries) + 1, communicator::reduction::max);
  }

  static std::uint32_t size_of(const record& each) noexcept { return each->size; }

  const record_store& store_;
  record_join whole_;
  std::size_t first_rows_;
  std::uint64_t first_number_;
  prefix_rule rule_;
  std::uint64_t capacity_;
  thread_team& team_;
  workspace& space_;
  std::uint64_t tokens_;

 public:
  /// With several, the memory of the buckets that have been read serves the next stage.
  static constexpr std::size_t spools = 8;
  /// About how many each rank has.
  const std::uint64_t expected;
  const std::size_t buckets;
  const std::size_t rows_in_bucket;
  /// What a writer to so many buckets may take.
  const std::uint64_t buffer_bytes;
  /// The postings by their hashes.
  exchange lists;
  /// This rank's, by their rows.
  exchange bounds;
};

}  // namespace ssjoin::detail
