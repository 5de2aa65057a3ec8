// The partitions scan: only the sets that agree on a part of the vocabulary are tested, by their parity signatures. Its
// cost grows with the sets and not with their pairs, as long as few agree by chance.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/filter/list_tools.hpp>
#include <ssjoin/detail/filter/signature/plan.hpp>
#include <ssjoin/detail/filter/signature/vocabulary_parts.hpp>
#include <ssjoin/detail/filter/signature/whole_signatures.hpp>
#include <ssjoin/sink.hpp>
#include <utility>

namespace ssjoin::detail {

class partition_scan {
 public:
  partition_scan(const pass& pairs, const signature_plan& plan, const kernel_table& kernels, filter_context& context)
      : pairs_(pairs),
        plan_(plan),
        kernels_(kernels),
        context_(context),
        bound_(pairs),
        scratch_(context.team().size()) {}

  void run(std::span<const band> bands) {
    // Fresh memory is dear, so all ranges use the same.
    std::size_t keys = 0;
    std::size_t records = 0;
    for (const band& own : bands) {
      for (std::size_t first = own.first_segment; first < own.last_segment; first = range_.last_segment) {
        begin_range(first, own);
        keys = std::max(keys, count() * range_.parts);
        records = std::max(records, count() * (words_ + 1));
      }
    }
    keys_ = buffer<std::uint32_t>(keys);
    records_ = buffer<std::uint32_t>(records);
    for (const band& own : bands) scan(own);
  }

 private:
  [[gnu::noinline]] void begin_range(std::size_t first_segment, const band& own) {
    words_ = own.signature_words;
    range_ = parted_range::first_of(pairs_, plan_.segments, first_segment, own.last_segment);
    probes_ = range_.probes(plan_.segments);
    const id_range partners = range_.partners(plan_.segments);
    lanes_ = pairs_.self() ? id_range{probes_.last, partners.last} : partners;
  }

  void scan(const band& own) {
    const double sets = parted_range{own.first_segment, own.last_segment}.probes(plan_.segments).size();
    for (std::size_t first = own.first_segment; first < own.last_segment; first = range_.last_segment) {
      begin_range(first, own);
      describe_sets();
      // With few parts, several threads take each, and share out its keys.
      const std::size_t shares =
          divide_up(2 * context_.team().size() - 2, range_.parts) + (context_.team().size() == 1 ? 1 : 0);
      const auto scan_part = [&](std::size_t task, sink& out) {
        scratch& memory = scratch_[out.worker()].value;
        const auto part = static_cast<std::uint32_t>(task / shares);
        test_groups(shared_keys(part, task % shares, shares, memory), part, memory, out);
      };
      context_.produce(range_.parts * shares, scan_part, plan_.share_of({&own, 1}) * probes_.size() / sets);
    }
  }

  /// `place` counts through the probes and then the other partners.
  struct entry {
    std::uint32_t key;
    std::uint32_t place;
  };

  struct scratch {
    buffer<std::uint64_t> seen;
    buffer<entry> entries;
    buffer<entry> spare;
    lane_fields lanes;
    buffer<parity_probe> probes;
    buffer<std::uint32_t> probe_words;
    buffer<parity_hit> hits;
  };

  [[nodiscard]] std::size_t count() const noexcept { return std::size_t{probes_.size()} + lanes_.size(); }
  [[nodiscard]] set_id id_at(std::size_t place) const noexcept {
    return static_cast<set_id>(place < probes_.size() ? probes_.first + place
                                                      : lanes_.first + (place - probes_.size()));
  }
  /// A set's signature, and then its size.
  [[nodiscard]] const std::uint32_t* record_at(std::size_t place) const noexcept {
    return &records_[place * (words_ + 1)];
  }

  [[nodiscard]] const segment& segment_of(set_id probe) const noexcept {
    const segment* own = &plan_.segments[range_.first_segment];
    while (!own->ids.contains(probe)) ++own;
    return *own;
  }

  void describe_sets() {
    const vocabulary_parts parts(range_.parts, kernels_);
    const std::size_t sets = count();
    std::uint32_t* const keys = keys_.data();
    std::uint32_t* const records = records_.data();
    for_pieces(context_.team(), sets, sets * pairs_.sets().size_of(probes_.first) / 4,
               [&](std::size_t first, std::size_t last, std::size_t) {
                 vocabulary_parts::keys own;
                 std::uint32_t size = 0;
                 std::uint32_t needed = 0;
                 for (std::size_t place = first; place < last; ++place) {
                   const set_id id = id_at(place);
                   const std::span<const token_id> tokens = pairs_.sets()[id];
                   const bool probes = place < probes_.size() && pairs_.owns(id);
                   if (probes && std::exchange(size, pairs_.sets().size_of(id)) != tokens.size())
                     needed = parts_needed(pairs_, bound_, segment_of(id));
                   const std::uint64_t narrow = parts.write_keys(tokens, probes ? needed : 0, own);
                   for (std::uint32_t part = 0; part < parts.count(); ++part) keys[part * sets + place] = own[part];
                   sign(tokens, narrow, records + place * (words_ + 1));
                 }
               });
  }

  void sign(std::span<const token_id> tokens, std::uint64_t narrow, std::uint32_t* record) const noexcept {
    record[words_] = static_cast<std::uint32_t>(tokens.size());
    if (words_ != suffix_words) {
      std::fill_n(record, words_, 0);
      return flip_bits(tokens, {record, words_});
    }
    record[0] = static_cast<std::uint32_t>(narrow);
    record[1] = static_cast<std::uint32_t>(narrow >> 32);
  }

  /// The sets whose key in this part may be a probe's and another set's too, by key and then by place. A table with two
  /// bits for each hash drops most of the others.
  std::span<const entry> shared_keys(std::uint32_t part, std::size_t share, std::size_t shares, scratch& memory) const {
    const std::span<const std::uint32_t> keys(&keys_[part * count()], count());
    const int bits = std::clamp(static_cast<int>(std::bit_width(probes_.size())) + 3, 5, 31);
    std::uint64_t* const seen = memory.seen.make_room(std::size_t{1} << (bits - 5));
    std::fill_n(seen, std::size_t{1} << (bits - 5), 0);
    const auto slot_of = [bits](std::uint32_t key) { return (key | 1) * 0x85EB'CA6BU >> (32 - bits); };
    for (const std::uint32_t key : keys) {
      const std::uint32_t slot = slot_of(key);
      std::uint64_t& word = seen[slot / 32];
      const std::uint64_t once = std::uint64_t{1} << slot % 32 * 2;
      word |= (word & once) << 1 | ((key & vocabulary_parts::probing) != 0 ? once : 0);
    }
    entry* const entries = memory.entries.make_room(keys.size() + 1);
    std::size_t kept = 0;
    for (std::size_t place = 0; place < keys.size(); ++place) {
      const std::uint32_t slot = slot_of(keys[place]);
      entries[kept] = {keys[place], static_cast<std::uint32_t>(place)};
      kept += seen[slot / 32] >> (slot % 32 * 2 + 1) &
              static_cast<std::uint64_t>(std::uint64_t{slot} * shares >> bits == share);
    }
    radix_sort(std::span(entries, kept), memory.spare, [](const entry& each) { return each.key >> 1; });
    return {entries, kept};
  }

  /// Takes whole groups of equal keys, a cacheful at a time.
  void test_groups(std::span<const entry> entries, std::uint32_t part, scratch& memory, sink& out) const {
    constexpr std::size_t batch = 1024;
    while (!entries.empty()) {
      std::size_t size = std::min(batch, entries.size());
      while (size < entries.size() && (entries[size].key ^ entries[size - 1].key) <= 1) ++size;
      test_batch(entries.first(size), part, memory, out);
      entries = entries.subspan(size);
    }
  }

  void test_batch(std::span<const entry> entries, std::uint32_t part, scratch& memory, sink& out) const {
    constexpr std::size_t ahead = 16;
    memory.lanes.resize(words_ + 2, entries.size());
    std::uint32_t* const lanes = memory.lanes[0];
    const std::size_t stride = memory.lanes.stride();
    parity_probe* const probes = memory.probes.make_room(entries.size());
    std::uint32_t* const probe_words = memory.probe_words.make_room(entries.size() * (words_ + 1));
    std::size_t probe_count = 0;
    // Backwards, so that each probe knows where its group ends, and with two inputs where the other's sets begin.
    auto last_lane = static_cast<std::uint32_t>(entries.size());
    std::uint32_t first_lane = last_lane;
    for (auto at = last_lane; at-- != 0;) {
      prefetch(record_at(entries[at - std::min<std::size_t>(at, ahead)].place));
      if (at + 1 < entries.size() && (entries[at].key ^ entries[at + 1].key) > 1) first_lane = last_lane = at + 1;
      const std::uint32_t* const record = record_at(entries[at].place);
      const std::int32_t size = bound_.to_fixed(record[words_]);
      for (std::size_t word = 0; word < words_; ++word)
        probe_words[probe_count * (words_ + 1) + word] = lanes[word * stride + at] = record[word];
      probe_words[probe_count * (words_ + 1) + words_] = lanes[words_ * stride + at] = static_cast<std::uint32_t>(size);
      lanes[(words_ + 1) * stride + at] = static_cast<std::uint32_t>(bound_.of_longer(record[words_]));
      const std::int32_t need = bound_.of_shorter(record[words_]);
      probes[probe_count] = {{record[0], record[1]}, need, size, first_lane, last_lane, id_at(entries[at].place), 0, 0};
      probe_count += entries[at].key & static_cast<std::uint32_t>(first_lane != last_lane);
      if (pairs_.self() || entries[at].place >= probes_.size()) first_lane = at;
    }
    const std::int32_t* const sizes = memory.lanes.fixed_point(words_);
    const parity_job job{{lanes, stride, words_, sizes + stride, sizes, sizes, bound_.fraction_bits()},
                         {probes, probe_count},
                         words_ != suffix_words ? probe_words : nullptr};
    for_each_passing(job, entries.size(), memory.hits, kernels_, out, [&](const parity_probe& probe, std::size_t lane) {
      pass_on(probe.id, id_at(entries[lane].place), part, out);
    });
  }

  void pass_on(set_id probe, set_id lane, std::uint32_t part, sink& out) const {
    const collection& sets = pairs_.sets();
    const segment& own = segment_of(probe);
    if (!own.partners.contains(lane)) return;
    // Most that get here by chance end after a few tokens.
    const std::uint32_t least = pairs_.least_overlap(own.size, sets.size_of(lane));
    if (kernels_.overlap(sets[probe], sets[lane], least, least) < least) return;
    const vocabulary_parts parts(range_.parts, kernels_);
    vocabulary_parts::keys shorter;
    vocabulary_parts::keys longer;
    parts.write_keys(sets[probe], parts_needed(pairs_, bound_, own), shorter);
    parts.write_keys(sets[lane], 0, longer);
    if (parts.first_agreeing(shorter, longer) == part) out.candidate(probe, lane);
  }

  const pass& pairs_;
  const signature_plan& plan_;
  const kernel_table& kernels_;
  filter_context& context_;
  overlap_bound bound_;
  fixed_array<padded<scratch>> scratch_;

  parted_range range_{};
  std::size_t words_ = 0;
  id_range probes_;
  /// The partners that are not among the probes.
  id_range lanes_;
  /// Part by part.
  buffer<std::uint32_t> keys_;
  buffer<std::uint32_t> records_;
};

}  // namespace ssjoin::detail
