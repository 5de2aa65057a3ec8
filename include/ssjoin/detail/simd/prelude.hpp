// What loops.inl needs. It is included inside a namespace, so it cannot include these itself.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <ssjoin/detail/simd/kernels.hpp>
#include <string_view>
