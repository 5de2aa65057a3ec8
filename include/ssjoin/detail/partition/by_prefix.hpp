// The Partitioner by prefix postings, for documents. Its work grows with the text and not with its square, as long as
// few records are made mostly of tokens that many have.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/partition/by_size.hpp>
#include <ssjoin/detail/partition/prefix_components.hpp>

namespace ssjoin::detail {

/// It sends each group of candidates to one bucket of one rank. The group of the records with common tokens stays, for
/// the other Partitioners to cut.
class prefix_partition {
 public:
  /// Collective. `chosen` is that of the two ranges. It is left with the records that stay.
  prefix_partition(const record_join& whole, std::span<std::vector<std::uint8_t>, 2> chosen,
                   const record_groups& groups, const footprint& bytes_of, workspace& space, thread_team& team)
      : self_(whole.self), received_(space, 2 * buckets_for(whole, chosen[0].size(), groups, bytes_of, space, team)) {
    const std::size_t ranks = space.ranks.size();
    exchange_writer out(received_, team.size(), whole.first.bytes() + whole.second.bytes());
    for (std::size_t side = 0; side < 2; ++side) {
      const record_range& records = side == 0 ? whole.first : whole.second;
      const auto row_of = [&](const record& each) { return each.number - records.first; };
      const auto label_of = [&](const record& each) { return groups.labels[side * chosen[0].size() + row_of(each)]; };
      const auto travels = [&](const record& each) { return groups.travels(label_of(each)); };
      records.for_each_if(team, travels, [&](const record& each, std::size_t worker) {
        const std::size_t place =
            pick_by_hash(static_cast<std::uint32_t>(mix(mix(label_of(each) + 1))), ranks * received_.size() / 2);
        out.add(worker, place % ranks, place / ranks * 2 + side, detail::bytes_of(each.numbered_header()), each.body());
      });
      pruned += records.sum(team, [&](const record& each) {
        const bool alone = label_of(each) == record_groups::none;
        chosen[side][row_of(each)] = alone || travels(each) ? 0 : 1;
        return alone ? 1U : 0U;
      });
    }
    out.close();
    received_.deliver();
  }

  /// This rank's share. They refer to this.
  void add_joins(std::vector<record_join>& joins) const {
    for (std::size_t bucket = 0; bucket < received_.size(); bucket += 2)
      joins.push_back({{&received_, received_[bucket]}, {&received_, received_[bucket + 1]}, self_, self_});
  }

  /// Of this rank's records.
  std::uint64_t pruned = 0;

 private:
  static std::size_t buckets_for(const record_join& whole, std::size_t first_rows, const record_groups& groups,
                                 const footprint& bytes_of, workspace& space, thread_team& team) {
    std::uint64_t total = 0;
    for (std::size_t side = 0; side < 2; ++side) {
      const record_range& records = side == 0 ? whole.first : whole.second;
      total += records.sum(team, [&](const record& each) {
        const std::uint64_t label = groups.labels[side * first_rows + (each.number - records.first)];
        return groups.travels(label) ? bytes_of(each) : 0;
      });
    }
    const std::uint64_t share = space.ranks.sum(total) / space.ranks.size();
    return space.ranks.reduced(share / std::min<std::uint64_t>(bytes_of.capacity / 3 * 2, cost::parts::ample_bytes) + 1,
                               communicator::reduction::max);
  }

  bool self_;
  exchange received_;
};

}  // namespace ssjoin::detail
