// What the scans of inverted lists share.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/sink.hpp>
#include <utility>

namespace ssjoin::detail {

/// A later position in a set is stored as this one. That overstates what remains of the set, which loses no pair.
inline constexpr std::uint32_t last_position = (1U << 14) - 1;

/// The tokens of a set before one of them, whose stored position is known.
inline std::span<const token_id> tokens_before(std::span<const token_id> set, token_id token,
                                               std::uint32_t position = last_position) noexcept {
  if (position < last_position) return set.first(position);
  return {set.begin(), std::lower_bound(set.begin(), set.end(), token)};
}

/// One of `parts` shares of the probes of a partition of the postings.
struct partition_task {
  std::size_t partition;
  std::size_t part;
  std::size_t parts;
};

/// The work in a partition grows with its square. Several threads each sort a large one, and share out its probes.
template <plain_data Posting>
plain_list<partition_task> tasks_for(const buckets<Posting>& partitions, const thread_team& team) {
  const auto work_in = [&](std::size_t at) { return std::pow(static_cast<double>(partitions[at].size()), 2); };
  double task_work = cost::lists::least_task_pairs;
  for (std::size_t at = 0; at < partitions.size(); ++at)
    task_work += work_in(at) / static_cast<double>(4 * team.size());
  plain_list<partition_task> tasks;
  for (std::size_t at = 0; at < partitions.size(); ++at) {
    const std::size_t parts = team.size() == 1 ? 1 : static_cast<std::size_t>(work_in(at) / task_work) + 1;
    for (std::size_t part = 0; part < parts; ++part) tasks.push_back({at, part, parts});
  }
  return tasks;
}

/// Sets side by side, with an array for each of their fields, as the kernels read them.
class lane_fields {
 public:
  /// The old values are lost.
  void resize(std::size_t fields, std::size_t lanes) {
    // An odd number of cache lines apart, the fields of a lane fall into different sets of the cache.
    stride_ = (divide_up(lanes + overread, overread) | 1) * overread;
    values_.make_room(fields * stride_);
    for (std::size_t field = 0; field < fields; ++field) std::fill_n((*this)[field] + lanes, overread, 0);
  }

  [[nodiscard]] std::size_t stride() const noexcept { return stride_; }
  std::uint32_t* operator[](std::size_t field) noexcept { return &values_[field * stride_]; }
  const std::uint32_t* operator[](std::size_t field) const noexcept { return &values_[field * stride_]; }
  [[nodiscard]] const std::int32_t* fixed_point(std::size_t field) const noexcept {
    return reinterpret_cast<const std::int32_t*>((*this)[field]);
  }

 private:
  buffer<std::uint32_t> values_;
  std::size_t stride_ = 0;
};

/// Runs the parity kernel, and calls `visit(probe, lane)` for the pairs that pass. No probe has over `most_lanes`.
template <std::invocable<const parity_probe&, std::size_t> Visit>
void for_each_passing(parity_job job, std::size_t most_lanes, buffer<parity_hit>& hits, const kernel_table& kernels,
                      sink& out, const Visit& visit) {
  job.enough = 256;
  job.hits = hits.make_room(job.enough + most_lanes / (kernels.block_lanes / 32) + 2);
  for (std::span<const parity_probe> rest = job.probes; !rest.empty();) {
    out.poll();
    job.probes = rest.first(std::min(job.enough, rest.size()));
    const parity_result done = kernels.test_parity(job);
    out.tested(done.tested);
    for_each_hit({job.hits, done.hits}, [&](std::size_t probe, std::size_t lane) { visit(rest[probe], lane); });
    rest = rest.subspan(done.probes_done);
    if (job.probe_words != nullptr) job.probe_words += done.probes_done * (job.lanes.word_count + 1);
  }
}

/// A pair belongs to the list of its first common token, so it is dropped if the tokens before the list's intersect.
/// That reads memory at random, so pairs wait here in batches while it is fetched.
class first_token_check {
 public:
  explicit first_token_check(const kernel_table& kernels) noexcept : kernels_(kernels) {}

  void add(set_id probe, std::span<const token_id> probe_earlier, set_id lane, std::span<const token_id> lane_earlier,
           sink& out) {
    if (probe_earlier.empty() || lane_earlier.empty()) return out.candidate(probe, lane);
    for (const std::span<const token_id> earlier : {probe_earlier, lane_earlier}) {
      prefetch_vector(earlier.data());
      prefetch(&earlier.back());
    }
    waiting_[count_++] = {probe_earlier, lane_earlier, probe, lane};
    if (count_ == waiting_.size()) flush(out);
  }

  void flush(sink& out) {
    for (const waiting_pair& pair : std::span(waiting_).first(std::exchange(count_, 0))) {
      if (!intersect(pair.probe_earlier, pair.lane_earlier)) out.candidate(pair.probe, pair.lane);
    }
  }

 private:
  struct waiting_pair {
    std::span<const token_id> probe_earlier;
    std::span<const token_id> lane_earlier;
    set_id probe;
    set_id lane;
  };

  /// Near copies share many lists. Looking at the latest tokens first keeps each such test short.
  [[nodiscard]] bool intersect(std::span<const token_id> a, std::span<const token_id> b) const noexcept {
    constexpr std::size_t latest = 16;
    if (a.back() == b.back()) return true;
    if (std::max(a.size(), b.size()) > 4 * latest &&
        kernels_.overlap(a.last(std::min(a.size(), latest)), b.last(std::min(b.size(), latest)), 1, 1) != 0) {
      return true;
    }
    return kernels_.overlap(a, b, 1, 1) != 0;
  }

  const kernel_table& kernels_;
  std::array<waiting_pair, 64> waiting_{};
  std::size_t count_ = 0;
};

}  // namespace ssjoin::detail
