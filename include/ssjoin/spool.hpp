#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/temporary_file.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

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
  };

  /// Memory that several spools share.
  struct allowance {
    explicit allowance(std::uint64_t most_in_memory) noexcept : free(most_in_memory) {}

    std::atomic<std::uint64_t> free;
    /// The bytes that have gone to files.
    std::atomic<std::uint64_t> spilled{0};
  };

  /// An empty `folder` stands for `$TMPDIR`, or else /tmp.
  spool(std::shared_ptr<allowance> memory, std::string folder) noexcept
      : memory_(std::move(memory)), folder_(std::move(folder)) {}
  spool(std::uint64_t most_in_memory, std::string folder)
      : spool(std::make_shared<allowance>(most_in_memory), std::move(folder)) {}
  spool(const spool&) = delete;
  spool& operator=(const spool&) = delete;
  ~spool() { memory_->free += taken_; }

  /// In memory, a run starts on a multiple of 16 bytes.
  place append(std::string_view bytes) {
    std::unique_lock lock(mutex_);
    if (char* const target = allocate(detail::divide_up(bytes.size() + slack, 16) * 16)) {
      lock.unlock();
      std::fill_n(target + bytes.copy(target, bytes.size()), slack, 0);
      return {target};
    }
    if (!file_) file_ = std::make_unique<detail::temporary_file>(folder_);
    const std::uint64_t offset = std::exchange(file_size_, file_size_ + bytes.size());
    lock.unlock();
    memory_->spilled += bytes.size();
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

 private:
  static constexpr std::size_t most_page = 4 * detail::huge_page;

  /// Null once the memory's share is used up.
  char* allocate(std::size_t size) {
    if (pages_.empty() || pages_.back().size() - used_ < size) {
      const std::size_t page =
          std::bit_ceil(std::max<std::size_t>(size, std::clamp<std::uint64_t>(taken_ / 2, 4096, most_page)));
      std::uint64_t free = memory_->free;
      while (free >= page && !memory_->free.compare_exchange_weak(free, free - page)) continue;
      if (free < page) return nullptr;
      taken_ += page;
      pages_.emplace_back(page);
      used_ = 0;
    }
    return pages_.back().data() + std::exchange(used_, used_ + size);
  }

  std::shared_ptr<allowance> memory_;
  std::string folder_;
  std::mutex mutex_;
  std::vector<detail::buffer<char>> pages_;
  std::uint64_t taken_ = 0;
  std::size_t used_ = 0;
  std::unique_ptr<detail::temporary_file> file_;
  std::uint64_t file_size_ = 0;
};

}  // namespace ssjoin
