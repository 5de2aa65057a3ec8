// From a name such as `ld.global.v2.u32` to an instruction. Whatever is not listed here is refused.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <sstream>
#include <string>

#include "ptx.hpp"

namespace gpu_sim {

inline std::optional<integer_type> type_named(const std::string& name) {
  if (name == "pred") return integer_type::of(1, false);
  for (const unsigned bits : {8U, 16U, 32U, 64U}) {
    for (const char letter : {'b', 'u', 's'}) {
      if (name == letter + std::to_string(bits)) return integer_type::of(bits, letter == 's');
    }
  }
  return std::nullopt;
}

/// Returns false if the modifier is unknown.
inline bool apply_modifier(const std::string& name, instruction& step) {
  using enum variant;
  static const std::map<std::string, variant> variants{
      {"lo", low},       {"hi", high},    {"wide", wide},        {"eq", equal}, {"ne", unequal},
      {"lt", less},      {"gt", greater}, {"le", less_or_equal}, {"up", up},    {"ge", greater_or_equal},
      {"down", down},    {"idx", index},  {"bfly", butterfly},   {"all", all},  {"any", any},
      {"ballot", ballot}};
  // Addresses tell their own space, and memory is always coherent here.
  static const std::set<std::string> without_effect{"global",  "param", "to",  "nc",   "volatile",
                                                    "relaxed", "gpu",   "cta", "sync", "uni"};
  if (const auto type = type_named(name)) {
    if (step.type.bits == 0) step.type = *type;
    step.source_type = *type;
  } else if (const auto found = variants.find(name); found != variants.end()) {
    // Comparisons have a `lo` and a `hi` of their own, which nvcc does not use.
    if (step.code == opcode::compare && (found->second == low || found->second == high)) return false;
    step.kind = found->second;
  } else if (name == "v2" || name == "v4") {
    step.elements = name == "v2" ? 2 : 4;
  } else if (name == "shared") {
    step.shared = true;
  } else if (name == "cc" && (step.code == opcode::add || step.code == opcode::add_with_carry)) {
    step.code = opcode::add_with_carry;
    step.carry_out = true;
  } else {
    return without_effect.contains(name);
  }
  return true;
}

inline std::optional<instruction> instruction_named(const std::string& name) {
  using enum opcode;
  static const std::map<std::string, opcode> opcodes{
      {"mov", move},          {"cvta", move},       {"add", add},          {"addc", add_with_carry},
      {"sub", subtract},      {"mul", multiply},    {"mad", multiply_add}, {"div", divide},
      {"rem", remainder},     {"neg", negate},      {"min", least},        {"max", most},
      {"and", bit_and},       {"or", bit_or},       {"xor", bit_xor},      {"not", bit_not},
      {"shl", shift_left},    {"shr", shift_right}, {"popc", count_ones},  {"clz", leading_zeros},
      {"brev", reverse_bits}, {"setp", compare},    {"selp", select},      {"cvt", convert},
      {"ld", load},           {"st", store},        {"bra", branch},       {"membar", nothing},
      {"nanosleep", nothing}, {"ret", exit},        {"shfl", shuffle},     {"vote", vote}};
  if (name == "bar.sync") return instruction{.code = barrier, .type{}, .source_type{}};
  if (name == "bar.red.or.pred") return instruction{.code = barrier, .kind = variant::any, .type{}, .source_type{}};
  if (name == "bar.warp.sync") return instruction{.code = warp_barrier, .type{}, .source_type{}};

  std::istringstream parts(name);
  std::string part;
  std::getline(parts, part, '.');
  const auto found = opcodes.find(part);
  if (found == opcodes.end()) return std::nullopt;
  instruction step;
  step.code = found->second;
  step.carry_in = part == "addc";
  while (std::getline(parts, part, '.')) {
    if (!apply_modifier(part, step)) return std::nullopt;
  }
  return step;
}

}  // namespace gpu_sim
