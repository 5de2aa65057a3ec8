// The two scans over prefix lists. A pair belongs to the list of its first common token, so lists are independent:
// any thread may take any, with the kernel that suits its length, and no step has to remove duplicates.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/filter/list_tools.hpp>
#include <ssjoin/detail/filter/signature/list_column_scanner.hpp>
#include <ssjoin/detail/filter/signature/list_context.hpp>
#include <ssjoin/detail/filter/signature/postings.hpp>
#include <ssjoin/detail/filter/signature/sorted_lists.hpp>
#include <ssjoin/sink.hpp>
#include <utility>

namespace ssjoin::detail {

/// Sorts one partition at a time into lists, and scans them. Each thread has one.
class list_scanner {
 public:
  explicit list_scanner(const list_context& shared)
      : shared_(shared), checks_(shared.kernels), columns_(shared, checks_) {
    for (const band& each : shared.plan.bands) {
      if (each.scan == filter::scan::list_columns && each.least_column_probes == 0) least_long_list_ = 1;
    }
  }

  void scan(const partitioned_postings& postings, partition_task task, sink& out) {
    lists_.sort(postings, task.partition, shared_.segments, shared_.bound, least_long_list_);
    const auto share_of = [&](std::size_t first, std::size_t last) {
      const std::size_t skipped = cut(last - first, task.part, task.parts);
      return lists_.probes().subspan(first + skipped, cut(last - first, task.part + 1, task.parts) - skipped);
    };
    std::size_t done = 0;
    for (const id_range places : lists_.long_lists()) {
      scan_suffixes(share_of(std::exchange(done, places.last), places.first), out);
      scan_long_list(share_of(places.first, places.last), places.size(), out);
    }
    scan_suffixes(share_of(done, lists_.probes().size()), out);
    checks_.flush(out);
  }

 private:
  struct kernel_choice {
    std::uint32_t columns;
    std::uint32_t signature_words;
    friend bool operator==(const kernel_choice&, const kernel_choice&) = default;
  };

  /// Scans probes of one list, which has `list_probes` in all. Neighbouring bands that agree on a kernel go together.
  void scan_long_list(std::span<const parity_probe> probes, std::size_t list_probes, sink& out) {
    const auto choose = [&](const parity_probe& probe) {
      const band& own = shared_.plan.band_of(probe.segment);
      const bool by_columns = own.scan == filter::scan::list_columns && list_probes >= own.least_column_probes;
      return by_columns ? kernel_choice{own.columns, 0} : kernel_choice{0, own.signature_words};
    };
    while (!probes.empty()) {
      const kernel_choice choice = choose(probes.front());
      auto end = probes.begin();
      while (end != probes.end() && choose(*end) == choice) {
        const std::size_t band_end = shared_.plan.band_of(end->segment).last_segment;
        end =
            std::partition_point(end, probes.end(), [&](const parity_probe& each) { return each.segment < band_end; });
      }
      scan_with(choice, {probes.begin(), end}, out);
      probes = {end, probes.end()};
    }
  }

  void scan_with(kernel_choice choice, std::span<const parity_probe> probes, sink& out) {
    if (choice.signature_words == suffix_words) return scan_suffixes(probes, out);
    const set_id beyond = shared_.segments[probes.back().segment].partners.last;
    const std::uint32_t last_lane = first_failing({probes.front().first_lane, probes.front().last_lane},
                                                  [&](std::uint32_t lane) { return lists_.id(lane) < beyond; });
    if (last_lane == probes.front().first_lane) return;
    if (choice.columns != 0) return columns_.scan(lists_, probes, last_lane, choice.columns, out);
    scan_whole(probes, last_lane, choice.signature_words, out);
  }

  /// Tests probes of any number of lists by the suffix signatures that came with them.
  void scan_suffixes(std::span<const parity_probe> probes, sink& out) {
    test({lists_.suffix_lanes(shared_.bound.fraction_bits()), probes}, 0, out);
  }

  /// Tests probes of one list by whole signatures, which are gathered for the lanes up to `last_lane`.
  void scan_whole(std::span<const parity_probe> probes, std::uint32_t last_lane, std::size_t words, sink& out) {
    constexpr std::size_t ahead = 12;
    // It writes a set's signature and then its size.
    const auto gather = [&](std::uint32_t segment, set_id id, std::uint32_t* target, std::size_t stride) {
      whole_signatures::fold(shared_.whole.of(segment, id), words, target, stride);
      target[words * stride] = static_cast<std::uint32_t>(shared_.bound.to_fixed(shared_.segments[segment].size));
    };
    const auto expect = [&](std::size_t lane) {
      if (lane < last_lane) prefetch(shared_.whole.of(lists_.segment_of(lane), lists_.id(lane)).data());
    };
    const std::uint32_t first_lane = probes.front().first_lane;
    gathered_.resize(words + 1, last_lane - first_lane);
    for (std::size_t lane = first_lane; lane < first_lane + ahead; ++lane) expect(lane);
    for (std::size_t lane = first_lane; lane < last_lane; ++lane) {
      expect(lane + ahead);
      gather(lists_.segment_of(lane), lists_.id(lane), gathered_[0] + (lane - first_lane), gathered_.stride());
    }

    std::uint32_t* const probe_words = probe_words_.make_room(probes.size() * (words + 1));
    parity_probe* const rebased = rebased_.make_room(probes.size());
    for (std::size_t at = 0; at < probes.size(); ++at) {
      gather(probes[at].segment, probes[at].id, probe_words + at * (words + 1), 1);
      rebased[at] = probes[at];
      rebased[at].first_lane = std::min(probes[at].first_lane, last_lane) - first_lane;
      rebased[at].last_lane = last_lane - first_lane;
    }
    const parity_lanes lanes{gathered_[0],
                             gathered_.stride(),
                             words,
                             lists_.need() + first_lane,
                             lists_.remaining() + first_lane,
                             gathered_.fixed_point(words),
                             shared_.bound.fraction_bits()};
    test({lanes, {rebased, probes.size()}, probe_words}, first_lane, out);
  }

  void test(const parity_job& job, std::size_t first_lane, sink& out) {
    const auto earlier = [&](std::uint32_t segment, set_id id, std::int32_t remaining, token_id token) {
      const std::uint32_t size = shared_.segments[segment].size;
      return tokens_before({shared_.segments[segment].tokens_of(id), size}, token,
                           size - shared_.bound.from_fixed(remaining));
    };
    for_each_passing(
        job, lists_.lane_count(), hits_, shared_.kernels, out, [&](const parity_probe& probe, std::size_t at) {
          const std::size_t lane = first_lane + at;
          // The bound on the overlap is a little generous.
          if (!shared_.segments[probe.segment].partners.contains(lists_.id(lane))) return;
          checks_.add(probe.id, earlier(probe.segment, probe.id, probe.remaining, probe.token), lists_.id(lane),
                      earlier(lists_.segment_of(lane), lists_.id(lane), lists_.remaining()[lane], probe.token), out);
        });
  }

  const list_context& shared_;
  std::uint32_t least_long_list_ = sorted_lists::long_list;
  sorted_lists lists_;
  first_token_check checks_;
  list_column_scanner columns_;
  buffer<parity_hit> hits_;
  lane_fields gathered_;
  buffer<std::uint32_t> probe_words_;
  buffer<parity_probe> rebased_;
};

inline void scan_lists(const list_plan& lists, const kernel_table& kernels, filter_context& context) {
  const list_context shared(lists, kernels, context.team());
  const partitioned_postings postings(lists, context.team());
  const plain_list<partition_task> tasks = postings.tasks(context.team());
  fixed_array<std::unique_ptr<list_scanner>> scanners(context.team().size());
  const auto scan = [&](std::size_t task, sink& out) {
    std::unique_ptr<list_scanner>& own = scanners[out.worker()];
    if (!own) own = std::make_unique<list_scanner>(shared);
    own->scan(postings, tasks[task], out);
  };
  context.produce(tasks.size(), scan, lists.share);
}

}  // namespace ssjoin::detail
