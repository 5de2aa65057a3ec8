// Gathers groups of records, each in one bucket of one rank.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <ssjoin/detail/partition/by_size.hpp>

namespace ssjoin::detail {

/// The rows are this rank's of a join's first input, and then those of its second.
struct record_groups {
  static constexpr std::uint64_t none = ~std::uint64_t{0};

  /// For each row, `none` or one of so many labels from the least on.
  row_numbers labels;
  std::uint64_t least_label = 0;
  std::uint64_t label_count = 0;
  /// The rows of the first input, if there is a second.
  std::size_t first_rows = 0;

  [[nodiscard]] std::uint64_t label_of(const record_join& whole, std::size_t side, const record& each) const {
    return labels[side * first_rows + (each.number - whole.side(side).first)];
  }
};

/// A bucket takes groups whose labels are neighbours. A label is a group's lowest row, so records that are read again
/// together mostly lie together.
class group_partition {
 public:
  /// Footprints in bytes.
  struct limits {
    /// What a bucket should have, if the capacity allows.
    std::uint64_t ample;
    /// A larger group stays where it is.
    std::uint64_t largest_group = ~std::uint64_t{0};
    /// So does one that is more than a rank's share of all, and no part of an ample bucket.
    bool balanced = false;
  };

  /// Collective.
  group_partition(const record_join& whole, const record_groups& groups, const footprint& bytes_of, limits wanted,
                  workspace& space, thread_team& team)
      : whole_(whole), least_label_(groups.least_label), received_(space, 0) {
    const std::uint64_t bins = space.ranks.reduced(std::min(space.for_buffers(), bytes_of.capacity / 8) / 64 + 1,
                                                   communicator::reduction::min);
    labels_in_bin_ = groups.label_count / bins + 1;
    std::vector<std::uint64_t> bin_bytes(divide_up(groups.label_count, labels_in_bin_));
    for (std::size_t side = 0; side < 2; ++side) {
      whole.side(side).for_each_header(team, [&](const record& each, std::size_t) {
        if (const std::uint64_t label = groups.label_of(whole, side, each); label != record_groups::none)
          __atomic_fetch_add(&bin_bytes[bin_of(label)], bytes_of(each), __ATOMIC_RELAXED);
      });
    }
    space.ranks.reduce(bin_bytes, communicator::reduction::sum);
    std::uint64_t total = std::accumulate(bin_bytes.begin(), bin_bytes.end(), std::uint64_t{0});
    const std::uint64_t most =
        space.ranks.reduced(std::min(wanted.ample, bytes_of.capacity), communicator::reduction::min);
    if (wanted.balanced)
      wanted.largest_group = std::min(wanted.largest_group, std::max(total / space.ranks.size(), most));
    for (std::uint64_t& bytes : bin_bytes) {
      staying_bins_.push_back(bytes > wanted.largest_group);
      if (staying_bins_.back()) staying_bytes_ += std::exchange(bytes, 0);
    }
    total -= staying_bytes_;
    const auto travels = [this](std::uint64_t label) { return label != record_groups::none && !stays(label); };
    const std::vector<address> addresses = assign(bin_bytes, total, most);

    exchange_writer out(received_, team.size(), total / space.ranks.size() / (space.ranks.size() == 1 ? 8 : 1));
    for (std::size_t side = 0; side < 2; ++side) {
      const auto leaves = [&](const record& each) {
        const std::uint64_t label = groups.label_of(whole, side, each);
        return travels(label) && addresses[bin_of(label)].rank != space.ranks.rank();
      };
      const auto send = [&](const record& each, std::size_t worker) {
        record_header head = each.numbered_header();
        head.group = groups.label_of(whole, side, each);
        if (!travels(head.group)) return;
        const auto [rank, bucket] = addresses[bin_of(head.group)];
        out.add(worker, rank, 2 * std::size_t{bucket} + side, detail::bytes_of(head), each.body());
      };
      // Only this rank can read its input again.
      if (space.ranks.size() > 1) whole.side(side).for_each(team, leaves, send);
      whole.side(side).for_each_header(team, [&](const record& each, std::size_t worker) {
        if (!leaves(each)) send(each, worker);
      });
    }
    out.close();
    received_.deliver();
  }

  [[nodiscard]] bool stays(std::uint64_t label) const noexcept {
    return label != record_groups::none && staying_bins_[bin_of(label)];
  }

  /// The footprint of the groups that stay, on all ranks.
  [[nodiscard]] std::uint64_t staying_bytes() const noexcept { return staying_bytes_; }

  /// This rank's share of the others. They refer to this.
  [[nodiscard]] std::vector<record_join> joins() const {
    std::vector<record_join> all;
    for (std::size_t bucket = 0; bucket < received_.size(); bucket += 2) {
      all.push_back({{&received_, received_[bucket], whole_.first.reader},
                     {&received_, received_[bucket + 1], whole_.second.reader},
                     whole_.self,
                     whole_.self});
    }
    return all;
  }

 private:
  struct address {
    std::uint32_t rank = 0;
    std::uint32_t bucket = 0;
  };

  [[nodiscard]] std::size_t bin_of(std::uint64_t label) const noexcept {
    return (label - least_label_) / labels_in_bin_;
  }

  /// Each rank takes an equal stretch of the bins.
  std::vector<address> assign(std::span<const std::uint64_t> bin_bytes, std::uint64_t total, std::uint64_t most) {
    std::vector<address> addresses;
    address next;
    for (std::uint64_t before = 0, in_bucket = 0; const std::uint64_t bytes : bin_bytes) {
      const auto rank =
          static_cast<std::uint32_t>(uint128{before + bytes / 2} * received_.space().ranks.size() / (total + 1));
      if (rank != next.rank || (in_bucket != 0 && in_bucket + bytes > most)) {
        next = {rank, rank != next.rank ? 0 : next.bucket + 1};
        in_bucket = 0;
      }
      while (received_.size() < 2 * (std::size_t{next.bucket} + 1)) received_.add_bucket();
      addresses.push_back(next);
      before += bytes;
      in_bucket += bytes;
    }
    return addresses;
  }

  record_join whole_;
  std::uint64_t least_label_;
  std::uint64_t labels_in_bin_;
  std::vector<bool> staying_bins_;
  std::uint64_t staying_bytes_ = 0;
  exchange received_;
};

}  // namespace ssjoin::detail
