// The few compiler extensions that the library relies on.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

// Only the annotation differs under nvcc, never a function's body.
#ifdef __CUDACC__
#define SSJOIN_HOST_DEVICE __host__ __device__
#else
#define SSJOIN_HOST_DEVICE
#endif

// Marks the few functions behind which the heavy code lies. Each is defined in an .ipp file, which its header includes
// unless the program links ssjoin::compiled.
#ifdef SSJOIN_COMPILED
#define SSJOIN_CORE
#else
#define SSJOIN_CORE inline
#endif

// nvcc's front end does not know this hint, and warns of it.
#ifdef __NVCC__
#define SSJOIN_UNROLL(times)
#else
#define SSJOIN_PRAGMA(text) _Pragma(#text)
#define SSJOIN_UNROLL(times) SSJOIN_PRAGMA(GCC unroll times)
#endif

namespace ssjoin::detail {

__extension__ using uint128 = unsigned __int128;
__extension__ using int128 = __int128;

/// A class that many programs never use is a `template <on_demand = void>`, so that they do not pay for compiling it.
template <class Type>
concept on_demand = std::is_void_v<Type>;

/// `Type`, for a template that would otherwise compile its members whether it is used or not.
template <class Parameter, class Type>
using lazily = std::conditional_t<std::is_same_v<Parameter, Type>, Parameter, Type>;

inline constexpr std::size_t cache_line = 64;

inline void prefetch(const void* address) noexcept {
  __builtin_prefetch(address);
  // Without this, g++ finds that a function which only prefetches has no effect, and drops the calls to it.
  __asm__ volatile("");
}

/// The address need not be valid, so it is worked out as a number.
inline void prefetch_after(const void* address, std::size_t bytes) noexcept {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(address) + bytes));
}

/// For a vector load, which mostly straddles two cache lines.
inline void prefetch_vector(const void* address) noexcept {
  prefetch(address);
  prefetch_after(address, cache_line - 1);
}

constexpr std::size_t divide_up(std::size_t count, std::size_t unit) noexcept { return (count + unit - 1) / unit; }

}  // namespace ssjoin::detail
