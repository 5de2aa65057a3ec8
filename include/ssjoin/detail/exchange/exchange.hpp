// The Exchange: bytes are appended to numbered buckets, and read back by bucket. They lie in memory while the
// workspace allows, and then in a temporary file. Those for another rank's buckets travel at `deliver`.
#pragma once

#include <algorithm>
#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <mutex>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/function_ref.hpp>
#include <ssjoin/detail/exchange/workspace.hpp>
#include <ssjoin/spool.hpp>
#include <ssjoin/thread_team.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

template <plain_data Item>
std::string_view bytes_of(std::span<const Item> items) noexcept {
  return {reinterpret_cast<const char*>(items.data()), items.size_bytes()};
}

template <plain_data Item>
std::string_view bytes_of(const Item& item) noexcept {
  return {reinterpret_cast<const char*>(&item), sizeof item};
}

/// Takes an item from the front of some bytes, which need not be aligned for it.
template <plain_data Item>
Item take_front(std::string_view& bytes) noexcept {
  assert(bytes.size() >= sizeof(Item));
  Item item;
  bytes.copy(reinterpret_cast<char*>(&item), sizeof item);
  bytes.remove_prefix(sizeof item);
  return item;
}

/// What one call has appended. It stays in one piece.
struct bucket_run {
  const spool* store;
  spool::place place;
  std::uint64_t size;
  /// Whatever its writer wants its reader to know.
  std::uint64_t tag;
};

/// Where a bucket keeps the list of its runs. One that is `stored` with them takes next to no memory however long it
/// is, but only `for_each_run` and `for_each` can go through it.
enum class run_list : std::uint8_t { in_memory, stored };

template <on_demand Used = void>
class basic_exchange {
 public:
  /// Each rank has so many buckets. They lie in so many spools, each of which goes once all its buckets are dropped.
  basic_exchange(basic_workspace<Used>& space, std::size_t buckets, run_list lists = run_list::in_memory,
                 std::size_t spools = 1)
      : space_(space), lists_(lists), arrived_(spools), buckets_(buckets), outgoing_(space.ranks.size()) {}

  [[nodiscard]] basic_workspace<Used>& space() const noexcept { return space_; }
  [[nodiscard]] std::size_t size() const noexcept { return buckets_.size(); }

  /// For this rank alone, while nothing is appended. Returns its number.
  std::size_t add_bucket() {
    buckets_.emplace_back();
    return size() - 1;
  }

  /// Any thread may call it. Returns the run, which can be read at once if it is for this rank.
  bucket_run append(std::size_t rank, std::size_t bucket, std::string_view bytes, std::uint64_t tag = 0) {
    assert(rank < outgoing_.size() && bucket < size());
    if (bytes.empty()) return {};
    const bool stays = rank == space_.ranks.rank();
    counted_spool& own = stays ? spool_of(bucket) : leaving_;
    spool& store = opened(own);
    const bucket_run added{&store, store.append(bytes), bytes.size(), tag};
    const std::scoped_lock lock(mutex_);
    if (!stays) return outgoing_[rank].push_back({added, bucket}), added;
    std::vector<bucket_run>& runs = buckets_[bucket];
    own.buckets += runs.empty() ? 1U : 0U;
    if (lists_ == run_list::stored && runs.size() == listed_runs) {
      const std::string_view list = bytes_of<bucket_run>(runs);
      runs = {{&store, store.append(list), list.size(), earlier_runs}};
    }
    runs.push_back(added);
    return added;
  }

  /// Collective, while nothing is appended.
  void deliver() {
    communicator& ranks = space_.ranks;
    const auto has_more = [](const std::vector<parcel>& parcels) { return !parcels.empty(); };
    while (ranks.size() > 1 && ranks.any(std::any_of(outgoing_.begin(), outgoing_.end(), has_more))) {
      std::vector<std::string> messages;
      messages.reserve(ranks.size());
      for (std::vector<parcel>& parcels : outgoing_) messages.push_back(next_message(parcels));
      for (const std::string& message : ranks.all_to_all(std::move(messages))) {
        for (std::string_view rest = message; !rest.empty();) {
          const auto [bucket, size, tag] = take_front<address>(rest);
          append(ranks.rank(), bucket, rest.substr(0, size), tag);
          rest.remove_prefix(size);
        }
      }
    }
    leaving_ = {};
  }

  /// Any thread may call it, for a bucket that is no longer read.
  void drop(std::size_t bucket) {
    std::unique_ptr<spool> emptied;
    const std::scoped_lock lock(mutex_);
    counted_spool& own = spool_of(bucket);
    if (!std::exchange(buckets_[bucket], {}).empty() && --own.buckets == 0) emptied = std::move(own.store);
  }

  /// In no set order, unless one thread of one rank has appended all.
  std::span<const bucket_run> operator[](std::size_t bucket) const noexcept { return buckets_[bucket]; }
  std::span<bucket_run> operator[](std::size_t bucket) noexcept { return buckets_[bucket]; }

  void for_each_run(std::size_t bucket, function_ref<void(const bucket_run&)> visit) const {
    spool::scratch scratch;
    for (std::span<const bucket_run> runs = buckets_[bucket]; !runs.empty();) {
      const bucket_run first = runs.front();
      const bool has_earlier = lists_ == run_list::stored && first.tag == earlier_runs;
      for (const bucket_run& run : runs.subspan(has_earlier ? 1 : 0)) visit(run);
      runs = has_earlier ? read<bucket_run>(first, scratch) : runs.first(0);
    }
  }

  [[nodiscard]] std::uint64_t bytes(std::size_t bucket) const {
    std::uint64_t total = 0;
    for_each_run(bucket, [&](const bucket_run& run) { total += run.size; });
    return total;
  }

  /// Some of a run's items. They may be put in `scratch`, and `spool::slack` bytes can be read after them.
  template <plain_data Item>
  std::span<const Item> read(const bucket_run& run, spool::scratch& scratch, std::size_t first = 0,
                             std::size_t most = ~std::size_t{0}) const {
    const std::size_t count = std::min(most, run.size / sizeof(Item) - first);
    const char* const bytes = run.store->read(run.place, first * sizeof(Item), count * sizeof(Item), scratch).data();
    return {reinterpret_cast<const Item*>(bytes), count};
  }

  template <plain_data Item, std::invocable<const Item&> Visit>
  void for_each(std::size_t bucket, const Visit& visit) const {
    spool::scratch scratch;
    for_each_run(bucket, [&](const bucket_run& run) {
      for (const Item& item : read<Item>(run, scratch)) visit(item);
    });
  }

 private:
  /// So many runs of a stored list become one run with this tag.
  static constexpr std::size_t listed_runs = 32;
  static constexpr std::uint64_t earlier_runs = ~std::uint64_t{0};

  struct parcel {
    bucket_run run;
    std::size_t bucket;
  };

  struct address {
    std::uint64_t bucket;
    std::uint64_t size;
    std::uint64_t tag;
  };

  struct counted_spool {
    std::unique_ptr<spool> store;
    /// Those that are not empty.
    std::size_t buckets = 0;
  };

  counted_spool& spool_of(std::size_t bucket) noexcept { return arrived_[bucket * arrived_.size() / size()]; }

  /// A join that appends nothing never asks the machine for its memory.
  spool& opened(counted_spool& own) {
    const std::scoped_lock lock(mutex_);
    if (!own.store) own.store = std::make_unique<spool>(space_.allowance(), space_.temp_dir);
    return *own.store;
  }

  std::string next_message(std::vector<parcel>& parcels) const {
    // One that stays in the cache is copied more quickly.
    const std::size_t enough = std::min<std::size_t>(space_.for_buffers() / outgoing_.size(), 1 << 19);
    std::string message;
    spool::scratch scratch;
    for (; !parcels.empty() && message.size() <= enough; parcels.pop_back()) {
      message.reserve(enough + enough / 4);
      const auto& [run, bucket] = parcels.back();
      message.append(bytes_of(address{bucket, run.size, run.tag}))
          .append(run.store->read(run.place, 0, run.size, scratch));
    }
    return message;
  }

  basic_workspace<Used>& space_;
  run_list lists_;
  std::mutex mutex_;
  std::vector<counted_spool> arrived_;
  counted_spool leaving_;
  std::vector<std::vector<bucket_run>> buckets_;
  std::vector<std::vector<parcel>> outgoing_;
};

using exchange = basic_exchange<>;

}  // namespace ssjoin::detail
