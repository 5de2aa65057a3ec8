#include <ssjoin/cuda.cuh>
#include <stdexcept>
#include <string>

#include "device_verifier.hpp"

namespace ssjoin::cli {
namespace {

template <template <unsigned> class Kernel, unsigned Block = 32>
any_session start_with_block(const verifier_settings& settings, const job& join) {
  if (settings.block == Block) return {Kernel<Block>{.device_memory = settings.device_memory}, join};
  if constexpr (Block < 1024) {
    return start_with_block<Kernel, 2 * Block>(settings, join);
  } else {
    throw std::invalid_argument("--block is " + std::to_string(settings.block) +
                                ", but must be a power of two from 32 to 1024");
  }
}

template <template <unsigned> class Kernel, unsigned Usual>
any_session start(const Kernel<Usual>& /*with_default_block*/, verifier_settings settings, const job& join) {
  if (settings.block == 0) settings.block = Usual;
  return start_with_block<Kernel>(settings, join);
}

}  // namespace

any_session start_device_verifier(const verifier_settings& settings, const job& join) {
  switch (settings.kind) {
    case verifier_kind::a: return start(verifier::kernel_a<>{}, settings, join);
    case verifier_kind::b: return start(verifier::kernel_b<>{}, settings, join);
    case verifier_kind::c: return start(verifier::kernel_c<>{}, settings, join);
    default: break;
  }
  if (settings.block != 0)
    throw std::invalid_argument("--verifier auto chooses the block size, so it takes no --block");
  return {verifier::kernel_auto{.device_memory = settings.device_memory}, join};
}

}  // namespace ssjoin::cli
