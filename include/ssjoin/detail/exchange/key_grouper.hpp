// Finds the equal ones among the keys of all ranks, however many there are. A hash picks each key's bucket, and there
// its bytes decide. Document frequencies and copies are both found this way.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/exchange/exchange_writer.hpp>
#include <ssjoin/thread_team.hpp>
#include <string_view>

namespace ssjoin::detail {

class key_grouper {
 public:
  /// What the sender of an entry learns, if its key has others.
  struct reply {
    std::uint64_t value;
    /// Over all entries with the key.
    std::uint64_t least_value;
    std::uint64_t total_count;
  };

  /// Collective. This rank will add about so many keys, of so many bytes in all. Each of its threads may use `capacity`
  /// bytes, and it wants its replies in so many buckets.
  key_grouper(workspace& space, thread_team& team, std::uint64_t keys, std::uint64_t bytes, std::uint64_t capacity,
              std::size_t reply_buckets = 1)
      : team_(team),
        own_keys_(keys),
        entries_(space, buckets_for(space.ranks, 3 * bytes + table_bytes_of_key * keys, capacity / team.size()),
                 run_list::stored),
        replies_(space, space.ranks.reduced(reply_buckets, communicator::reduction::max), run_list::stored),
        writer_(entries_, team.size(), bytes + sizeof(entry) * keys, space.ranks.rank()) {}

  /// Equal keys must have equal hashes.
  void add(std::size_t worker, std::string_view key, std::uint64_t hash, std::uint64_t value, std::uint32_t count = 1,
           std::size_t reply_bucket = 0) {
    const entry head{value, count, static_cast<std::uint32_t>(reply_bucket), key.size()};
    const std::size_t place =
        pick_by_hash(static_cast<std::uint32_t>(hash >> 32), entries_.size() * entries_.space().ranks.size());
    writer_.add(worker, place / entries_.size(), place % entries_.size(), bytes_of(head), key);
  }

  /// Collective, once all is added.
  void group() {
    writer_.close();
    entries_.deliver();
    exchange_writer out(replies_, team_.size(), sizeof(reply) * own_keys_);
    team_.run(entries_.size(), [&](std::size_t bucket, std::size_t worker) { group(bucket, worker, out); });
    out.close();
    replies_.deliver();
  }

  /// In no set order.
  template <std::invocable<const reply&> Visit>
  void for_each_reply(std::size_t bucket, const Visit& visit) const {
    replies_.for_each<reply>(bucket, visit);
  }

 private:
  static constexpr std::uint64_t table_bytes_of_key = 128;

  struct entry {
    std::uint64_t value;
    std::uint32_t count;
    std::uint32_t reply_bucket;
    std::uint64_t key_bytes;
  };

  /// Tables in the cache are quicker, but each bucket needs a buffer.
  static std::size_t buckets_for(communicator& ranks, std::uint64_t table_bytes, std::uint64_t capacity) {
    constexpr std::uint64_t cached_bytes = std::uint64_t{1} << 21;
    constexpr std::uint64_t many = 1024;
    const std::uint64_t share = ranks.sum(table_bytes) / ranks.size();
    const std::uint64_t wanted = std::max(std::min(share / cached_bytes, many / ranks.size()), share / (capacity + 1));
    return ranks.reduced(wanted + 1, communicator::reduction::max);
  }

  /// Calls `visit(entry, key, sender)`.
  template <std::invocable<const entry&, std::string_view, std::size_t> Visit>
  void for_each_entry(std::size_t bucket, const Visit& visit) const {
    spool::scratch scratch;
    entries_.for_each_run(bucket, [&](const bucket_run& run) {
      team_.poll();
      for (std::string_view rest = bytes_of(entries_.read<char>(run, scratch)); !rest.empty();) {
        const auto head = take_front<entry>(rest);
        visit(head, rest.substr(0, head.key_bytes), run.tag);
        rest.remove_prefix(head.key_bytes);
      }
    });
  }

  /// It reads the bucket twice, so that it holds nothing for each entry: one key may have most of them.
  void group(std::size_t bucket, std::size_t worker, exchange_writer& out) const {
    code_table<std::string_view> codes;
    plain_list<reply> groups;
    for_each_entry(bucket, [&](const entry& each, std::string_view key, std::size_t) {
      const std::uint32_t code = codes.code_of(key);
      if (code == groups.size()) groups.push_back({0, each.value, 0});
      groups[code] = {0, std::min(groups[code].least_value, each.value), groups[code].total_count + each.count};
    });
    for_each_entry(bucket, [&](const entry& each, std::string_view key, std::size_t sender) {
      reply all = groups[codes.code_of(key)];
      all.value = each.value;
      if (all.total_count != each.count) out.add(worker, sender, each.reply_bucket, bytes_of(all));
    });
  }

  thread_team& team_;
  std::uint64_t own_keys_;
  exchange entries_;
  exchange replies_;
  exchange_writer writer_;
};

}  // namespace ssjoin::detail
