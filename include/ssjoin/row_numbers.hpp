#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include <ssjoin/detail/basics/temporary_file.hpp>

namespace ssjoin {

/// A number for each row, such as the label of its cluster. If they are too many for memory, they lie in a temporary
/// file. Any number of threads may use it, as long as a row that one sets is not used by another.
class row_numbers {
 public:
  row_numbers() = default;
  explicit row_numbers(std::vector<std::uint64_t> all) noexcept : size_(all.size()), held_(std::move(all)) {}

  /// Row `i` starts as `first + i * step`. It holds about `capacity` bytes at most. An empty `folder` stands for
  /// `$TMPDIR`, or else /tmp.
  row_numbers(std::size_t rows, std::uint64_t first, std::uint64_t step, std::uint64_t capacity,
              const std::string& folder)
      : size_(rows), held_(rows * sizeof first <= capacity ? rows : (capacity / page_bytes + 1) * page_rows) {
    if (held_.size() < rows) file_ = std::make_unique<paged_file>(folder, held_.size() / page_rows);
    for (std::size_t start = 0; start < rows; start += held_.size()) {
      for (std::size_t at = 0; at < held_.size(); ++at) held_[at] = first + (start + at) * step;
      if (file_) file_->bytes.write(start * sizeof first, {bytes_at(0), held_.size() * sizeof first});
    }
  }

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::uint64_t held_bytes() const noexcept { return held_.size() * sizeof held_[0]; }

  std::uint64_t operator[](std::size_t row) const {
    if (!file_) return held_[row];
    const std::scoped_lock lock(file_->mutex);
    return paged_in(row, false);
  }

  void set(std::size_t row, std::uint64_t value) {
    if (!file_) return void(held_[row] = value);
    const std::scoped_lock lock(file_->mutex);
    paged_in(row, true) = value;
  }

  [[nodiscard]] std::vector<std::uint64_t> to_vector() && {
    if (!file_) held_.resize(size_);
    std::vector<std::uint64_t> all = file_ ? std::vector<std::uint64_t>(size_) : std::move(held_);
    for (std::size_t row = 0; file_ && row < size_; ++row) all[row] = paged_in(row, false);
    return all;
  }

 private:
  static constexpr std::size_t page_bytes = 1024;
  static constexpr std::size_t page_rows = page_bytes / sizeof(std::uint64_t);

  /// Each page can be held in one slot only.
  struct paged_file {
    struct slot {
      std::size_t page = ~std::size_t{0};
      bool changed = false;
    };

    paged_file(const std::string& folder, std::size_t count) : bytes(folder), slots(count) {}

    detail::temporary_file bytes;
    std::vector<slot> slots;
    std::mutex mutex;
  };

  [[nodiscard]] char* bytes_at(std::size_t place) const noexcept { return reinterpret_cast<char*>(&held_[place]); }

  std::uint64_t& paged_in(std::size_t row, bool changes) const {
    const std::size_t page = row / page_rows;
    const std::size_t first = page % file_->slots.size() * page_rows;
    paged_file::slot& own = file_->slots[first / page_rows];
    if (own.page != page) {
      if (own.changed) file_->bytes.write(own.page * page_bytes, {bytes_at(first), page_bytes});
      own = {};
      file_->bytes.read(page * page_bytes, bytes_at(first), page_bytes);
    }
    own = {page, own.changed || changes};
    return held_[first + row % page_rows];
  }

  std::size_t size_ = 0;
  mutable std::vector<std::uint64_t> held_;
  std::unique_ptr<paged_file> file_;
};

}  // namespace ssjoin
