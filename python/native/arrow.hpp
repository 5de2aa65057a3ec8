// Arrow's C data and stream interfaces, as Python passes them around.
#pragma once

#include <concepts>

#include "columnar/arrow_abi.hpp"

namespace ssjoin::python {

namespace arrow = columnar;

template <arrow::part Part>
inline constexpr const char* capsule_name = std::same_as<Part, arrow::schema>  ? "arrow_schema"
                                            : std::same_as<Part, arrow::array> ? "arrow_array"
                                                                               : "arrow_array_stream";

}  // namespace ssjoin::python
