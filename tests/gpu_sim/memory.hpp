// Memory that knows its bounds and which of its bytes were ever written.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <string>
#include <vector>

#include "fault.hpp"

namespace gpu_sim {

class region {
 public:
  explicit region(std::size_t size) : bytes_(size), written_(size) {}

  [[nodiscard]] std::size_t size() const { return bytes_.size(); }

  void read(std::uint64_t offset, void* to, std::size_t count) const {
    check_bounds(offset, count);
    if (std::memchr(written_.data() + offset, 0, count) != nullptr) {
      throw kernel_fault("a read of uninitialised memory: " + describe(offset, count));
    }
    std::memcpy(to, bytes_.data() + offset, count);
  }

  void write(std::uint64_t offset, const void* from, std::size_t count) {
    check_bounds(offset, count);
    std::memset(written_.data() + offset, 1, count);
    std::memcpy(bytes_.data() + offset, from, count);
  }

  void forget() { std::ranges::fill(written_, 0); }

 private:
  void check_bounds(std::uint64_t offset, std::size_t count) const {
    if (offset + count > size()) throw kernel_fault("an access out of bounds: " + describe(offset, count));
  }

  [[nodiscard]] std::string describe(std::uint64_t offset, std::size_t count) const {
    return std::to_string(count) + " bytes at " + std::to_string(offset) + " of " + std::to_string(size());
  }

  std::vector<std::byte> bytes_;
  std::vector<std::uint8_t> written_;
};

/// Where and when a copy or a kernel was queued. Time is the number of them that have run.
struct origin {
  const void* stream = nullptr;
  int device = 0;
  std::uint64_t time = 0;
};

/// An address is the number of an allocation and an offset in it. The host cannot follow one, and none is used twice.
class global_memory {
 public:
  static constexpr unsigned shift = 40;

  static std::uint64_t offset_of(std::uint64_t address) { return address & ((std::uint64_t{1} << shift) - 1); }

  std::uint64_t allocate(std::size_t size, int device) {
    allocations_.push_back({std::make_unique<region>(size), device});
    used_ += size;
    ++live_;
    return allocations_.size() << shift;
  }

  void release(std::uint64_t address) {
    allocation& found = find(address);
    if (offset_of(address) != 0) throw kernel_fault("a release of the middle of an allocation");
    used_ -= found.memory->size();
    --live_;
    found.memory.reset();
  }

  [[nodiscard]] std::uint64_t time() const { return time_; }

  /// The accesses that follow are those of this work.
  void begin(const origin& work) {
    running_ = work;
    ++time_;
  }

  void read(std::uint64_t address, void* to, std::size_t count) {
    reach(address).memory->read(offset_of(address), to, count);
  }

  void write(std::uint64_t address, const void* from, std::size_t count) {
    allocation& found = reach(address);
    found.memory->write(offset_of(address), from, count);
    found.writer = running_.stream;
    found.written_at = time_;
  }

  [[nodiscard]] std::size_t used() const { return used_; }
  [[nodiscard]] std::size_t live() const { return live_; }

 private:
  struct allocation {
    std::unique_ptr<region> memory;
    int device;
    const void* writer = nullptr;
    std::uint64_t written_at = 0;
  };

  allocation& reach(std::uint64_t address) {
    allocation& found = find(address);
    if (found.device != running_.device) throw kernel_fault("an access to the memory of another device");
    // Work runs only when waited for, so a write that ran after this work was queued was not waited for in time.
    if (found.writer != running_.stream && found.written_at > running_.time) {
      throw kernel_fault("a race between two streams");
    }
    return found;
  }

  allocation& find(std::uint64_t address) {
    const std::uint64_t number = (address >> shift) - 1;
    if (number >= allocations_.size() || !allocations_[number].memory) {
      throw kernel_fault("an access out of bounds: the address is in no live allocation");
    }
    return allocations_[number];
  }

  std::vector<allocation> allocations_;
  origin running_;
  std::uint64_t time_ = 0;
  std::size_t used_ = 0;
  std::size_t live_ = 0;
};

}  // namespace gpu_sim
