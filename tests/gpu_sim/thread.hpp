// Runs one thread up to the next point where it must meet others.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "arithmetic.hpp"
#include "fault.hpp"
#include "memory.hpp"
#include "ptx.hpp"
#include "race_detector.hpp"

namespace gpu_sim {

/// All that a block can address.
class block_memory {
 public:
  block_memory(const kernel& program, const std::vector<std::vector<std::byte>>& arguments, global_memory& global)
      : global_(global) {
    for (const variable& each : program.variables) {
      variables_.push_back({region(each.bytes), race_detector(each.shared ? each.bytes : 0), each.shared});
    }
    for (std::size_t at = 0; at < arguments.size(); ++at) {
      variables_[at].memory.write(0, arguments[at].data(), arguments[at].size());
    }
  }

  void start_block() {
    for (block_variable& each : variables_) {
      if (each.shared) each.memory.forget();
    }
  }

  std::uint64_t load(std::uint64_t address, std::size_t bytes, const moment& now) {
    std::uint64_t value = 0;
    if (address >> global_memory::shift != 0) {
      global_.read(address, &value, bytes);
    } else {
      block_variable& found = variable_at(address);
      found.races.read(address & offset_mask, bytes, now);
      found.memory.read(address & offset_mask, &value, bytes);
    }
    return value;
  }

  void store(std::uint64_t address, std::size_t bytes, const moment& now, std::uint64_t value) {
    if (address >> global_memory::shift != 0) {
      global_.write(address, &value, bytes);
    } else {
      block_variable& found = variable_at(address);
      found.races.write(address & offset_mask, bytes, now);
      found.memory.write(address & offset_mask, &value, bytes);
    }
  }

 private:
  static constexpr std::uint64_t offset_mask = (std::uint64_t{1} << variable_shift) - 1;

  struct block_variable {
    region memory;
    race_detector races;
    bool shared;
  };

  block_variable& variable_at(std::uint64_t address) {
    const std::uint64_t number = (address >> variable_shift) - 1;
    if (number >= variables_.size()) throw kernel_fault("an access out of bounds: the address is in no variable");
    return variables_[number];
  }

  global_memory& global_;
  std::vector<block_variable> variables_;
};

struct thread {
  std::uint64_t* registers = nullptr;
  const instruction* at = nullptr;
  bool stopped = false;

  [[nodiscard]] std::uint64_t operand(std::size_t place) const {
    return registers[at->operands[place].slot] + at->operands[place].constant;
  }
  [[nodiscard]] std::uint64_t& result(std::size_t place = 0) const { return registers[at->operands[place].slot]; }
  [[nodiscard]] bool stopped_at(opcode code) const { return stopped && at->code == code; }

  void resume() {
    ++at;
    stopped = false;
  }

  void run(const kernel& program, block_memory& memory, const moment& now) {
    for (;;) {
      const instruction& step = *at;
      if (((registers[step.guard] & 1) != 0) != step.guard_wants) {
        ++at;
      } else if (step.code < opcode::unpack) {
        result() = evaluate(step, operand(1), operand(2), operand(3));
        ++at;
      } else if (step.code == opcode::branch) {
        at = &program.code[step.operands[0].constant];
      } else if (step.code < opcode::exit) {
        execute(step, memory, now);
        ++at;
      } else {
        stopped = true;
        return;
      }
    }
  }

 private:
  void execute(const instruction& step, block_memory& memory, const moment& now) const {
    const integer_type& type = step.type;
    if (step.code == opcode::load || step.code == opcode::store) {
      transfer(step, memory, now);
    } else if (step.code == opcode::unpack) {
      const std::uint64_t whole = operand(2) & type.mask;
      result(0) = whole & type.mask >> type.bits / 2;
      result(1) = whole >> type.bits / 2;
    } else if (step.code == opcode::add_with_carry) {
      const uint128 sum =
          uint128{operand(1) & type.mask} + (operand(2) & type.mask) + (step.carry_in ? registers[carry] : 0);
      result() = static_cast<std::uint64_t>(sum) & type.mask;
      if (step.carry_out) registers[carry] = static_cast<std::uint64_t>(sum >> type.bits);
    }
  }

  void transfer(const instruction& step, block_memory& memory, const moment& now) const {
    const std::size_t bytes = step.type.bits / 8;
    std::uint64_t address = operand(step.code == opcode::load ? step.elements : 0);
    if (step.shared) address = static_cast<std::uint32_t>(address);
    if ((address & (bytes * step.elements - 1)) != 0) throw kernel_fault("a misaligned access");
    for (std::size_t element = 0; element < step.elements; ++element, address += bytes) {
      if (step.code == opcode::load) {
        result(element) = step.type.extend(memory.load(address, bytes, now));
      } else {
        memory.store(address, bytes, now, operand(element + 1));
      }
    }
  }
};

}  // namespace gpu_sim
