// Copies among stored records. Only those whose fingerprints are equal are compared.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <ssjoin/detail/basics/progress_meter.hpp>
#include <ssjoin/detail/exchange/key_grouper.hpp>
#include <ssjoin/detail/partition/by_group.hpp>
#include <ssjoin/detail/records/record_store.hpp>
#include <ssjoin/detail/source/request.hpp>
#include <unordered_map>

namespace ssjoin::detail {

/// Collective. Gives `visit` the records that equal the one whose number is their group's label.
inline void confirm_copies(const record_range& records, const record_groups& suspects, const row_owners& owners,
                           workspace& space, thread_team& team, stage_progress progress, copy_visitor visit) {
  using copy_and_original = std::array<std::uint64_t, 2>;
  const footprint bytes_of_text{space.for_parts(suspects.labels.held_bytes(), owners.own()) / 2 / team.size(), 0,
                                cost::memory::row};
  const group_partition buckets({.first = records, .second = {}}, suspects, bytes_of_text,
                                {cost::parts::ample_bytes / 8}, space, team);
  const std::vector<record_join> all = buckets.joins();
  exchange copies(space, 1, run_list::stored);
  exchange_writer out(copies, team.size(), sizeof(copy_and_original) * owners.own());
  team.run(all.size(), [&](std::size_t bucket, std::size_t worker) {
    const auto for_each = [&, &own = all[bucket].first](bool originals, function_ref<void(const record&)> take) {
      spool::scratch scratch;
      for (const bucket_run& run : own.runs) {
        team.poll();
        own.for_each_in(
            run, scratch, [&](const record& each) { return (each.number == each->group) == originals; }, take);
      }
    };
    std::unordered_map<std::uint64_t, std::string> originals;
    for_each(true, [&](const record& each) {
      if (!each.is_blank()) originals.emplace(each.number, each.key_and_content());
    });
    for_each(false, [&](const record& each) {
      if (const auto found = originals.find(each->group);
          found != originals.end() && found->second == each.key_and_content())
        out.add(worker, owners.owner(each.number), 0, bytes_of(copy_and_original{each.number, each->group}));
    });
    progress.finish_one_of(all.size());
  });
  out.close();
  copies.deliver();
  copies.for_each<copy_and_original>(0,
                                     [&](const copy_and_original& each) { visit(each[0] - owners.first(), each[1]); });
}

/// As a Source's `for_each_copy`.
inline void find_copies(const record_store& store, std::size_t side, const measure& similarity, thread_team& team,
                        stage_progress progress, copy_visitor visit) {
  workspace& space = store.records->space();
  const bool by_key_alone = similarity.threshold().numerator == 0;
  const record_range records = store.range(side);
  const row_owners& owners = store.owners[side];
  record_groups suspects{{}, owners.first_of(0), owners.total()};
  {
    const std::uint64_t bytes = records.sum(
        team, [&](const record& each) { return by_key_alone ? each->key_bytes : sizeof each->fingerprint; });
    key_grouper equal(space, team, owners.own(), bytes, space.for_parts(0) / 2);
    records.for_each_header(team, [&](const record& each, std::size_t worker) {
      // A token that is in one record alone makes it differ from all, whatever its id.
      if (!store.has_key(each) || !similarity.accepts(each->weight, each->weight, each->weight) ||
          (!by_key_alone && each->shareable != each->weight))
        return;
      const std::uint64_t fingerprint = each->fingerprint & space.tuned.hash_mask;
      const std::string_view key = by_key_alone ? each.key() : bytes_of(fingerprint);
      equal.add(worker, key, hash_of(key), each.number);
    });
    equal.group();
    suspects.labels = space.numbers_for(by_key_alone ? 0 : owners.own(), record_groups::none, 0);
    equal.for_each_reply(0, [&](const key_grouper::reply& all) {
      if (!by_key_alone) suspects.labels.set(all.value - owners.first(), all.least_value);
      if (by_key_alone && all.least_value != all.value) visit(all.value - owners.first(), all.least_value);
    });
  }
  if (!by_key_alone) confirm_copies(records, suspects, owners, space, team, progress, visit);
}

}  // namespace ssjoin::detail
