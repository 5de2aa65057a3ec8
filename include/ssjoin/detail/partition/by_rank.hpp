// The Partitioner that divides a join among ranks. Each record is sent once to every rank that needs it, and after that
// the ranks do not communicate.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/partition/size_ranges.hpp>
#include <ssjoin/detail/records/record.hpp>
#include <vector>

namespace ssjoin::detail {

/// Each record of the input that stays has an owner: by its size, or in turn if most sizes are in reach of each other,
/// which gives every rank a like sample and so an equal share of the pairs. With two inputs, the smaller one goes to
/// the owners of the sizes in its reach. In a self-join, a rank gets such records from the half of the ranks that
/// follow it.
class rank_partition {
 public:
  /// Collective.
  rank_partition(const record_join& whole, const measure& similarity, workspace& space, thread_team& team)
      : ranks_(space.ranks.size()), received_(space, buckets), self_(whole.self) {
    std::vector<std::uint64_t> first = loads_of(whole.first, team);
    std::vector<std::uint64_t> second = loads_of(whole.second, team);
    const auto total = [](const auto& loads) { return std::accumulate(loads.begin(), loads.end(), std::uint64_t{0}); };
    const bool first_stays = whole.self || total(first) >= total(second);
    const size_ranges line(first_stays ? first : second, ranks_, similarity, whole.self);
    const auto reaches = [&](size_range owned, size_range sent) {
      return within_reach(similarity, first_stays ? owned : sent, first_stays ? sent : owned, whole.self);
    };
    std::vector<std::vector<std::size_t>> in_reach(size_classes);
    for (std::size_t each = 0; each < size_classes; ++each) {
      if (first[each] + second[each] != 0) in_reach[each] = ranks_that(reaches, line, size_range::of_class(each));
    }

    exchange_writer out(received_, team.size(), sizeof(record_header) * (total(first) + total(second)));
    for (const bool is_first : {true, false}) {
      const std::size_t bucket_of_side = is_first ? firsts : seconds;
      (is_first ? whole.first : whole.second)
          .for_each(team, record_range::every, [&](const record& each, std::size_t worker) {
            const auto send = [&](std::size_t rank, std::size_t bucket) {
              out.add(worker, rank, bucket, bytes_of(each.numbered_header()), each.body());
            };
            const std::span<const std::size_t> partners = in_reach[class_of_size(each->weight)];
            const std::size_t owner =
                line.wide() ? in_turn(each.number) : line.rank_for(each->weight, mix(mix(each.number + 1)));
            if (whole.self) return send_within(each, owner, partners, line.wide(), send);
            for (const std::size_t rank : is_first == first_stays ? std::span(&owner, 1) : partners)
              send(rank, bucket_of_side);
          });
    }
    out.close();
    received_.deliver();
  }

  /// This rank's share. It refers to this.
  void add_joins(std::vector<record_join>& all) const {
    const auto range = [&](std::size_t bucket) { return record_range{&received_, received_[bucket]}; };
    all.push_back({range(firsts), range(seconds), self_, self_});
    if (!received_[odd_firsts].empty()) all.push_back({range(odd_firsts), range(opposites), true, false});
  }

 private:
  enum : std::uint8_t { firsts, seconds, odd_firsts, opposites, buckets };

  template <std::predicate<size_range, size_range> Reaches>
  [[nodiscard]] std::vector<std::size_t> ranks_that(const Reaches& reach, const size_ranges& line,
                                                    size_range sent) const {
    std::vector<std::size_t> all;
    for (std::size_t rank = 0; rank < ranks_; ++rank) {
      if (reach(line.sizes_of(rank), sent)) all.push_back(rank);
    }
    return all;
  }

  [[nodiscard]] std::vector<std::uint64_t> loads_of(const record_range& records, thread_team& team) const {
    std::vector<std::uint64_t> loads = records.sums(
        team, size_classes, [](const record& each) { return class_of_size(each->weight); },
        [](const record& each) { return each->size + std::uint64_t{cost::parts::tokens_for_a_row}; });
    received_.space().ranks.reduce(loads, communicator::reduction::sum);
    return loads;
  }

  /// A hash picks who gets the first record of each round, so that no period in the input lines up.
  [[nodiscard]] std::size_t in_turn(std::uint64_t number) const noexcept {
    return (number % ranks_ + pick_by_hash(static_cast<std::uint32_t>(mix(mix(number / ranks_)) >> 32), ranks_)) %
           ranks_;
  }

  /// With an even number of ranks, opposite ones each follow the other. Either the lower joins their two shares, or, as
  /// that is much work if all sizes are in reach, each takes half of the higher's.
  template <std::invocable<std::size_t, std::size_t> Send>
  void send_within(const record& each, std::size_t owner, std::span<const std::size_t> partners, bool wide,
                   const Send& send) const {
    send(owner, firsts);
    for (const std::size_t rank : partners) {
      const std::size_t distance = (owner + ranks_ - rank) % ranks_;
      if (distance == 0 || 2 * distance > ranks_) continue;
      if (2 * distance < ranks_ || (rank < owner && (!wide || each.number / ranks_ % 2 == 0))) {
        send(rank, seconds);
      } else if (wide) {
        rank < owner ? send(owner, odd_firsts) : send(rank, opposites);
      }
    }
  }

  std::size_t ranks_;
  exchange received_;
  bool self_;
};

}  // namespace ssjoin::detail
