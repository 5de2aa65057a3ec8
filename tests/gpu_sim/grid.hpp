// Runs a launch: block after block, and within a block each warp as far as it can go.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "arithmetic.hpp"
#include "fault.hpp"
#include "memory.hpp"
#include "ptx.hpp"
#include "thread.hpp"

namespace gpu_sim {

struct launch {
  const kernel* program;
  std::uint32_t grid_width;
  std::uint32_t grid_height;
  std::uint32_t threads;
  std::vector<std::vector<std::byte>> arguments;
};

class grid {
 public:
  grid(const launch& work, global_memory& global)
      : work_(work),
        program_(*work.program),
        memory_(program_, work.arguments, global),
        // A register that was never set holds something that will show.
        registers_(std::size_t{work.threads} * program_.registers, 0xCDCD'CDCD'CDCD'CDCD),
        threads_(work.threads) {}

  void run() {
    for (std::uint64_t block = 0; block < std::uint64_t{work_.grid_width} * work_.grid_height; ++block) {
      try {
        start_block(block);
        do {
          for (std::uint32_t first = 0; first < work_.threads; first += warp_size) run_warp(first);
        } while (pass_barrier());
      } catch (const kernel_fault& error) {
        const auto place = static_cast<std::size_t>(threads_[now_.thread].at - program_.code.data());
        fault(std::string(error.what()) + "\n  in thread " + std::to_string(now_.thread) + " of block " +
              std::to_string(block) + ", at instruction " + std::to_string(place) + " (" + program_.text[place] +
              ") of " + program_.name);
      }
    }
  }

 private:
  void start_block(std::uint64_t block) {
    memory_.start_block();
    ++now_.block_phase;
    for (std::uint32_t number = 0; number < work_.threads; ++number) {
      std::uint64_t* own = &registers_[std::size_t{number} * program_.registers];
      threads_[number] = {own, program_.code.data()};
      own[zero] = 0;
      own[thread_x] = number;
      own[block_x] = block % work_.grid_width;
      own[block_y] = block / work_.grid_width;
      own[block_size_x] = work_.threads;
      own[grid_x] = work_.grid_width;
      own[grid_y] = work_.grid_height;
      own[lane] = number % warp_size;
      own[lanes_from_own] = ~0U << number % warp_size;
    }
  }

  void run_warp(std::uint32_t first) {
    const std::span<thread> warp = std::span(threads_).subspan(first, std::min(warp_size, work_.threads - first));
    for (bool moved = true; moved;) {
      for (now_.thread = first; thread& each : warp) {
        if (!each.stopped) each.run(program_, memory_, now_);
        ++now_.thread;
      }
      moved = false;
      for (now_.thread = first; const thread& each : warp) {
        if (each.stopped && each.at->code > opcode::barrier) moved |= meet(warp, each);
        ++now_.thread;
      }
    }
  }

  static std::uint32_t members_named_by(const thread& waiting) {
    const opcode code = waiting.at->code;
    return static_cast<std::uint32_t>(waiting.operand(code == opcode::shuffle ? 4 : code == opcode::vote ? 2 : 0));
  }

  /// Carries out the warp instruction that `leader` is at, if all the lanes that it names have arrived.
  bool meet(std::span<thread> warp, const thread& leader) {
    const instruction& step = *leader.at;
    const std::uint32_t named = members_named_by(leader);
    if ((named >> leader.registers[lane] & 1) == 0) throw kernel_fault("a warp instruction that omits its own lane");
    std::uint32_t present = 0;
    std::uint32_t votes = 0;
    std::array<std::uint64_t, warp_size> offered{};
    for (unsigned at = 0; at < warp.size(); ++at) {
      if ((named >> at & 1) == 0 || warp[at].stopped_at(opcode::exit)) continue;
      if (!warp[at].stopped || warp[at].at != &step || members_named_by(warp[at]) != named) return false;
      present |= 1U << at;
      offered[at] = warp[at].operand(1);
      votes |= static_cast<std::uint32_t>(offered[at] & 1) << at;
    }
    for (unsigned at = 0; at < warp.size(); ++at) {
      if ((present >> at & 1) == 0) continue;
      if (step.code == opcode::shuffle) shuffle(warp[at], offered, present);
      if (step.code == opcode::vote) warp[at].result() = tally(step.kind, votes, present);
      warp[at].resume();
    }
    if (step.code == opcode::warp_barrier) ++now_.warp_phase;
    return true;
  }

  static std::uint32_t tally(variant kind, std::uint32_t votes, std::uint32_t present) {
    if (kind == variant::ballot) return votes;
    if (kind != variant::all && kind != variant::any) throw kernel_fault("unknown instruction");
    return (kind == variant::all ? votes == present : votes != 0) ? 1 : 0;
  }

  static void shuffle(const thread& own, const std::array<std::uint64_t, warp_size>& offered, std::uint32_t present) {
    const auto own_lane = static_cast<int>(own.registers[lane]);
    const int source = shuffle_source(own.at->kind, own_lane, own.operand(2), own.operand(3));
    if (source >= 0 && (present >> source & 1) == 0) throw kernel_fault("a shuffle from a lane that takes no part");
    own.result() = offered[static_cast<std::size_t>(source >= 0 ? source : own_lane)] & own.at->type.mask;
    if (own.at->second_result != zero) own.registers[own.at->second_result] = source >= 0 ? 1 : 0;
  }

  /// Every thread has stopped. Returns false if they have all finished.
  bool pass_barrier() {
    if (std::ranges::all_of(threads_, [](const thread& each) { return each.stopped_at(opcode::exit); })) return false;
    const instruction& step = *threads_.front().at;
    std::uint64_t any = 0;
    for (now_.thread = 0; const thread& each : threads_) {
      if (each.at->code > opcode::barrier) throw kernel_fault("a warp instruction that not all its lanes reach");
      if (each.at != &step && (step.code == opcode::barrier || each.at->code == opcode::barrier)) {
        throw kernel_fault("a barrier that not all threads reach");
      }
      any |= each.operand(2) & 1;
      ++now_.thread;
    }
    for (thread& each : threads_) {
      if (step.kind == variant::any) each.result() = any;
      each.resume();
    }
    ++now_.block_phase;
    return true;
  }

  const launch& work_;
  const kernel& program_;
  block_memory memory_;
  std::vector<std::uint64_t> registers_;
  std::vector<thread> threads_;
  moment now_;
};

}  // namespace gpu_sim
