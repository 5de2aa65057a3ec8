#include "support/heap.hpp"

#include <malloc.h>

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <new>

namespace {

namespace heap = support::heap;
// Stronger orders would hide the library's races from TSan.
constexpr auto relaxed = std::memory_order_relaxed;

void* allocate(std::size_t size, std::size_t alignment) noexcept {
  void* block = nullptr;
  if (posix_memalign(&block, std::max(alignment, sizeof block), std::max<std::size_t>(size, 1)) != 0) return nullptr;
  const auto held = static_cast<std::int64_t>(malloc_usable_size(block));
  const std::int64_t total = heap::bytes.fetch_add(held, relaxed) + held;
  if (total > heap::peak.load(relaxed)) heap::peak.store(total, relaxed);
  return block;
}

void* allocate_or_throw(std::size_t size, std::size_t alignment) {
  void* block = heap::until_failure.fetch_sub(1, relaxed) == 0 ? nullptr : allocate(size, alignment);
  return block != nullptr ? block : throw std::bad_alloc();
}

void release(void* block) noexcept {
  if (block != nullptr) heap::bytes.fetch_sub(static_cast<std::int64_t>(malloc_usable_size(block)), relaxed);
  std::free(block);
}

}  // namespace

void* operator new(std::size_t size) { return allocate_or_throw(size, alignof(std::max_align_t)); }
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return allocate(size, alignof(std::max_align_t));
}
void* operator new(std::size_t size, std::align_val_t alignment) {
  return allocate_or_throw(size, static_cast<std::size_t>(alignment));
}
void operator delete(void* block) noexcept { release(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { release(block); }
void operator delete(void* block, std::align_val_t /*alignment*/) noexcept { release(block); }
void operator delete(void* block, std::size_t /*size*/, std::align_val_t /*alignment*/) noexcept { release(block); }
