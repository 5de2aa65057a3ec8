#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <ssjoin/detail/basics/buffer.hpp>

namespace ssjoin::detail {

/// A bit for each row, at first 0. Unlike in a `std::vector<bool>`, threads may write neighbouring ones at once.
class row_flags {
 public:
  row_flags() = default;
  explicit row_flags(std::size_t rows) : size_(rows), words_(rows / 64 + 1, 0) {}

  [[nodiscard]] std::size_t size() const noexcept { return size_; }

  bool operator[](std::size_t row) const noexcept {
    return (__atomic_load_n(&words_[row / 64], __ATOMIC_RELAXED) >> row % 64 & 1) != 0;
  }

  /// No other thread may set this row meanwhile.
  void set(std::size_t row, bool value) noexcept {
    if ((*this)[row] != value) __atomic_fetch_xor(&words_[row / 64], std::uint64_t{1} << row % 64, __ATOMIC_RELAXED);
  }

 private:
  std::size_t size_ = 0;
  buffer<std::uint64_t> words_;
};

}  // namespace ssjoin::detail
