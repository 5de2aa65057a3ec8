// Prefix lists of weighted sets. As without weights, postings are partitioned to fit in the cache, and a
// pair belongs to the list of its first common token.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/filter/list_tools.hpp>
#include <ssjoin/detail/filter/weighted/list_tests.hpp>
#include <ssjoin/detail/filter/weighted/marked_postings.hpp>
#include <ssjoin/detail/simd/extra_kernels.hpp>
#include <ssjoin/sink.hpp>
#include <stdexcept>
#include <utility>

namespace ssjoin::detail {

/// A longer suffix sets nearly every mark of a lane, which then rejects nothing.
inline constexpr std::size_t most_sought_marks = 160;

/// Sorts one partition at a time into lists, and scans them. Each thread has one.
template <on_demand Used = void>
class weighted_list_scanner {
 public:
  weighted_list_scanner(const weighted_prefixes& prefixes, list_tests tests, const kernel_table& kernels) noexcept
      : pairs_(prefixes.pairs),
        bound_(prefixes.bound),
        tests_(tests),
        kernels_(extra_kernels_for<Used>(kernels)),
        first_tokens_(kernels) {}

  /// A counting sort by list. Within one, lanes and probes stay in the order of their weights.
  void sort(std::span<const marked_posting> postings, std::size_t lists) {
    if (postings.size() > most_sets / (mark_words + 1))
      throw std::length_error("too many sets share the same few tokens");
    cursor* const cursors = cursors_.make_room(lists);
    std::fill_n(cursors, lists, cursor{});
    for (const marked_posting& posting : postings) {
      cursors[posting.list].lane += posting.lane;
      cursors[posting.list].probe += posting.probe;
    }
    cursor total{};
    for (cursor& list : std::span(cursors, lists)) {
      const cursor counts = std::exchange(list, total);
      total = {total.lane + counts.lane, total.probe + counts.probe};
    }
    lanes_.resize(fields, total.lane);
    probes_.make_room(total.probe);
    hits_.make_room(total.lane / 4 + 2);
    for (const marked_posting& posting : postings) place(posting, cursors[posting.list]);
    keep_probes_with_lanes({cursors, lists});
  }

  /// Scans every `parts`-th probe. `token_of(list)` is the token of one of the partition's lists.
  template <std::invocable<std::size_t> TokenOf>
  void scan(std::size_t part, std::size_t parts, const TokenOf& token_of, sink& out) {
    constexpr std::size_t ahead = 6;
    const collection& sets = pairs_.sets();
    for (std::size_t at = part; at < probe_count_; at += parts) {
      if (at + 2 * ahead * parts < probe_count_) {
        prefetch(&sets.offsets()[probes_[at + 2 * ahead * parts].id]);
        prefetch_vector(sets[probes_[at + ahead * parts].id].data());
      }
      scan_probe(probes_[at], token_of(probes_[at].list), out);
    }
    pass_on(out);
    first_tokens_.flush(out);
  }

 private:
  enum : std::uint8_t { need_field = mark_words, remaining_field, id_field, weight_field, position_field, fields };

  struct cursor {
    std::uint32_t lane;
    std::uint32_t probe;
  };

  struct probe {
    set_id id;
    std::uint32_t weight;
    std::uint32_t remaining;
    std::uint16_t position;
    std::uint16_t list;
    id_range lanes;
  };

  /// A pair that has passed, whose lane is still being fetched.
  struct pending_pair {
    std::span<const token_id> probe_earlier;
    set_id probe;
    set_id lane;
    std::uint32_t lane_position;
    token_id token;
  };

  void place(const marked_posting& posting, cursor& list) noexcept {
    if (posting.probe != 0) {
      probes_[list.probe++] = {posting.id, posting.weight, posting.remaining, posting.position, posting.list, {}};
    }
    if (posting.lane == 0) return;
    std::uint32_t* const lane = lanes_[0] + list.lane++;
    const std::size_t stride = lanes_.stride();
    const std::int32_t remaining =
        tests_ == list_tests::size ? std::numeric_limits<std::int32_t>::max() : bound_.at_least(posting.remaining);
    for (std::size_t word = 0; word < mark_words; ++word) lane[word * stride] = posting.marks[word];
    lane[need_field * stride] = static_cast<std::uint32_t>(bound_.of_longer(posting.weight));
    lane[remaining_field * stride] = static_cast<std::uint32_t>(remaining);
    lane[id_field * stride] = posting.id;
    lane[weight_field * stride] = posting.weight;
    lane[position_field * stride] = posting.position;
  }

  /// Gives each probe the lanes that follow it in its list, and drops it if not even the first is in reach.
  void keep_probes_with_lanes(std::span<const cursor> list_ends) noexcept {
    probe_count_ = 0;
    cursor next{};
    for (const cursor& end : list_ends) {
      for (; next.probe != end.probe; ++next.probe) {
        probe own = probes_[next.probe];
        const std::uint32_t* const order = lanes_[pairs_.self() ? id_field : weight_field];
        const std::uint32_t least = pairs_.self() ? own.id + 1 : pairs_.least_partner_size(own.weight);
        while (next.lane < end.lane && order[next.lane] < least) ++next.lane;
        own.lanes = {next.lane, end.lane};
        const auto need = bound_.of_shorter(own.weight) + lanes_.fixed_point(need_field)[next.lane];
        probes_[probe_count_] = own;
        probe_count_ += !own.lanes.empty() && need <= bound_.at_least(own.remaining) ? 1U : 0U;
      }
      next.lane = end.lane;
    }
  }

  std::span<const sought_mark> marks_of(std::span<const token_id> later) noexcept {
    if (tests_ != list_tests::marks || later.size() > most_sought_marks) return {};
    const std::uint32_t* const weights = pairs_.sets().weights().data();
    for (std::size_t at = 0; at < later.size(); ++at) {
      marks_[at] = {static_cast<std::uint32_t>(word_of_mark(later[at]) * lanes_.stride()), bit_of_mark(later[at]),
                    bound_.at_most(weights[later[at]])};
    }
    std::fill_n(marks_.data() + later.size(), round_marks, sought_mark{});
    return {marks_.data(), divide_up(later.size(), round_marks) * round_marks};
  }

  void scan_probe(const probe& own, token_id token, sink& out) {
    const collection& sets = pairs_.sets();
    const std::span<const token_id> before = tokens_before(sets[own.id], token, own.position);
    const parity_result done = kernels_.test_marks({.words = lanes_[0],
                                                    .lane_need = lanes_.fixed_point(need_field),
                                                    .lane_remaining = lanes_.fixed_point(remaining_field),
                                                    .first_lane = own.lanes.first,
                                                    .last_lane = own.lanes.last,
                                                    .need = bound_.of_shorter(own.weight),
                                                    .remaining = bound_.at_least(own.remaining),
                                                    .marks = marks_of(sets[own.id].subspan(before.size() + 1)),
                                                    .hits = hits_.data()});
    out.tested(done.tested);
    out.poll();
    for_each_hit({hits_.data(), done.hits}, [&](std::size_t, std::size_t lane) {
      const set_id other = lanes_[id_field][lane];
      if (before.empty() || lanes_[position_field][lane] == 0) return out.candidate(own.id, other);
      prefetch(&sets.offsets()[other]);
      pending_[pending_count_++] = {before, own.id, other, lanes_[position_field][lane], token};
      if (pending_count_ == pending_.size()) pass_on(out);
    });
  }

  void pass_on(sink& out) {
    for (const pending_pair& pair : std::span(pending_).first(std::exchange(pending_count_, 0))) {
      first_tokens_.add(pair.probe, pair.probe_earlier, pair.lane,
                        tokens_before(pairs_.sets()[pair.lane], pair.token, pair.lane_position), out);
    }
  }

  const pass& pairs_;
  const overlap_bound bound_;
  list_tests tests_;
  const extra_kernel_table& kernels_;

  buffer<cursor> cursors_;
  lane_fields lanes_;
  buffer<probe> probes_;
  std::size_t probe_count_ = 0;
  std::array<sought_mark, most_sought_marks + round_marks> marks_{};
  buffer<parity_hit> hits_;
  std::array<pending_pair, 32> pending_{};
  std::size_t pending_count_ = 0;
  first_token_check first_tokens_;
};

/// `postings` is an estimate of their number.
template <on_demand Used = void>
void scan_weighted_lists(const weighted_prefixes& prefixes, list_tests tests, std::size_t postings,
                         const kernel_table& kernels, filter_context& context) {
  constexpr std::size_t postings_in_partition = 2048;
  constexpr std::size_t most_streams = 1024;
  thread_team& team = context.team();
  const collection& sets = prefixes.pairs.sets();
  const token_id first_token = sets.first_shared_token();
  const std::size_t tokens = sets.universe() - first_token;
  const std::size_t wanted = std::min({postings / postings_in_partition, most_streams, tokens});
  const std::size_t partitions = std::bit_ceil(std::max(wanted, (tokens >> 16) + 1));
  const int shift = std::countr_zero(partitions);

  const std::size_t parts = parts_for(sets.tokens().size(), team, 8);
  const auto partitioned = scatter<marked_posting>(team, parts, partitions, [&](std::size_t part, auto emit) {
    for (std::size_t at = cut(prefixes.size(), part, parts); at < cut(prefixes.size(), part + 1, parts); ++at) {
      prefixes.post<!decltype(emit)::counting>(prefixes[at], [&](token_id token, marked_posting posting) {
        posting.list = static_cast<std::uint16_t>((token - first_token) >> shift);
        emit((token - first_token) & (partitions - 1), posting);
      });
    }
  });

  const plain_list<partition_task> tasks = tasks_for(partitioned, team);
  fixed_array<std::unique_ptr<weighted_list_scanner<Used>>> scanners(team.size());
  context.produce(tasks.size(), [&](std::size_t number, sink& out) {
    const partition_task own = tasks[number];
    auto& scanner = scanners[out.worker()];
    if (!scanner) scanner = std::make_unique<weighted_list_scanner<Used>>(prefixes, tests, kernels);
    scanner->sort(partitioned[own.partition], (tokens >> shift) + 1);
    const auto token_of = [&](std::size_t list) {
      return static_cast<token_id>(first_token + (list << shift | own.partition));
    };
    scanner->scan(own.part, own.parts, token_of, out);
  });
}

}  // namespace ssjoin::detail
