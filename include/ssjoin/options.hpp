#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <ssjoin/statistics.hpp>
#include <stop_token>
#include <string_view>

namespace ssjoin {

/// One of `count` disjoint parts of a join, numbered from 0. Which pairs it holds depends on the input and the query
/// alone.
struct shard {
  std::uint32_t index = 0;
  std::uint32_t count = 1;
};

/// How to run a join. Name the members that you set, as in `{.threads = 4}`.
struct options {
  /// Up to 4,096. The default, 0, is one for each core that this process may use.
  std::size_t threads = 0;
  /// Candidates in a chunk, up to 2^30. The default, 0, leaves it to the Verifier.
  std::size_t chunk_size = 0;
  /// A stop request makes the join throw `ssjoin::stopped`.
  std::stop_token stop{};
  /// Told the share of the work that is done, rising to 1. Any thread may call it, but never two at once.
  std::function<void(double)> progress{};
  /// Overwritten when the join returns.
  statistics* stats = nullptr;
  /// The part of the join to compute. The default is all of it.
  ssjoin::shard shard{};
  /// Told the name of each stage of a join of stored records as it begins, on the caller's thread.
  std::function<void(std::string_view)> stage{};
};

}  // namespace ssjoin
