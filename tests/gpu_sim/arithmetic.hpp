// The instructions that make one result from registers alone.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "fault.hpp"
#include "ptx.hpp"

namespace gpu_sim {

__extension__ using int128 = __int128;
__extension__ using uint128 = unsigned __int128;

/// Wide enough for a value of any type, signed or not.
inline int128 number(const integer_type& type, std::uint64_t value) {
  return type.sign != 0 ? int128{static_cast<std::int64_t>(type.extend(value))} : int128{value & type.mask};
}

inline bool holds(variant relation, int128 a, int128 b) {
  switch (relation) {
    case variant::equal: return a == b;
    case variant::unequal: return a != b;
    case variant::less: return a < b;
    case variant::less_or_equal: return a <= b;
    case variant::greater: return a > b;
    case variant::greater_or_equal: return a >= b;
    default: throw kernel_fault("unknown instruction");
  }
}

inline std::uint64_t multiply_add(const instruction& step, std::uint64_t a, std::uint64_t b, std::uint64_t c) {
  const integer_type& type = step.type;
  const uint128 product = static_cast<uint128>(number(type, a)) * static_cast<uint128>(number(type, b));
  const std::uint64_t sum = static_cast<std::uint64_t>(step.kind == variant::high ? product >> type.bits : product) + c;
  return sum & (step.kind == variant::wide ? type.mask << type.bits | type.mask : type.mask);
}

inline std::uint64_t divide(const instruction& step, int128 a, int128 b) {
  if (b == 0) throw kernel_fault("division by zero");
  return static_cast<std::uint64_t>(step.code == opcode::divide ? a / b : a % b);
}

inline std::uint64_t reversed(std::uint64_t value, unsigned bits) {
  std::uint64_t result = 0;
  for (unsigned bit = 0; bit < bits; ++bit) result = result << 1 | (value >> bit & 1);
  return result;
}

/// PTX clamps the distance of a shift, where C++ leaves it undefined.
inline unsigned distance(std::uint64_t value) { return std::min(static_cast<std::uint32_t>(value), 64U); }

/// Operands that the instruction lacks are 0.
[[gnu::always_inline]] inline std::uint64_t evaluate(const instruction& step, std::uint64_t a, std::uint64_t b,
                                                     std::uint64_t c) {
  const integer_type& type = step.type;
  const std::uint64_t mask = type.mask;
  switch (step.code) {
    case opcode::move: return a & mask;
    case opcode::add: return (a + b) & mask;
    case opcode::subtract: return (a - b) & mask;
    case opcode::negate: return -a & mask;
    case opcode::multiply:
    case opcode::multiply_add: return multiply_add(step, a, b, c);
    case opcode::divide:
    case opcode::remainder: return divide(step, number(type, a), number(type, b)) & mask;
    case opcode::least: return (number(type, a) < number(type, b) ? a : b) & mask;
    case opcode::most: return (number(type, a) > number(type, b) ? a : b) & mask;
    case opcode::bit_and: return a & b & mask;
    case opcode::bit_or: return (a | b) & mask;
    case opcode::bit_xor: return (a ^ b) & mask;
    case opcode::bit_not: return ~a & mask;
    case opcode::shift_left: return static_cast<std::uint64_t>(uint128{a} << distance(b)) & mask;
    case opcode::shift_right: return static_cast<std::uint64_t>(number(type, a) >> distance(b)) & mask;
    case opcode::count_ones: return static_cast<std::uint64_t>(std::popcount(a & mask));
    case opcode::leading_zeros: return type.bits - static_cast<unsigned>(std::bit_width(a & mask));
    case opcode::reverse_bits: return reversed(a, type.bits);
    case opcode::compare: return holds(step.kind, number(type, a), number(type, b)) ? 1 : 0;
    case opcode::select: return ((c & 1) != 0 ? a : b) & mask;
    case opcode::convert: return type.extend(step.source_type.extend(a));
    case opcode::pack: return ((a & mask >> type.bits / 2) | b << type.bits / 2) & mask;
    default: throw kernel_fault("unknown instruction");
  }
}

/// The lane that a shuffle reads, or -1 if that is out of range. `limits` holds a clamp and a mask of segments.
inline int shuffle_source(variant mode, int own, std::uint64_t offset, std::uint64_t limits) {
  const int step = static_cast<int>(offset & 31);
  const int segment = static_cast<int>(limits >> 8 & 31);
  const int bound = (own & segment) | (static_cast<int>(limits & 31) & ~segment);
  if (mode == variant::up) return own - step >= bound ? own - step : -1;
  int source = (own & segment) | (step & ~segment);
  if (mode == variant::down) source = own + step;
  if (mode == variant::butterfly) source = own ^ step;
  return source <= bound ? source : -1;
}

}  // namespace gpu_sim
