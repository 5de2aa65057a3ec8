// Each set's best matches so far, and what it takes to be one.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <mutex>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/output/best/best_lists.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/measure.hpp>
#include <thread>

namespace ssjoin::detail {

/// Every similarity rises with a pair's *level*: its overlap over a *basis* that depends on the two sizes alone. A
/// set's level is that of its k-th match, rounded well down. It only rules pairs out.
template <on_demand Used = void>
class rising_levels {
 public:
  static constexpr std::uint32_t most_size = 0xFFFF;
  static constexpr float out_of_reach = 1e36F;

  rising_levels(const job& join, std::size_t k)
      : sets_(join.sets),
        similarity_(join.similarity),
        left_(join.left),
        k_(k),
        standings_(left_.size()),
        entries_(left_.size() * k) {
    const auto real = [](fraction value) {
      return static_cast<double>(value.numerator) / static_cast<double>(value.denominator);
    };
    const double t = real(similarity_.threshold());
    const measure_kind kind = similarity_.kind();
    const double alpha = real(similarity_.alpha());
    const double beta = real(similarity_.beta());
    const fraction rest{similarity_.threshold().denominator - similarity_.threshold().numerator,
                        similarity_.threshold().denominator};
    const double least = kind == measure_kind::jaccard   ? t / (1 + t)
                         : kind == measure_kind::dice    ? t / 2
                         : kind == measure_kind::tversky ? t / (real(rest) + t * (alpha + beta))
                                                         : t;
    alpha_ = static_cast<float>(alpha);
    beta_ = static_cast<float>(beta);
    least_ = static_cast<float>(least) * margin;
  }

  [[nodiscard]] float basis(std::uint32_t left_size, std::uint32_t right_size) const noexcept {
    const auto left = static_cast<float>(left_size);
    const auto right = static_cast<float>(right_size);
    switch (similarity_.kind()) {
      case measure_kind::cosine: return std::sqrt(left * right);
      case measure_kind::overlap: return 1;
      case measure_kind::containment: return left;
      case measure_kind::overlap_coefficient: return std::min(left, right);
      case measure_kind::tversky:
        return similarity_.symmetric() && left > right ? alpha_ * right + beta_ * left : alpha_ * left + beta_ * right;
      default: return left + right;
    }
  }

  [[nodiscard]] float of(set_id id) const noexcept {
    return std::max(standing_of(id).level.load(std::memory_order_relaxed), least_);
  }

  void expect(set_id id) const noexcept { prefetch(&standing_of(id)); }
  void expect_offers(set_id id) const noexcept { prefetch(&entries_[(id - left_.first) * k_]); }

  /// Whether a set could still gain a match that shares only some of its `remaining` tokens.
  [[nodiscard]] bool is_open(set_id id, std::uint32_t size, std::uint32_t remaining) const noexcept {
    return remaining != 0 && static_cast<float>(remaining) >= of(id) * basis(size, remaining);
  }

  /// Whether a neighbour that shares at most `common` can at best tie with the set's k-th match, and would lose. Short
  /// sets tie by the thousand.
  [[nodiscard]] bool loses_tie(set_id id, set_id other, std::uint32_t common, std::uint32_t other_size) const noexcept {
    const std::uint64_t worst = standing_of(id).worst.load(std::memory_order_relaxed);
    return worst >> 32 == (common << 16 | other_size) && sets_.position(other) > (worst & 0xFFFF'FFFF);
  }

  /// Any thread may call it. A pair may come again, and may first come with less than its true overlap.
  void offer(set_id id, std::uint32_t size, set_id other, std::uint32_t other_size, std::uint32_t common,
             float pair_basis) {
    const entry added{static_cast<float>(common) / pair_basis, static_cast<std::uint32_t>(sets_.position(other)),
                      static_cast<std::uint16_t>(common), static_cast<std::uint16_t>(other_size)};
    if (added.level * margin * margin < least_ && !similarity_.accepts(common, size, other_size)) return;
    standing& own = standings_[id - left_.first];
    entry* const best = &entries_[(id - left_.first) * k_];
    const std::scoped_lock lock(own);
    std::size_t place = 0;
    while (place < own.count && best[place].position != added.position) ++place;
    if (place == own.count && own.count < k_) {
      ++own.count;
    } else if (place = std::min(place, k_ - 1); !before(added, best[place], size)) {
      return;
    }
    for (; place != 0 && before(added, best[place - 1], size); --place) best[place] = best[place - 1];
    best[place] = added;
    if (own.count < k_) return;
    const entry& worst = best[k_ - 1];
    own.level.store(worst.level * margin, std::memory_order_relaxed);
    own.worst.store(std::uint64_t{worst.common} << 48 | std::uint64_t{worst.size} << 32 | worst.position,
                    std::memory_order_relaxed);
  }

  /// Its matches are final.
  void close(set_id id) noexcept { standings_[id - left_.first].level.store(out_of_reach, std::memory_order_relaxed); }

  /// At the end. Returns their number.
  std::uint64_t hand_over(best_lists<Used>& lists, thread_team& team) const {
    constexpr std::size_t ahead = 8;
    std::atomic<std::uint64_t> total{0};
    for_pieces(team, left_.size(), left_.size() * k_, [&](std::size_t first, std::size_t last, std::size_t) {
      const auto position = [&](std::size_t at) { return sets_.position(static_cast<set_id>(left_.first + at)); };
      std::uint64_t count = 0;
      for (std::size_t at = first; at < last; count += standings_[at++].count) {
        lists.expect_append(position(std::min(at + ahead, last - 1)));
        for (const entry& each : std::span(&entries_[at * k_], standings_[at].count))
          lists.append(position(at), {each.position, each.common, each.size});
      }
      total += count;
    });
    return total;
  }

 private:
  /// Far more than all the roundings of a level and a basis.
  static constexpr float margin = 1 - 0x1p-18F;

  struct entry {
    float level;
    std::uint32_t position;
    std::uint16_t common;
    std::uint16_t size;
  };

  /// `level` and `worst` may be read without the lock. Each value that they have had stays safe.
  struct standing {
    std::atomic<float> level{0};
    std::uint16_t count = 0;
    std::atomic<bool> busy{false};
    /// The overlap, size and position of the k-th match.
    std::atomic<std::uint64_t> worst{0};

    void lock() noexcept {
      while (busy.exchange(true, std::memory_order_acquire)) std::this_thread::yield();
    }
    void unlock() noexcept { busy.store(false, std::memory_order_release); }
  };

  [[nodiscard]] const standing& standing_of(set_id id) const noexcept { return standings_[id - left_.first]; }

  /// Exactly, where the levels are too close to tell.
  [[nodiscard]] bool before(const entry& a, const entry& b, std::uint32_t size) const noexcept {
    if (a.level * margin > b.level || b.level * margin > a.level) return a.level > b.level;
    if (a.common == b.common && a.size == b.size) return a.position < b.position;
    return closer_first(similarity_, size)({a.position, a.common, a.size}, {b.position, b.common, b.size});
  }

  const collection& sets_;
  measure similarity_;
  id_range left_;
  std::size_t k_;
  fixed_array<standing> standings_;
  /// For each set, its best `k_` in order.
  buffer<entry> entries_;
  float alpha_ = 1;
  float beta_ = 1;
  float least_ = 0;
};

}  // namespace ssjoin::detail
