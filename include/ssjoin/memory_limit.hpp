// How a join of columns divides the memory that it may use.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <ssjoin/detail/basics/machine.hpp>

namespace ssjoin {

struct too_little_memory : std::length_error {
  using std::length_error::length_error;
};

class memory_limit {
 public:
  static constexpr std::uint64_t mebibyte = std::uint64_t{1} << 20;
  static constexpr std::uint64_t least = 64 * mebibyte;
  static constexpr std::uint64_t least_default = 4 * least;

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
    if (!given_) bytes_ = std::max(bytes() / processes, least_default);
  }

  /// The machine is asked at the first call, which a small join never makes: that takes longer than its work.
  [[nodiscard]] std::uint64_t bytes() const {
    if (bytes_ == 0) bytes_ = std::max(detail::available_memory(), least_default);
    return bytes_;
  }

  [[nodiscard]] bool given() const noexcept { return given_; }

  /// Each thread has buffers of its own, so a small limit allows only a few. 0 asks for all cores.
  [[nodiscard]] std::size_t threads(std::size_t wanted) const {
    const std::uint64_t affordable = bytes_ / (32 * mebibyte);
    return given_ && (wanted != 0 ? wanted : detail::usable_cores()) > affordable ? affordable : wanted;
  }

  /// For stored text. The rest of it goes to a temporary file.
  [[nodiscard]] std::uint64_t for_text() const { return bytes() / 8; }
  /// For what a front end keeps beside it, such as ids.
  [[nodiscard]] std::uint64_t for_labels() const { return bytes() / 16; }
  /// The most text that one record may have. A reader refuses a longer one before it holds all of it.
  [[nodiscard]] std::uint64_t for_one_record() const { return bytes() / 64; }

  /// For sorting pairs, once all else is done. Until then they take three eighths of it.
  [[nodiscard]] std::uint64_t for_pairs() const { return bytes() / 2; }

  /// Whether a dictionary may take on text that needs so many bytes, by an estimate.
  [[nodiscard]] bool has_room_for(std::uint64_t estimate) const {
    return given_ ? estimate <= bytes_ / 2 : estimate <= least_default / 2 || estimate <= bytes() - bytes() / 8;
  }

  /// What is left for sets. Throws `std::length_error` if the records' own accounts leave too little.
  [[nodiscard]] std::uint64_t for_sets(std::uint64_t records, std::size_t threads) const {
    constexpr std::uint64_t for_each_record = 96;
    const std::uint64_t buffers = std::min<std::uint64_t>((12 + 10 * threads) * mebibyte, bytes() / 2);
    const std::uint64_t others = buffers + for_text() + for_labels() + records * for_each_record;
    if (others + bytes_ / 8 <= bytes_) return bytes_ - others;
    throw too_little_memory("there are " + std::to_string(records) + " records or more, and at " +
                            std::to_string(for_each_record) + " bytes each they leave too little of " + spelled());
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
