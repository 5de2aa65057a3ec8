#pragma once

#include <cstddef>
#include <span>
#include <ssjoin/spool.hpp>
#include <type_traits>
#include <vector>

namespace ssjoin::cli {

/// Values that are written once and read back whole, and so need not stay in memory.
template <class Value>
  requires std::is_trivially_copyable_v<Value>
class spooled_array {
 public:
  spooled_array() = default;
  spooled_array(std::span<const Value> values, spool& storage) : storage_(&storage), size_(values.size()) {
    if (size_ != 0) place_ = storage.append({reinterpret_cast<const char*>(values.data()), values.size_bytes()});
  }

  [[nodiscard]] std::vector<Value> read() const {
    std::vector<Value> values(size_);
    const std::size_t bytes = size_ * sizeof(Value);
    spool::scratch copy;
    if (size_ != 0) storage_->read(place_, 0, bytes, copy).copy(reinterpret_cast<char*>(values.data()), bytes);
    return values;
  }

 private:
  const spool* storage_ = nullptr;
  spool::place place_{};
  std::size_t size_ = 0;
};

}  // namespace ssjoin::cli
