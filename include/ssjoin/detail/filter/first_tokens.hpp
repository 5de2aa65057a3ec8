#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <ssjoin/detail/basics/compiler.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/sink.hpp>
#include <utility>

namespace ssjoin::detail {

inline std::span<const token_id> tokens_before(std::span<const token_id> set, token_id token) noexcept {
  return {set.begin(), std::lower_bound(set.begin(), set.end(), token)};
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
