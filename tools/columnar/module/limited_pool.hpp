#pragma once

#include <arrow/memory_pool.h>
#include <arrow/status.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <map>
#include <memory>
#include <mutex>
#include <string>

namespace ssjoin::columnar {

/// Memory for Arrow, up to a limit. It comes from `malloc`, so that the rest of the program can reuse it. Arrow's own
/// pool for that calls `posix_memalign`, whose leftovers keep glibc from merging free blocks, so that its heap grows.
class limited_pool final : public arrow::MemoryPool {
 public:
  using lease = std::unique_ptr<limited_pool, void (*)(limited_pool*)>;

  /// Arrow's own threads may free a reader's buffers after the reader has gone, so a pool is reused and never
  /// destroyed.
  static lease borrow(std::uint64_t limit) {
    static std::mutex mutex;
    static auto& idle = *new std::multimap<std::uint64_t, limited_pool*>;
    const std::scoped_lock lock(mutex);
    const auto found = idle.extract(limit);
    return {found ? found.mapped() : new limited_pool(limit), [](limited_pool* pool) {
              const std::scoped_lock again(mutex);
              idle.emplace(pool->limit_, pool);
            }};
  }

  arrow::Status Allocate(std::int64_t size, std::int64_t alignment, std::uint8_t** out) override {
    const auto step = static_cast<std::size_t>(alignment);
    const bool fits = size >= 0 && static_cast<std::uint64_t>(size) + static_cast<std::uint64_t>(held_) <= limit_;
    auto* const block =
        fits ? static_cast<std::uint8_t*>(std::malloc(static_cast<std::size_t>(size) + step + sizeof(void*))) : nullptr;
    if (block == nullptr) return arrow::Status::OutOfMemory("out of memory");
    // The address of the block lies just before what is given out.
    *out = block + sizeof(void*);
    *out += -reinterpret_cast<std::uintptr_t>(*out) % step;
    std::memcpy(*out - sizeof(void*), static_cast<const void*>(&block), sizeof(void*));
    held_ += size;
    total_ += size;
    ++allocations_;
    return arrow::Status::OK();
  }

  arrow::Status Reallocate(std::int64_t old_size, std::int64_t new_size, std::int64_t alignment,
                           std::uint8_t** bytes) override {
    std::uint8_t* const old = *bytes;
    arrow::Status status = Allocate(new_size, alignment, bytes);
    if (!status.ok()) return status;
    std::memcpy(*bytes, old, static_cast<std::size_t>(std::min(old_size, new_size)));
    Free(old, old_size, alignment);
    return status;
  }

  void Free(std::uint8_t* bytes, std::int64_t size, std::int64_t /*alignment*/) override {
    void* block = nullptr;
    std::memcpy(static_cast<void*>(&block), bytes - sizeof block, sizeof block);
    std::free(block);
    held_ -= size;
  }

  [[nodiscard]] std::int64_t bytes_allocated() const override { return held_; }
  [[nodiscard]] std::int64_t total_bytes_allocated() const override { return total_; }
  [[nodiscard]] std::int64_t num_allocations() const override { return allocations_; }
  [[nodiscard]] std::string backend_name() const override { return "malloc"; }

 private:
  explicit limited_pool(std::uint64_t limit) noexcept : limit_(limit) {}

  std::uint64_t limit_;
  std::atomic<std::int64_t> held_{0};
  std::atomic<std::int64_t> total_{0};
  std::atomic<std::int64_t> allocations_{0};
};

}  // namespace ssjoin::columnar
