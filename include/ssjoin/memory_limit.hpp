// How a join of columns divides the memory that it may use.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <ssjoin/detail/basics/machine.hpp>
#include <stdexcept>
#include <string>

namespace ssjoin {

struct too_little_memory : std::length_error {
  using std::length_error::length_error;
};

class memory_limit {
 public:
  static constexpr std::uint64_t mebibyte = std::uint64_t{1} << 20;
  static constexpr std::uint64_t least = 64 * mebibyte;

  /// With 0 bytes, it is what the machine has free. Throws `std::invalid_argument` for too few.
  explicit memory_limit(std::uint64_t bytes) : bytes_(bytes), given_(bytes != 0) {
    if (given_ && bytes < least) {
      throw std::invalid_argument("the memory limit is " + std::to_string(bytes) +
                                  " bytes, but must be at least 64 MiB");
    }
  }

  static memory_limit none() { return memory_limit(std::uint64_t{1} << 60); }

  /// For one of so many processes on the machine.
  void share_with(std::size_t processes) {
    if (!given_) bytes_ = std::max(bytes() / processes, least);
  }

  /// What an entry of a query's own weights takes, in its list, a normalised copy and a hash table, which grow by
  /// doubling.
  static constexpr std::uint64_t of_weight(std::size_t token_bytes) noexcept {
    return 192 + 5 * std::uint64_t{token_bytes};
  }
  /// The most that all entries may take.
  [[nodiscard]] std::uint64_t for_weights() const { return given_ ? bytes_ / 2 : bytes(); }
  /// Takes what they do off a given limit. Even the least one has a little to spare.
  void set_aside_weights(std::uint64_t taken) {
    if (given_) bytes_ -= std::min(taken - std::min(taken, 4 * mebibyte), for_weights());
  }

  /// The machine is asked at the first call, which a small join never makes: that takes longer than its work.
  [[nodiscard]] std::uint64_t bytes() const {
    if (std::uint64_t known = __atomic_load_n(&bytes_, __ATOMIC_RELAXED); known == 0) {
      const std::uint64_t free = std::max(detail::available_memory(), least);
      __atomic_compare_exchange_n(&bytes_, &known, free, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    }
    return __atomic_load_n(&bytes_, __ATOMIC_RELAXED);
  }

  [[nodiscard]] bool given() const noexcept { return given_; }

  /// Each thread has buffers of its own, so a small limit allows only a few. 0 asks for all cores.
  [[nodiscard]] std::size_t threads(std::size_t wanted) const {
    if (!given_) return wanted;
    const std::uint64_t affordable = bytes_ / (32 * mebibyte);
    return (wanted != 0 ? wanted : detail::usable_cores()) > affordable ? affordable : wanted;
  }

  /// For stored records and all else in the Exchange. The rest of that goes to temporary files.
  [[nodiscard]] std::uint64_t for_exchange() const { return bytes() / (given_ ? 16 : 4); }

  /// For what a front end keeps beside it, such as ids.
  [[nodiscard]] std::uint64_t for_labels() const { return bytes() / 16; }
  /// The most text that one record may have. A reader refuses a longer one before it holds all of it.
  [[nodiscard]] std::uint64_t for_one_record() const { return bytes() / 16; }

  /// For the sets that are being joined, and for the Output. It does not depend on the number of threads, so that all
  /// shards cut a join alike. The rest is for the program itself, its threads and their buffers.
  [[nodiscard]] std::uint64_t for_work() const {
    return bytes() - 10 * mebibyte - bytes() / 8 - for_exchange() - for_labels();
  }

  /// Of that, for the pairs that an Output holds.
  [[nodiscard]] std::uint64_t for_results() const { return for_work() / 5 * 2; }

  /// Whether a dictionary may take on text that needs so many bytes, by an estimate.
  [[nodiscard]] bool fits(std::uint64_t estimate) const {
    return estimate <= least / 2 || estimate <= bytes() - bytes() / (given_ ? 2 : 8);
  }

  [[nodiscard]] std::string spelled() const {
    return std::string(given_ ? "the memory limit of " : "the free memory of ")
        .append(std::to_string(bytes() / mebibyte))
        .append(" MiB");
  }

 private:
  mutable std::uint64_t bytes_;
  bool given_;
};

}  // namespace ssjoin
