#include "reading/byte_window.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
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
    if (block_ == nullptr ||
        capacity_ - static_cast<std::size_t>(view.data() + view.size() - block_) < least_capacity) {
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

void byte_window::hold_pages(std::size_t size) {
  // One fault may map all of a huge page, so pages that were given back any sooner would return, and stay.
  constexpr std::size_t huge_page = std::size_t{2} << 20;
  const std::string_view view = ahead_.view;
  const auto held = static_cast<std::size_t>(pages_.owner ? pages_.view.data() + pages_.view.size() - view.data() : 0);
  if (size <= held) return;
  const std::size_t rest_of_page = -reinterpret_cast<std::uintptr_t>(view.data() + size) % huge_page;
  pages_.view = view.substr(held, size + rest_of_page - held);
  pages_.owner = {ahead_.owner.get(), [own = pages_.view, mapping = ahead_.owner](const void*) { give_back(own); }};
}

shared_bytes byte_window::take(std::size_t size) {
  shared_bytes taken{ahead_.view.substr(0, size), ahead_.owner};
  if (mapping_ != nullptr) taken.place = static_cast<std::uint64_t>(taken.view.data() - mapping_);
  // A file that is taken whole goes with the mapping itself.
  if (mapping_ != nullptr && size != 0 && (pages_.owner || size != ahead_.view.size())) {
    const std::shared_ptr<const void> first = pages_.owner;
    hold_pages(size);
    taken.owner = std::make_shared<std::array<std::shared_ptr<const void>, 2>>(std::array{first, pages_.owner});
  }
  block_is_shared_ = true;
  ahead_.view.remove_prefix(size);
  if (on_passing) on_passing(size);
  return taken;
}

void byte_window::skip(std::size_t size) {
  if (mapping_ != nullptr) hold_pages(size);
  ahead_.view.remove_prefix(size);
  if (on_passing) on_passing(size);
}

}  // namespace ssjoin::cli
