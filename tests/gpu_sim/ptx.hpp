// A kernel, decoded: the integer part of PTX.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace gpu_sim {

inline constexpr unsigned warp_size = 32;

// clang-format off
enum class opcode : std::uint8_t {
  move, add, subtract, multiply, multiply_add, divide, remainder, negate, least, most,
  bit_and, bit_or, bit_xor, bit_not, shift_left, shift_right, count_ones, leading_zeros, reverse_bits,
  compare, select, convert, pack, unpack, add_with_carry, load, store, branch, nothing,
  // A thread stops at each of these.
  exit, barrier, warp_barrier, shuffle, vote,
};

enum class variant : std::uint8_t {
  none, low, high, wide, equal, unequal, less, less_or_equal, greater, greater_or_equal,
  up, down, butterfly, index, all, any, ballot,
};

/// The first registers of each thread.
enum special : std::uint8_t {
  zero, thread_x, block_x, block_y, block_size_x, grid_x, grid_y, lane, lanes_from_own, carry, special_count,
};
// clang-format on

struct integer_type {
  unsigned bits = 0;
  std::uint64_t mask = 0;
  std::uint64_t sign = 0;  ///< The sign bit, or 0 if it has none.

  static constexpr integer_type of(unsigned bits, bool is_signed) {
    return {bits, ~std::uint64_t{0} >> (64 - bits), is_signed ? std::uint64_t{1} << (bits - 1) : 0};
  }

  /// The low bits of a register, as a value of this type.
  [[nodiscard]] std::uint64_t extend(std::uint64_t value) const { return ((value & mask) ^ sign) - sign; }
};

/// A register plus a constant, which covers immediates, addresses and labels too.
struct operand {
  std::uint32_t slot = zero;
  std::uint64_t constant = 0;
};

struct instruction {
  opcode code = opcode::nothing;
  variant kind = variant::none;
  bool guard_wants = false;  ///< It runs if the guard has this value. Register `zero` stands for no guard.
  bool carry_in = false;
  bool carry_out = false;
  bool shared = false;
  unsigned elements = 1;  ///< Of a vector, each of which is an operand.
  std::uint32_t guard = zero;
  std::uint32_t second_result = zero;  ///< The `p` of `d|p`.
  integer_type type;
  integer_type source_type;
  std::array<operand, 5> operands{};
};

/// A parameter or a shared array. Each has an address range of its own, far from the others.
struct variable {
  std::string name;
  std::size_t bytes = 0;
  bool shared = false;
};

inline constexpr unsigned variable_shift = 24;

struct kernel {
  std::string name;
  std::vector<variable> variables;  ///< Parameters first. Number `n` starts at `(n + 1) << variable_shift`.
  std::vector<instruction> code;
  std::vector<std::string> text;  ///< Of each instruction, for reports.
  std::uint32_t registers = special_count;
  unsigned most_threads = 1024;
};

}  // namespace gpu_sim
