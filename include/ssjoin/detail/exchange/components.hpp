// Connected components across ranks. Links between any rows wait in the Exchange, and only while they are asked for
// does each rank hold the labels of its own.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/union_find.hpp>
#include <ssjoin/detail/exchange/exchange.hpp>
#include <ssjoin/detail/exchange/row_owners.hpp>
#include <ssjoin/thread_team.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

template <on_demand Used = void>
class components {
 public:
  components(basic_workspace<Used>& space, basic_row_owners<Used> owners, const thread_team& team)
      : owners_(std::move(owners)), team_(team), stored_(space, 2) {}

  void link(std::uint64_t row, std::uint64_t other) {
    constexpr std::size_t links_in_run = 1 << 14;
    const bool is_own = owners_.owns(row) && owners_.owns(other);
    std::vector<edge>& links = is_own ? own_links_ : links_;
    links.push_back({row, other});
    if (links.size() == links_in_run) store(links, is_own ? own_bucket : remote_bucket);
  }

  /// Collective. For each own row, the lowest that a chain of the links so far leads to.
  row_numbers labels() {
    label_by_own_links();
    store(links_, remote_bucket);
    const std::size_t most_links = ranks().size() == 1 ? 0 : stored_.space().for_buffers() / sizeof(edge);
    spool::scratch scratch;
    for (std::span<const bucket_run> runs = stored_[remote_bucket]; ranks().any(!runs.empty()); settle()) {
      for (; !runs.empty() && links_.size() <= most_links; runs = runs.subspan(1)) {
        for (const edge& each : stored_.template read<edge>(runs.front(), scratch)) links_.push_back(each);
      }
    }
    return std::exchange(labels_, {});
  }

 private:
  enum : std::uint8_t { own_bucket, remote_bucket };

  struct edge {
    std::uint64_t from;
    std::uint64_t to;
  };

  [[nodiscard]] communicator& ranks() const noexcept { return stored_.space().ranks; }

  void store(std::vector<edge>& links, std::size_t bucket) {
    stored_.append(ranks().rank(), bucket, bytes_of<edge>(std::exchange(links, {})));
  }

  /// The labels serve as the parents of a union-find, so that nothing else is held for each row.
  void label_by_own_links() {
    const std::uint64_t first = owners_.first();
    labels_ = stored_.space().numbers_for(owners_.own(), first, 1);
    const auto root = [&](std::uint64_t row) {
      for (std::uint64_t parent = 0; (parent = labels_[row - first]) != row;) {
        const std::uint64_t above = labels_[parent - first];
        if (above != parent) labels_.set(row - first, above);
        row = above;
      }
      return row;
    };
    const auto unite = [&](const edge& each) {
      const auto [lower, higher] = std::minmax({root(each.from), root(each.to)});
      labels_.set(higher - first, lower);
    };
    stored_.template for_each<edge>(own_bucket, unite);
    for (const edge& each : own_links_) unite(each);
    for (std::size_t row = 0; row < labels_.size(); ++row) labels_.set(row, labels_[labels_[row] - first]);
  }

  static std::vector<std::uint64_t> distinct(std::vector<std::uint64_t> rows) {
    std::sort(rows.begin(), rows.end());
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    return rows;
  }

  static std::size_t place_in(const std::vector<std::uint64_t>& rows, std::uint64_t row) noexcept {
    return static_cast<std::size_t>(std::lower_bound(rows.begin(), rows.end(), row) - rows.begin());
  }

  [[nodiscard]] std::vector<std::uint64_t> labels_of(const std::vector<std::uint64_t>& rows) const {
    return owners_.ask(rows, [this](std::size_t row) { return labels_[row]; });
  }

  /// Each label is a row that is its own label. Such a row takes the lowest that any rank offers it, and a link that
  /// lost is tried again between the new labels.
  void settle() {
    while (ranks().any(!links_.empty())) {
      links_ = between_labels();
      for (const auto& offers :
           ranks().send_lists(owners_.by_owner(links_, [](const edge& each) { return each.from; }))) {
        for (const auto& [row, lower] : offers) {
          labels_.set(row - owners_.first(), std::min(labels_[row - owners_.first()], lower));
        }
      }
      while (ranks().any(take_labels_of_labels())) team_.poll();
    }
  }

  /// The fewest links that say the same, each from a label to the lowest that this rank knows it to be joined to.
  [[nodiscard]] std::vector<edge> between_labels() const {
    std::vector<std::uint64_t> ends;
    for (const auto& [from, to] : links_) ends.insert(ends.end(), {from, to});
    ends = distinct(std::move(ends));
    const std::vector<std::uint64_t> label_of_end = labels_of(ends);
    const std::vector<std::uint64_t> labels = distinct(label_of_end);
    union_find joined(static_cast<std::uint32_t>(labels.size()));
    const auto place_of = [&](std::uint64_t end) { return place_in(labels, label_of_end[place_in(ends, end)]); };
    for (const auto& [from, to] : links_) joined.unite(place_of(from), place_of(to));
    std::vector<edge> fewest;
    for (std::size_t at = 0; at < labels.size(); ++at) {
      if (joined.root(at) != at) fewest.push_back({labels[at], labels[joined.root(at)]});
    }
    return fewest;
  }

  /// Pointer jumping: halves every chain of labels, and returns whether any of this rank's changed.
  bool take_labels_of_labels() {
    const std::size_t batch = stored_.space().for_buffers() / sizeof(edge) + 1;
    bool changed = false;
    for (std::size_t first = 0; ranks().any(first < labels_.size()); first += batch) {
      const std::size_t last = std::min(first + batch, labels_.size());
      std::vector<std::uint64_t> remote;
      for (std::size_t row = first; row < last; ++row) {
        // A label is no higher than its row, so an own one has had its turn.
        if (owners_.owns(labels_[row])) labels_.set(row, labels_[labels_[row] - owners_.first()]);
        if (!owners_.owns(labels_[row])) remote.push_back(labels_[row]);
      }
      remote = distinct(std::move(remote));
      const std::vector<std::uint64_t> theirs = labels_of(remote);
      for (std::size_t row = first; row < last; ++row) {
        if (!owners_.owns(labels_[row])) labels_.set(row, theirs[place_in(remote, labels_[row])]);
      }
      changed = changed || remote != theirs;
    }
    return changed;
  }

  basic_row_owners<Used> owners_;
  const thread_team& team_;
  basic_exchange<Used> stored_;
  std::vector<edge> own_links_;
  std::vector<edge> links_;
  row_numbers labels_;
};

}  // namespace ssjoin::detail
