// Results as NumPy arrays, with no copy.
#pragma once

#include <nanobind/ndarray.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "task.hpp"

namespace ssjoin::python {

/// An array of the values' bytes, which Python then views with their type.
template <class Value>
  requires std::is_trivially_copyable_v<Value>
outcome as_bytes(std::vector<Value> values) {
  return [held = std::make_shared<std::vector<Value>>(std::move(values))] {
    held->reserve(1);  // NumPy takes no null pointer.
    auto kept = std::make_unique<std::shared_ptr<void>>(held);
    const nb::capsule owner(kept.get(), [](void* own) noexcept { delete static_cast<std::shared_ptr<void>*>(own); });
    [[maybe_unused]] const void* const with_capsule = kept.release();
    return nb::cast(
        nb::ndarray<nb::numpy, std::uint8_t, nb::ndim<1>>(held->data(), {held->size() * sizeof(Value)}, owner));
  };
}

void bind_arrow_output(nb::module_& module);

}  // namespace ssjoin::python
