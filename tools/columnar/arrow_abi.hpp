// The layouts of Arrow's C data and stream interfaces, which its specification fixes for good.
#pragma once

#include <concepts>
#include <cstdint>
#include <memory>

namespace ssjoin::columnar {

struct schema {
  static constexpr std::int64_t nullable = 2;

  const char* format = nullptr;
  const char* name = nullptr;
  const char* metadata = nullptr;
  std::int64_t flags = 0;
  std::int64_t child_count = 0;
  schema** children = nullptr;
  schema* dictionary = nullptr;
  void (*release)(schema*) = nullptr;
  void* own = nullptr;
};

struct array {
  std::int64_t length = 0;
  std::int64_t null_count = 0;
  std::int64_t offset = 0;
  std::int64_t buffer_count = 0;
  std::int64_t child_count = 0;
  const void** buffers = nullptr;
  array** children = nullptr;
  array* dictionary = nullptr;
  void (*release)(array*) = nullptr;
  void* own = nullptr;
};

/// The first two return 0 or a value of `errno`. After the last batch, `get_next` gives a released array.
struct stream {
  int (*get_schema)(stream*, schema*) = nullptr;
  int (*get_next)(stream*, array*) = nullptr;
  const char* (*get_last_error)(stream*) = nullptr;
  void (*release)(stream*) = nullptr;
  void* own = nullptr;
};

template <class Part>
concept part = std::same_as<Part, schema> || std::same_as<Part, array> || std::same_as<Part, stream>;

/// One whose `release` is null has been moved elsewhere.
struct releaser {
  template <part Part>
  void operator()(Part* held) const noexcept {
    if (held->release != nullptr) held->release(held);
    delete held;
  }
};

template <part Part>
using owned = std::unique_ptr<Part, releaser>;

}  // namespace ssjoin::columnar
