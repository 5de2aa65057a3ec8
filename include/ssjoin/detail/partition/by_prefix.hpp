// The Partitioner by prefix postings, for documents. Its work grows with the text and not with its square, as long as
// few records are made mostly of tokens that many have.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include <ssjoin/detail/partition/prefix_components.hpp>
#include <ssjoin/job.hpp>

namespace ssjoin::detail {

/// It sends each group of candidates to one bucket of one rank. A group that would be too much for one rank stays,
/// for the other Partitioners to cut.
class prefix_partition {
 public:
  /// Where a tiny set can match any other, nearly every record has a candidate.
  static bool pays(const measure& similarity, bool self) noexcept {
    return similarity.threshold().numerator != 0 && similarity.kind() != measure_kind::overlap_coefficient &&
           (!self || similarity.symmetric());
  }

  /// Collective. `all`, whose ranges have these `chosen`, is left with the records that stay, and refers to this.
  /// If they are far too many for memory, and `postponed` is not null, they are flagged there instead.
  prefix_partition(const record_store& store, record_join& all, std::span<row_flags, 2> chosen,
                   const measure& similarity, const footprint& bytes_of, std::vector<bool>* postponed, const job& whole,
                   stage_progress progress)
      : measured_(store.records->space(), 2) {
    workspace& space = measured_.space();
    const record_groups groups = [&] {
      const row_owners owners(space, chosen[0].size() + chosen[1].size());
      const prefix_rule rule{similarity, all.self, store.ids.weight_unit.has_value()};
      prefix_postings postings(store, all, owners, chosen[0].size(), rule, bytes_of.capacity, whole.team);
      progress.meter.begin("posting prefixes");
      postings.post(measured_, progress.part(0.7));
      progress.meter.begin("finding candidates");
      return prefix_components(postings, owners, chosen[0].size(), rule, bytes_of.capacity, whole.team)
          .find(progress.part(0.3));
    }();
    for (std::size_t side = 0; store.readers[0] && side < 2; ++side) {
      record_range& own = side == 0 ? all.first : all.second;
      own.store = &measured_;
      own.runs = measured_[side];
    }
    // The order of a bucket's records must be the same for all shards.
    thread_team alone(1);
    const std::uint64_t most_joined =
        postponed == nullptr
            ? ~std::uint64_t{0}
            : cost::parts::postponed_factor * space.ranks.reduced(bytes_of.capacity, communicator::reduction::min);
    buckets_ = std::make_unique<group_partition>(all, groups, bytes_of,
                                                 group_partition::limits{cost::parts::ample_bytes, most_joined, true},
                                                 space, whole.shard.count == 1 ? whole.team : alone);
    for (std::size_t side = 0; side < 2; ++side) {
      whole.stats.route.pruned += all.side(side).sum(whole.team, [&](const record& each) {
        const std::uint64_t label = groups.label_of(all, side, each);
        chosen[side].set(each.number - all.side(side).first, buckets_->stays(label));
        return label == record_groups::none ? 1U : 0U;
      });
    }
    whole.stats.route.by_prefix = true;
    if (postponed == nullptr || buckets_->staying_bytes() <= most_joined) return;
    for (std::size_t row = 0; row < chosen[0].size(); ++row) postponed->push_back(chosen[0][row]);
    chosen[0] = row_flags(chosen[0].size());
  }

  /// This rank's share. They refer to this.
  [[nodiscard]] std::vector<record_join> joins() const { return buckets_->joins(); }

 private:
  exchange measured_;
  std::unique_ptr<group_partition> buckets_;
};

}  // namespace ssjoin::detail
