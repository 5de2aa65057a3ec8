#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/temporary_file.hpp>

namespace ssjoin {

/// Keeps runs of bytes: the first in memory, and the rest in a temporary file. Any number of threads may use it.
class spool {
 public:
  /// Bytes that may be read after a run, so that a vector load can pass its end.
  static constexpr std::size_t slack = 64;

  /// Where `read` puts bytes that are in the file.
  using scratch = detail::buffer<char>;

  struct place {
    const char* in_memory = nullptr;
    std::uint64_t in_file = 0;

    [[nodiscard]] place after(std::size_t bytes) const noexcept {
      return {in_memory != nullptr ? in_memory + bytes : nullptr, in_file + bytes};
    }
  };

  spool(std::uint64_t most_in_memory, std::string folder) : capacity_(most_in_memory), folder_(std::move(folder)) {}

  place append(std::string_view bytes) {
    std::unique_lock lock(mutex_);
    if (char* const target = allocate(bytes.size() + slack)) {
      lock.unlock();
      std::fill_n(target + bytes.copy(target, bytes.size()), slack, 0);
      return {target};
    }
    if (!file_) file_ = std::make_unique<detail::temporary_file>(folder_);
    const std::uint64_t offset = std::exchange(file_size_, file_size_ + bytes.size());
    lock.unlock();
    file_->write(offset, bytes);
    return {nullptr, offset};
  }

  /// Part of a run, which may be put in `copy`.
  std::string_view read(place run, std::size_t offset, std::size_t size, scratch& copy) const {
    if (run.in_memory != nullptr) return {run.in_memory + offset, size};
    char* const target = copy.make_room(size + slack);
    file_->read(run.in_file + offset, target, size);
    std::fill_n(target + size, slack, 0);
    return {target, size};
  }

  struct extent {
    std::size_t pages;
    std::uint64_t taken;
    std::size_t used;
    std::uint64_t in_file;
  };

  /// These three only while nothing is appended.
  [[nodiscard]] extent end() const noexcept { return {pages_.size(), taken_, used_, file_size_}; }

  /// Drops what was appended since that was the `end`.
  void shrink_to(const extent& earlier) noexcept {
    while (pages_.size() > earlier.pages) pages_.pop_back();
    taken_ = earlier.taken;
    used_ = earlier.used;
    file_size_ = earlier.in_file;
  }

  [[nodiscard]] std::uint64_t bytes_in_memory() const noexcept { return taken_; }

 private:
  /// Null once the memory's share is used up.
  char* allocate(std::size_t size) {
    if (pages_.empty() || pages_.back().size() - used_ < size) {
      const std::size_t page =
          std::max<std::size_t>(size, std::clamp<std::uint64_t>(taken_, 4096, 16 * detail::huge_page));
      if (taken_ + page > capacity_) return nullptr;
      pages_.emplace_back(page);
      taken_ += page;
      used_ = 0;
    }
    return pages_.back().data() + std::exchange(used_, used_ + size);
  }

  std::uint64_t capacity_;
  std::string folder_;
  std::mutex mutex_;
  std::vector<detail::buffer<char>> pages_;
  std::uint64_t taken_ = 0;
  std::size_t used_ = 0;
  std::unique_ptr<detail::temporary_file> file_;
  std::uint64_t file_size_ = 0;
};

}  // namespace ssjoin
