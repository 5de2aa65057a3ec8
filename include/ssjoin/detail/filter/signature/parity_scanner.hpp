#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/filter/signature/deferred_checks.hpp>
#include <ssjoin/detail/filter/signature/list_context.hpp>
#include <ssjoin/detail/filter/signature/sorted_lists.hpp>
#include <ssjoin/sink.hpp>

namespace ssjoin::detail {

/// Runs the parity kernel on lists. Each thread has one.
class parity_scanner {
 public:
  parity_scanner(const list_context& shared, deferred_checks& checks) noexcept : shared_(shared), checks_(checks) {}

  /// Tests probes of any number of lists by the suffix signatures that came with them.
  void scan_suffixes(const sorted_lists& lists, std::span<const parity_probe> probes, sink& out) {
    test(lists, lists.suffix_lanes(shared_.bound.fraction_bits()), 0, probes, nullptr, out);
  }

  /// Tests probes of one list by whole signatures, which are gathered for the lanes up to `last_lane`.
  void scan_whole(const sorted_lists& lists, std::span<const parity_probe> probes, std::uint32_t last_lane,
                  std::size_t words, sink& out) {
    const std::uint32_t first_lane = probes.front().first_lane;
    const std::size_t lanes = last_lane - first_lane;
    const std::size_t stride = (divide_up(lanes + overread, overread) | 1) * overread;
    std::uint32_t* const gathered = lane_words_.make_room((words + 1) * stride);
    for (std::size_t word = 0; word <= words; ++word) std::fill_n(gathered + word * stride + lanes, overread, 0);
    const auto signature_of = [&](std::size_t lane) {
      return shared_.whole.of(lists.segment_of(lane), lists.id(lane));
    };
    for (std::size_t lane = first_lane; lane < std::min<std::size_t>(last_lane, first_lane + ahead); ++lane) {
      prefetch(signature_of(lane).data());
    }
    for (std::size_t lane = first_lane; lane < last_lane; ++lane) {
      if (lane + ahead < last_lane) prefetch(signature_of(lane + ahead).data());
      gather(lists.segment_of(lane), lists.id(lane), words, gathered + (lane - first_lane), stride);
    }

    std::uint32_t* const probe_words = probe_words_.make_room(probes.size() * (words + 1));
    parity_probe* const rebased = rebased_.make_room(probes.size());
    for (std::size_t at = 0; at < probes.size(); ++at) {
      gather(probes[at].segment, probes[at].id, words, probe_words + at * (words + 1), 1);
      rebased[at] = probes[at];
      rebased[at].first_lane = std::min(probes[at].first_lane, last_lane) - first_lane;
      rebased[at].last_lane = last_lane - first_lane;
    }
    const parity_lanes view{gathered,
                            stride,
                            words,
                            lists.need() + first_lane,
                            lists.remaining() + first_lane,
                            reinterpret_cast<const std::int32_t*>(gathered + words * stride),
                            shared_.bound.fraction_bits()};
    test(lists, view, first_lane, {rebased, probes.size()}, probe_words, out);
  }

 private:
  static constexpr std::size_t ahead = 12;

  /// Writes a set's signature and then its size.
  void gather(std::uint32_t segment, set_id id, std::size_t words, std::uint32_t* target,
              std::size_t stride) const noexcept {
    whole_signatures::fold(shared_.whole.of(segment, id), words, target, stride);
    target[words * stride] = static_cast<std::uint32_t>(shared_.bound.to_fixed(shared_.segments[segment].size));
  }

  void test(const sorted_lists& lists, const parity_lanes& lanes, std::size_t first_lane,
            std::span<const parity_probe> probes, const std::uint32_t* probe_words, sink& out) {
    constexpr std::size_t batch = 256;
    const std::size_t lanes_in_hit = shared_.kernels.block_lanes / 32;
    parity_hit* const hits = hits_.make_room(batch + lists.lane_count() / lanes_in_hit + 2);
    while (!probes.empty()) {
      out.poll();
      const parity_result done =
          shared_.kernels.test_parity({lanes, probes.first(std::min(batch, probes.size())), probe_words, hits, batch});
      out.tested(done.tested);
      for (const parity_hit& hit : std::span(hits, done.hits)) {
        for (std::uint32_t rest = hit.lanes; rest != 0; rest &= rest - 1) {
          const std::size_t lane = first_lane + hit.first_lane + static_cast<std::size_t>(std::countr_zero(rest));
          pass_on(lists, probes[hit.probe], lane, probe_words != nullptr, out);
        }
      }
      probes = probes.subspan(done.probes_done);
      if (probe_words != nullptr) probe_words += done.probes_done * (lanes.word_count + 1);
    }
  }

  void pass_on(const sorted_lists& lists, const parity_probe& probe, std::size_t lane, bool tested_whole, sink& out) {
    const listed_set shorter{probe.id, probe.segment, probe.remaining};
    const listed_set longer{lists.id(lane), lists.segment_of(lane), lists.remaining()[lane]};
    // The bound on the overlap is a little generous.
    if (!shared_.segments[probe.segment].partners.contains(longer.id)) return;
    if (!tested_whole && shared_.plan.band_of(probe.segment).signature_words != suffix_words) {
      checks_.check_signatures(shorter, longer, probe.token, out);
    } else {
      checks_.check_first_token(shorter, longer, probe.token, out);
    }
  }

  const list_context& shared_;
  deferred_checks& checks_;
  buffer<parity_hit> hits_;
  buffer<std::uint32_t> lane_words_;
  buffer<std::uint32_t> probe_words_;
  buffer<parity_probe> rebased_;
};

}  // namespace ssjoin::detail
