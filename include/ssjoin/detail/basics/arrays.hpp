// Two small stand-ins for `std::vector`. Each type that a vector holds costs the compiler some sixty functions, and
// every file that joins would pay for thirty such types.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <new>
#include <ssjoin/detail/basics/buffer.hpp>
#include <utility>

namespace ssjoin::detail {

/// Objects that never move, such as one for each thread.
template <std::destructible Value>
class fixed_array {
 public:
  explicit fixed_array(std::size_t size) : fixed_array(aligned_block(size, sizeof(Value))) {
    for (; size_ < size; ++size_) new (end()) Value();
  }
  fixed_array(const fixed_array&) = delete;
  fixed_array& operator=(const fixed_array&) = delete;
  ~fixed_array() { clear(); }

  [[gnu::noinline]] void clear() noexcept {
    while (size_ != 0) begin()[--size_].~Value();
    memory_ = {};
  }

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] Value* begin() const noexcept { return static_cast<Value*>(memory_.get()); }
  [[nodiscard]] Value* end() const noexcept { return begin() + size_; }
  Value& operator[](std::size_t index) const noexcept { return begin()[index]; }

 private:
  /// Once this has run, an exception in the other constructor destroys what that has made.
  explicit fixed_array(aligned_block memory) noexcept : memory_(std::move(memory)) {}

  aligned_block memory_;
  std::size_t size_ = 0;
};

/// Plain values, added at the end.
template <plain_data Value>
class plain_list {
 public:
  plain_list() = default;
  explicit plain_list(std::size_t size, Value value = {}) { assign(size, value); }
  plain_list(const plain_list& other) : values_(other.size_), size_(other.size_) {
    std::copy_n(other.data(), size_, data());
  }
  plain_list(plain_list&& other) noexcept : values_(std::move(other.values_)), size_(std::exchange(other.size_, 0)) {}
  plain_list& operator=(plain_list other) noexcept {
    values_ = std::move(other.values_);
    size_ = other.size_;
    return *this;
  }
  ~plain_list() = default;

  void assign(std::size_t size, Value value) {
    values_.make_room(size);
    for (size_ = 0; size_ < size; ++size_) values_[size_] = value;
  }
  void push_back(Value value) {
    if (size_ == values_.size()) grow();
    values_[size_++] = value;
  }
  void pop_back() noexcept { --size_; }
  void clear() noexcept { size_ = 0; }

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] bool empty() const noexcept { return size_ == 0; }
  [[nodiscard]] Value* data() noexcept { return values_.data(); }
  [[nodiscard]] const Value* data() const noexcept { return values_.data(); }
  [[nodiscard]] Value* begin() noexcept { return data(); }
  [[nodiscard]] const Value* begin() const noexcept { return data(); }
  [[nodiscard]] Value* end() noexcept { return data() + size_; }
  [[nodiscard]] const Value* end() const noexcept { return data() + size_; }
  [[nodiscard]] Value& back() noexcept { return values_[size_ - 1]; }
  [[nodiscard]] const Value& back() const noexcept { return values_[size_ - 1]; }
  Value& operator[](std::size_t index) noexcept { return values_[index]; }
  const Value& operator[](std::size_t index) const noexcept { return values_[index]; }

 private:
  [[gnu::noinline]] void grow() {
    buffer<Value> larger(size_ < 8 ? 16 : 2 * size_);
    std::copy_n(data(), size_, larger.data());
    values_ = std::move(larger);
  }

  buffer<Value> values_;
  std::size_t size_ = 0;
};

/// How many items from `first` on have the same key as that one.
template <std::destructible Items, std::destructible Key>
std::size_t run_length(const Items& items, std::size_t first, const Key& key) {
  std::size_t last = first + 1;
  while (last < items.size() && key(items[last]) == key(items[first])) ++last;
  return last - first;
}

}  // namespace ssjoin::detail
