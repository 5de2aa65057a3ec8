// Every vectorised loop, written once. Each instruction set includes this file inside its own namespace, after defining
// SSJOIN_TARGET, SSJOIN_INLINE, `name`, the vector types `bits` and `ints`, and the operations that the compiler's
// vector operators lack. There are no lambdas here, because they would not inherit the target.

inline constexpr std::size_t vector_ints = sizeof(bits) / sizeof(std::uint32_t);
inline constexpr std::size_t vector_words = sizeof(bits) / sizeof(std::uint64_t);

using floats = float __attribute__((vector_size(sizeof(bits))));

SSJOIN_INLINE bits load(const void* from) {
  bits value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

SSJOIN_INLINE void store(void* to, bits value) { std::memcpy(to, &value, sizeof value); }

SSJOIN_INLINE ints as_ints(bits value) { return reinterpret_cast<ints>(value); }

/// A bit for each of the first `count` 32-bit lanes.
SSJOIN_INLINE std::uint32_t first_ints(std::size_t count) {
  return (1U << (count < vector_ints ? count : vector_ints)) - 1;
}

#include <ssjoin/detail/simd/column_loops.inl>
#include <ssjoin/detail/simd/parity_loops.inl>
#include <ssjoin/detail/simd/part_loops.inl>
#include <ssjoin/detail/simd/set_loops.inl>
#include <ssjoin/detail/simd/weight_loops.inl>

inline constexpr kernel_table kernels{name,          sizeof(bits) * 8, overlap,       sort_distinct,  count_bits,
                                      write_columns, mark_lane,        clear_columns, start_counters, add_columns,
                                      test_parity,   weighted_overlap, add_to_parts};
inline constexpr extra_kernel_table extra_kernels{start_by_bounds, test_marks, add_weights};

#undef SSJOIN_TARGET
#undef SSJOIN_INLINE
