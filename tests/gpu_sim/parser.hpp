// Reads one kernel out of a PTX module.
#pragma once

#include <algorithm>
#include <cctype>
#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "fault.hpp"
#include "mnemonic.hpp"
#include "ptx.hpp"

namespace gpu_sim {

/// Words, numbers and single marks of punctuation. Commas and comments are left out.
class token_reader {
 public:
  explicit token_reader(std::string_view text) : rest_(text) { take(); }

  [[nodiscard]] const std::string& next() const { return next_; }

  std::string take() {
    for (skip_spaces(); rest_.starts_with("//"); skip_spaces()) drop(rest_.find('\n'));
    if (rest_.empty() && next_.empty()) fault("the PTX ends too soon");
    const auto in_word = [](unsigned char letter) {
      return std::isalnum(letter) != 0 || std::string_view("_.%$-").find(static_cast<char>(letter)) != npos;
    };
    const auto length = static_cast<std::size_t>(std::ranges::find_if_not(rest_, in_word) - rest_.begin());
    std::string token(rest_.substr(0, std::max<std::size_t>(length, 1)));
    drop(token.size());
    return std::exchange(next_, std::move(token));
  }

  bool take_if(std::string_view token) { return next_ == token && !take().empty(); }

  void skip_past(std::string_view token) {
    while (take() != token) {
    }
  }

 private:
  static constexpr std::size_t npos = std::string_view::npos;

  void drop(std::size_t count) { rest_.remove_prefix(std::min(count, rest_.size())); }
  void skip_spaces() { drop(rest_.find_first_not_of(" \t\r\n,")); }

  std::string_view rest_;
  std::string next_;
};

class kernel_parser {
 public:
  static kernel parse(std::string_view module, const std::string& name) {
    const std::size_t start = module.find(".entry " + name + "(");
    if (start == std::string_view::npos) fault("the PTX has no kernel " + name);
    kernel_parser parser(module, start);
    parser.kernel_.name = name;
    parser.read_head();
    parser.read_body();
    return std::move(parser.kernel_);
  }

 private:
  kernel_parser(std::string_view module, std::size_t start) : module_(module), in_(module.substr(start)) {}

  /// What follows `.param` or `.shared`.
  operand declare(token_reader& in, bool shared) {
    if (in.take_if(".align")) in.take();
    const std::string type_name = in.take();
    const auto type = type_named(type_name.substr(1));
    if (!type) fault("unknown type " + type_name + " in " + kernel_.name);
    variable declared{in.take(), type->bits / 8, shared};
    if (in.take_if("[")) {
      declared.bytes *= std::stoul(in.take());
      in.skip_past("]");
    }
    kernel_.variables.push_back(declared);
    return scopes_.front()[declared.name] = {zero, kernel_.variables.size() << variable_shift};
  }

  void read_head() {
    in_.skip_past("(");
    while (in_.take_if(".param")) declare(in_, false);
    while (in_.next() != "{") {
      if (in_.take() == ".maxntid") kernel_.most_threads = static_cast<unsigned>(std::stoul(in_.take()));
    }
  }

  void read_body() {
    do {
      const std::string token = in_.take();
      if (token == "{") {
        scopes_.emplace_back();
      } else if (token == "}") {
        scopes_.pop_back();
      } else if (token == ".reg") {
        declare_registers();
      } else if (token == ".shared") {
        declare(in_, true);
        in_.skip_past(";");
      } else if (token == ".pragma") {
        in_.skip_past(";");
      } else if (in_.take_if(":")) {
        labels_[token] = kernel_.code.size();
      } else {
        read_instruction(token);
      }
    } while (scopes_.size() > 1);
    for (const auto& [place, label] : branches_) kernel_.code[place].operands[0].constant = labels_.at(label);
  }

  void declare_registers() {
    in_.take();
    while (!in_.take_if(";")) {
      const std::string name = in_.take();
      if (in_.take_if("<")) {
        const std::size_t count = std::stoul(in_.take());
        for (std::size_t at = 0; at < count; ++at) scopes_.back()[name + std::to_string(at)] = {kernel_.registers++};
        in_.skip_past(">");
      } else {
        scopes_.back()[name] = {kernel_.registers++};
      }
    }
  }

  operand operand_named(const std::string& name) {
    if (name[0] == '-' || std::isdigit(static_cast<unsigned char>(name[0])) != 0) {
      return {zero, std::stoull(name, nullptr, 0)};
    }
    for (std::size_t depth = scopes_.size(); depth-- != 0;) {
      if (const auto found = scopes_[depth].find(name); found != scopes_[depth].end()) return found->second;
    }
    // A shared array that several kernels use is declared outside them.
    const std::size_t use = module_.find(" " + name + "[");
    if (use != std::string_view::npos) {
      token_reader line(module_.substr(module_.rfind('\n', use)));
      if (line.take_if(".shared")) return declare(line, true);
    }
    fault("unknown operand " + name + " in " + kernel_.name);
  }

  void read_instruction(std::string name) {
    const bool guarded = name == "@";
    const bool guard_wants = guarded && !in_.take_if("!");
    const operand guard = guarded ? operand_named(in_.take()) : operand{};
    if (guarded) name = in_.take();
    auto step = instruction_named(name);
    if (!step) fault("unknown instruction " + name + " in " + kernel_.name);
    step->guard = guard.slot;
    step->guard_wants = guard_wants;
    if (step->code == opcode::branch) branches_.emplace_back(kernel_.code.size(), in_.take());
    read_operands(*step);
    kernel_.code.push_back(*step);
    kernel_.text.push_back(name);
  }

  void read_operands(instruction& step) {
    for (std::size_t count = 0; !in_.take_if(";");) {
      const std::string token = in_.take();
      if (token == "{" && step.code == opcode::move) {
        step.code = count == 0 ? opcode::unpack : opcode::pack;
      } else if (token == "+") {
        step.operands.at(count - 1).constant += operand_named(in_.take()).constant;
      } else if (token == "|" && step.code == opcode::shuffle) {
        step.second_result = operand_named(in_.take()).slot;
      } else if (token != "{" && token != "}" && token != "[" && token != "]") {
        step.operands.at(count++) = operand_named(token);
      }
      if ((step.code == opcode::pack || step.code == opcode::unpack) && count > 3) {
        fault("unknown instruction: a mov of more than two parts in " + kernel_.name);
      }
    }
  }

  std::string_view module_;
  token_reader in_;
  kernel kernel_;
  std::vector<std::map<std::string, operand>> scopes_{{{"%tid.x", {thread_x}},
                                                       {"%ctaid.x", {block_x}},
                                                       {"%ctaid.y", {block_y}},
                                                       {"%ntid.x", {block_size_x}},
                                                       {"%nctaid.x", {grid_x}},
                                                       {"%nctaid.y", {grid_y}},
                                                       {"%laneid", {lane}},
                                                       {"%lanemask_ge", {lanes_from_own}}}};
  std::map<std::string, std::size_t> labels_;
  std::vector<std::pair<std::size_t, std::string>> branches_;
};

}  // namespace gpu_sim
