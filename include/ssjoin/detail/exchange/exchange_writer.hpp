#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/exchange/exchange.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace ssjoin::detail {

/// Gathers the small entries of several threads into runs. An entry is never split between two.
class exchange_writer {
 public:
  /// It expects about `bytes` in all. Its buffers take what the workspace allows, or `capacity` bytes if that is more.
  exchange_writer(exchange& target, std::size_t workers, std::uint64_t bytes, std::uint64_t tag = 0,
                  std::uint64_t capacity = 0)
      : target_(target), buckets_(target.size()), tag_(tag), own_(workers) {
    constexpr std::uint64_t shortest_run = 512;
    constexpr std::uint64_t longest_run = std::uint64_t{1} << 19;
    const std::size_t streams = buckets_ * target.space().ranks.size();
    const std::uint64_t share =
        std::min(bytes, std::max(target.space().for_buffers(), capacity)) / std::max<std::size_t>(streams * workers, 1);
    // An odd number of cache lines, or the streams would all meet in one set of the cache.
    run_bytes_ = (std::clamp(share, shortest_run, longest_run) / cache_line | 1) * cache_line;
    for (auto& [own] : own_) own = {buffer<char>(streams * run_bytes_), buffer<std::uint32_t>(streams, 0)};
  }

  void add(std::size_t worker, std::size_t rank, std::size_t bucket, std::string_view head,
           std::string_view rest = {}) {
    add_to_stream(worker, rank * buckets_ + bucket, head, rest);
  }

  /// The streams are the buckets of each rank in turn.
  void add_to_stream(std::size_t worker, std::size_t stream, std::string_view head, std::string_view rest = {}) {
    streams_of_thread& own = own_[worker].value;
    const std::size_t size = head.size() + rest.size();
    if (own.used[stream] + size > run_bytes_) {
      flush(own, stream);
      if (size > run_bytes_) return append(stream, std::string(head).append(rest));
    }
    char* const end = &own.bytes[stream * run_bytes_ + own.used[stream]];
    std::memcpy(end, head.data(), head.size());
    if (!rest.empty()) std::memcpy(end + head.size(), rest.data(), rest.size());
    own.used[stream] += static_cast<std::uint32_t>(size);
  }

  /// The same for an entry of a few bytes, with no call.
  template <plain_data Entry>
  [[gnu::always_inline]] void add_entry(std::size_t worker, std::size_t stream, Entry entry) {
    streams_of_thread& own = own_[worker].value;
    if (own.used[stream] + sizeof entry > run_bytes_) [[unlikely]]
      flush(own, stream);
    const std::uint32_t used = std::exchange(own.used[stream], own.used[stream] + sizeof entry);
    std::memcpy(&own.bytes[stream * run_bytes_ + used], &entry, sizeof entry);
    prefetch_after(&own.bytes[stream * run_bytes_ + used], cache_line);
  }

  /// Collective. Runs tasks that add about `bytes` in all. It delivers between rounds of them, so that little waits
  /// here.
  template <std::invocable<std::size_t, std::size_t> Body>
  void run(thread_team& team, std::size_t tasks, std::uint64_t bytes, const Body& body) {
    communicator& ranks = target_.space().ranks;
    const std::uint64_t rounds =
        ranks.size() == 1 ? 1
                          : ranks.reduced(std::min<std::uint64_t>(bytes / (team.size() << 24), tasks / team.size() / 8),
                                          communicator::reduction::min) +
                                1;
    for (std::size_t round = 0; round < rounds; ++round) {
      const std::size_t first = cut(tasks, round, rounds);
      team.run(cut(tasks, round + 1, rounds) - first,
               [&](std::size_t task, std::size_t worker) { body(first + task, worker); });
      target_.deliver();
    }
  }

  /// Once all is added.
  void close() {
    for (auto& [own] : own_) {
      for (std::size_t stream = 0; stream < own.used.size(); ++stream) flush(own, stream);
    }
    own_.clear();
  }

 private:
  struct streams_of_thread {
    buffer<char> bytes;
    buffer<std::uint32_t> used;
  };

  [[gnu::noinline]] void flush(streams_of_thread& own, std::size_t stream) {
    append(stream, {&own.bytes[stream * run_bytes_], std::exchange(own.used[stream], 0)});
  }
  void append(std::size_t stream, std::string_view run) {
    target_.append(stream / buckets_, stream % buckets_, run, tag_);
  }

  exchange& target_;
  std::size_t buckets_;
  std::uint64_t tag_;
  std::size_t run_bytes_;
  fixed_array<padded<streams_of_thread>> own_;
};

/// One of `count`, by the high bits of a 32-bit hash.
inline std::size_t pick_by_hash(std::uint32_t hash, std::size_t count) noexcept {
  return static_cast<std::size_t>(std::uint64_t{hash} * count >> 32);
}

}  // namespace ssjoin::detail
