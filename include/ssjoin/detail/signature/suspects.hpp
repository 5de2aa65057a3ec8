#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/compiler.hpp>
#include <ssjoin/detail/signature/list_context.hpp>
#include <ssjoin/sink.hpp>
#include <utility>

namespace ssjoin::detail {

/// The last checks on pairs that a list has let through. They read memory at random, so pairs wait here in batches
/// while it is fetched.
class suspects {
 public:
  explicit suspects(const list_context& shared) noexcept : shared_(shared) {}

  /// A pair belongs to the list of its first common token, and is dropped in any other.
  void check_first_token(set_id probe, const token_id* probe_tokens, set_id lane, const token_id* lane_tokens,
                         token_id token, sink& out) {
    prefetch(probe_tokens);
    prefetch(lane_tokens);
    for_tokens_[token_count_++] = {probe_tokens, lane_tokens, probe, lane, token};
    if (token_count_ == batch) flush_first_tokens(out);
  }

  /// For a pair that has passed only on suffix signatures, though its sets have whole ones.
  void check_signatures(const parity_probe& probe, set_id lane, std::uint32_t lane_segment, sink& out) {
    prefetch(shared_.whole.of(probe.segment, probe.id).data());
    prefetch(shared_.whole.of(lane_segment, lane).data());
    for_signatures_[signature_count_++] = {probe.id, probe.segment, lane, lane_segment, probe.token};
    if (signature_count_ == batch) flush_signatures(out);
  }

  void flush(sink& out) {
    flush_signatures(out);
    flush_first_tokens(out);
  }

 private:
  static constexpr std::size_t batch = 64;
  struct awaiting_signatures {
    set_id probe;
    std::uint32_t probe_segment;
    set_id lane;
    std::uint32_t lane_segment;
    token_id token;
  };
  struct awaiting_tokens {
    const token_id* probe_tokens;
    const token_id* lane_tokens;
    set_id probe;
    set_id lane;
    token_id token;
  };

  [[nodiscard]] std::uint32_t distance(std::span<const std::uint32_t> narrow,
                                       std::span<const std::uint32_t> wide) noexcept {
    if (narrow.size() > wide.size()) std::swap(narrow, wide);
    if (narrow.size() == wide.size()) return shared_.kernels.distance(narrow.data(), wide.data(), narrow.size());
    whole_signatures::fold(wide, narrow.size(), folded_.data(), 1);
    return shared_.kernels.distance(narrow.data(), folded_.data(), narrow.size());
  }

  void flush_signatures(sink& out) {
    const overlap_bound& bound = shared_.bound;
    for (const awaiting_signatures& pair : std::span(for_signatures_).first(std::exchange(signature_count_, 0))) {
      const segment& shorter = shared_.segments[pair.probe_segment];
      const segment& longer = shared_.segments[pair.lane_segment];
      const std::uint32_t apart =
          distance(shared_.whole.of(pair.probe_segment, pair.probe), shared_.whole.of(pair.lane_segment, pair.lane));
      if (bound.to_fixed((shorter.size + longer.size - apart) / 2) >=
          bound.of_shorter(shorter.size) + bound.of_longer(longer.size)) {
        check_first_token(pair.probe, shorter.tokens_of(pair.probe), pair.lane, longer.tokens_of(pair.lane), pair.token,
                          out);
      }
    }
  }

  void flush_first_tokens(sink& out) {
    for (const awaiting_tokens& pair : std::span(for_tokens_).first(std::exchange(token_count_, 0))) {
      // Both sets have the list's token, so the merge ends there at the latest.
      const token_id* a = pair.probe_tokens;
      const token_id* b = pair.lane_tokens;
      while (*a != *b) {
        const bool a_lower = *a < *b;
        a += static_cast<int>(a_lower);
        b += static_cast<int>(!a_lower);
      }
      if (*a == pair.token) out.candidate(pair.probe, pair.lane);
    }
  }

  const list_context& shared_;
  std::array<awaiting_signatures, batch> for_signatures_{};
  std::size_t signature_count_ = 0;
  std::array<awaiting_tokens, batch> for_tokens_{};
  std::size_t token_count_ = 0;
  std::array<std::uint32_t, most_signature_words> folded_{};
};

}  // namespace ssjoin::detail
