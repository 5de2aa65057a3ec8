// Where a join runs: its processes, and how each divides its memory.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <mutex>
#include <new>
#include <optional>
#include <ssjoin/communicator.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/match.hpp>
#include <ssjoin/memory_limit.hpp>
#include <ssjoin/row_numbers.hpp>
#include <ssjoin/spool.hpp>
#include <string>
#include <utility>

namespace ssjoin::detail {

/// What is otherwise worked out from the limit. Tests change it, to reach with small data what takes gigabytes.
struct tuning {
  std::uint64_t least_stored_bytes = cost::parts::least_stored_bytes;
  std::uint64_t hash_mask = ~std::uint64_t{0};
  std::size_t longest_counted_list = cost::parts::longest_counted_list;
  std::optional<std::uint64_t> exchange_bytes{};
  std::optional<std::uint64_t> part_bytes{};
  std::optional<std::uint64_t> result_bytes{};
  /// The number under which the first row is reported.
  std::uint64_t first_row = 0;
};

template <on_demand = void>
class basic_workspace {
 public:
  basic_workspace(communicator& all, memory_limit most, std::string folder = {}, const tuning& changed = {})
      : ranks(all), limit(most), temp_dir(std::move(folder)), tuned(changed) {}

  /// What all exchanges together may hold in memory.
  std::shared_ptr<spool::allowance> allowance() {
    const std::scoped_lock lock(mutex_);
    if (!allowance_)
      allowance_ = std::make_shared<spool::allowance>(tuned.exchange_bytes.value_or(limit.for_exchange()));
    return allowance_;
  }

  [[nodiscard]] std::uint64_t spilled_bytes() const noexcept { return allowance_ ? allowance_->spilled.load() : 0; }

  /// For what is on its way into an exchange or out of it.
  [[nodiscard]] std::uint64_t for_buffers() const {
    return std::min(tuned.part_bytes.value_or(limit.bytes()) / 32, 16 * memory_limit::mebibyte);
  }

  /// For the pairs or neighbours that an Output holds, given that it will hold `at_least` so many bytes. The machine is
  /// not asked about a few.
  [[nodiscard]] std::uint64_t for_results(std::uint64_t at_least = ~std::uint64_t{0}) const {
    return tuned.result_bytes ? *tuned.result_bytes : at_least <= few_bytes ? few_bytes : limit.for_results();
  }

  /// Row `i` starts as `first + i * step`. They take no more memory than results may.
  [[nodiscard]] row_numbers numbers_for(std::size_t rows, std::uint64_t first, std::uint64_t step) const {
    return {rows, first, step, for_results(rows * sizeof first), temp_dir};
  }

  /// For the sets of one part, beside the `reserved` bytes of an Output, and some bytes and a few flags for each of
  /// this process's records. Throws `too_little_memory` if those leave too little.
  [[nodiscard]] std::uint64_t for_parts(std::uint64_t reserved, std::uint64_t records = 0,
                                        std::uint64_t bytes_of_each = 0) const {
    const std::uint64_t taken =
        stored_text / cost::memory::listed_text + reserved + records * bytes_of_each + records / 2;
    if (taken + limit.bytes() / 10 <= limit.for_work()) return tuned.part_bytes.value_or(limit.for_work() - taken);
    throw too_little_memory("this answer keeps " + std::to_string(taken / memory_limit::mebibyte) + " MiB for its " +
                            std::to_string(records) + " records, which leaves too little of " + limit.spelled());
  }

  /// Throws now what `for_parts` would later.
  void check_capacity(std::uint64_t records, std::uint64_t bytes_of_each) const {
    if (records * bytes_of_each > few_bytes) static_cast<void>(for_parts(0, records, bytes_of_each));
  }

  /// Collective. As many of the wanted items as every rank can hold, with half of its share for results.
  [[nodiscard]] std::size_t capacity_for(std::uint64_t wanted, std::uint64_t bytes_of_each) const {
    wanted = std::min(wanted, std::uint64_t{1} << 48);
    const std::uint64_t affordable = for_results(2 * wanted * bytes_of_each) / 2 / bytes_of_each;
    return ranks.reduced(std::min(wanted, affordable), communicator::reduction::min);
  }

  /// Throws `std::bad_alloc` if a caller could not hold so many pairs, before the system would kill it for trying.
  void check_result(std::uint64_t pairs) const {
    if (pairs > few_bytes / sizeof(match) && pairs > limit.for_work() / sizeof(match)) throw std::bad_alloc();
  }

  communicator& ranks;
  memory_limit limit;
  std::string temp_dir;
  tuning tuned;
  /// In bytes. A little memory is needed to find each stretch of it again.
  std::uint64_t stored_text = 0;

 private:
  /// Any limit has room for these.
  static constexpr std::uint64_t few_bytes = 8 * memory_limit::mebibyte;

  std::mutex mutex_;
  std::shared_ptr<spool::allowance> allowance_;
};

using workspace = basic_workspace<>;

}  // namespace ssjoin::detail
