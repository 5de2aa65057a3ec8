// Compiles only if the target brings the headers and C++20 to a CUDA file.
#include <ssjoin/measure.hpp>

__global__ void decide(ssjoin::measure similarity, bool* answer) { *answer = similarity.accepts(1, 2, 3); }
