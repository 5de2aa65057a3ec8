#pragma once

#include <ssjoin/detail/basics/compiler.hpp>
#include <ssjoin/detail/simd/avx2.hpp>
#include <ssjoin/detail/simd/avx512.hpp>
#include <ssjoin/detail/simd/kernels.hpp>
#include <ssjoin/detail/simd/neon.hpp>
#include <ssjoin/detail/simd/portable.hpp>

namespace ssjoin::detail {

/// Those of the same instruction set. It is a template so that a plain join never compiles them.
template <on_demand = void>
const extra_kernel_table& extra_kernels_for([[maybe_unused]] const kernel_table& kernels) noexcept {
#ifdef __x86_64__
  if (kernels.name == avx512::name) return avx512::extra_kernels;
  if (kernels.name == avx2::name) return avx2::extra_kernels;
#endif
#ifdef SSJOIN_HAS_NEON
  if (kernels.name == neon::name) return neon::extra_kernels;
#endif
  return portable::extra_kernels;
}

}  // namespace ssjoin::detail
