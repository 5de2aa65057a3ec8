#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/compiler.hpp>
#include <ssjoin/detail/filter/first_tokens.hpp>
#include <ssjoin/detail/filter/signature/list_context.hpp>
#include <ssjoin/detail/filter/signature/postings.hpp>
#include <ssjoin/sink.hpp>
#include <utility>

namespace ssjoin::detail {

/// A set as a list knows it.
struct listed_set {
  set_id id;
  std::uint32_t segment;
  std::int32_t remaining;
};

/// The last checks on pairs that a list has let through. They read memory at random, so pairs wait here in batches
/// while it is fetched.
class deferred_checks {
 public:
  explicit deferred_checks(const list_context& shared) noexcept : shared_(shared), first_tokens_(shared.kernels) {}

  void check_first_token(set_id probe, std::span<const token_id> probe_earlier, set_id lane,
                         std::span<const token_id> lane_earlier, sink& out) {
    first_tokens_.add(probe, probe_earlier, lane, lane_earlier, out);
  }

  void check_first_token(const listed_set& probe, const listed_set& lane, token_id token, sink& out) {
    check_first_token(probe.id, earlier(probe, token), lane.id, earlier(lane, token), out);
  }

  /// For a pair that has passed only on suffix signatures, though its sets have whole ones.
  void check_signatures(const listed_set& probe, const listed_set& lane, token_id token, sink& out) {
    prefetch(shared_.whole.of(probe.segment, probe.id).data());
    prefetch(shared_.whole.of(lane.segment, lane.id).data());
    for_signatures_[signature_count_++] = {probe, lane, token};
    if (signature_count_ == batch) flush_signatures(out);
  }

  void flush(sink& out) {
    flush_signatures(out);
    first_tokens_.flush(out);
  }

 private:
  static constexpr std::size_t batch = 64;
  struct awaiting_signatures {
    listed_set probe;
    listed_set lane;
    token_id token;
  };

  [[nodiscard]] std::span<const token_id> earlier(const listed_set& set, token_id token) const noexcept {
    const segment& own = shared_.segments[set.segment];
    const std::span<const token_id> tokens(own.tokens_of(set.id), own.size);
    const std::uint32_t position = own.size - shared_.bound.from_fixed(set.remaining);
    return position < signed_posting::last_position ? tokens.first(position) : tokens_before(tokens, token);
  }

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
      const segment& shorter = shared_.segments[pair.probe.segment];
      const segment& longer = shared_.segments[pair.lane.segment];
      const std::uint32_t apart = distance(shared_.whole.of(pair.probe.segment, pair.probe.id),
                                           shared_.whole.of(pair.lane.segment, pair.lane.id));
      if (bound.to_fixed((shorter.size + longer.size - apart) / 2) >=
          bound.of_shorter(shorter.size) + bound.of_longer(longer.size)) {
        check_first_token(pair.probe, pair.lane, pair.token, out);
      }
    }
  }

  const list_context& shared_;
  std::array<awaiting_signatures, batch> for_signatures_{};
  std::size_t signature_count_ = 0;
  first_token_check first_tokens_;
  std::array<std::uint32_t, most_signature_words> folded_{};
};

}  // namespace ssjoin::detail
