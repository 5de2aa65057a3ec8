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

  region& at(std::uint64_t address, int device) {
    const allocation& found = find(address);
    if (found.device != device) throw kernel_fault("an access to the memory of another device");
    return *found.memory;
  }

  [[nodiscard]] std::size_t used() const { return used_; }
  [[nodiscard]] std::size_t live() const { return live_; }

 private:
  struct allocation {
    std::unique_ptr<region> memory;
    int device;
  };

  allocation& find(std::uint64_t address) {
    const std::uint64_t number = (address >> shift) - 1;
    if (number >= allocations_.size() || !allocations_[number].memory) {
      throw kernel_fault("an access out of bounds: the address is in no live allocation");
    }
    return allocations_[number];
  }

  std::vector<allocation> allocations_;
  std::size_t used_ = 0;
  std::size_t live_ = 0;
};

}  // namespace gpu_sim
