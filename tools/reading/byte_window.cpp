#include "reading/byte_window.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstring>

namespace ssjoin::cli {
namespace {

constexpr std::size_t least_capacity = 64;

/// The pages of a file come back if they are read again, so it does no harm to drop a neighbour's too.
void give_back(std::string_view bytes) noexcept {
  static const auto page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  const std::size_t before = reinterpret_cast<std::uintptr_t>(bytes.data()) % page;
  if (!bytes.empty()) madvise(const_cast<char*>(bytes.data() - before), before + bytes.size(), MADV_DONTNEED);
}

}  // namespace

std::string_view byte_window::peek(std::size_t size) {
  std::string_view& view = ahead_.view;
  while (view.size() < size && more_) {
    if (block_ == nullptr || capacity_ - static_cast<std::size_t>(view.data() + view.size() - block_) < least_capacity) {
      reserve(size);
    }
    const auto used = static_cast<std::size_t>(view.data() + view.size() - block_);
    const std::size_t got = more_(block_ + used, capacity_ - used);
    view = {view.data(), view.size() + got};
    if (got == 0) more_ = nullptr;
  }
  return view.substr(0, size);
}

void byte_window::reserve(std::size_t wanted) {
  constexpr std::size_t least_block = std::size_t{1} << 16;
  const std::string_view kept = ahead_.view;
  const std::size_t capacity =
      std::max(std::min(wanted, 4 * std::max(kept.size(), capacity_)), least_block) + least_capacity;
  const std::shared_ptr<const void> old = ahead_.owner;
  if (block_is_shared_ || capacity > capacity_) {
    block_ = new char[capacity];
    ahead_.owner = std::shared_ptr<const void>(block_, [](const char* block) { delete[] block; });
    capacity_ = capacity;
    block_is_shared_ = false;
  }
  if (!kept.empty()) std::memmove(block_, kept.data(), kept.size());
  ahead_.view = {block_, kept.size()};
}

shared_bytes byte_window::take(std::size_t size) {
  shared_bytes taken{ahead_.view.substr(0, size), ahead_.owner};
  // The last bytes go with the mapping itself.
  if (mapped_ && size != 0 && size != ahead_.view.size())
    taken.owner = {&taken.view.front(), [all = taken](const void*) { give_back(all.view); }};
  block_is_shared_ = true;
  ahead_.view.remove_prefix(size);
  if (on_passing) on_passing(size);
  return taken;
}

void byte_window::skip(std::size_t size) {
  if (mapped_) give_back(ahead_.view.substr(0, size));
  ahead_.view.remove_prefix(size);
  if (on_passing) on_passing(size);
}

}  // namespace ssjoin::cli
