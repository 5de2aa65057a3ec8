// The CUDA verifiers. Link with the CMake target ssjoin::cuda.
#pragma once

#include <ssjoin/cuda_error.hpp>
#include <ssjoin/verifier/kernel_a.cuh>
#include <ssjoin/verifier/kernel_auto.cuh>
#include <ssjoin/verifier/kernel_b.cuh>
#include <ssjoin/verifier/kernel_c.cuh>
