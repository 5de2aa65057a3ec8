#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

namespace ssjoin {

/// What a filter chose for the pairs whose shorter set has a size in the given range.
struct plan_step {
  std::uint32_t least_size = 0;
  std::uint32_t most_size = 0;
  std::string_view scan{};  ///< Refers to a string literal.
  std::uint32_t signature_bits = 0;
  std::uint32_t columns = 0;
};

/// The way that a join took through the engine.
struct route_taken {
  /// The Partitioners that cut it. With none, it was joined whole.
  bool by_prefix = false;
  bool by_rank = false;
  bool by_size = false;
  bool by_key = false;
  /// The Exchange that its records and results went through: "memory", "files" or "mpi".
  std::string_view exchange = "memory";
  std::uint64_t spilled_bytes = 0;  ///< Written to temporary files, since the records were first read.
  std::uint64_t pruned = 0;         ///< Records that were not joined, as they can match nothing.
  std::uint64_t copies = 0;         ///< Records that were not joined, as an equal one stood for them.
};

/// What a finished join did. Only `pairs` is the same for every policy and machine.
struct statistics {
  std::uint64_t pairs = 0;       ///< Found and handed to the Output.
  std::uint64_t tested = 0;      ///< Looked at by the Filter.
  std::uint64_t candidates = 0;  ///< Sent to the Verifier.
  std::uint64_t proven = 0;      ///< Found by the Filter alone.
  std::uint64_t chunks = 0;
  double prepare_seconds = 0;  ///< Numbering tokens and ordering sets.
  double join_seconds = 0;     ///< Everything after that.
  double filter_seconds = 0;   ///< Until the Filter was done. The CPU verifier works within this time.
  std::size_t threads = 0;
  std::string_view instruction_set{};
  std::vector<plan_step> plan{};
  /// Time on a device, summed over its streams. These overlap each other and the Filter.
  double copy_seconds = 0;
  double kernel_seconds = 0;
  route_taken route{};
};

}  // namespace ssjoin
