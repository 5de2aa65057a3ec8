// The Source of stored records, which may be more than memory holds and may lie on many ranks. It cuts a join by prefix
// postings if the records are documents, divides the rest among the ranks, cuts what is still too large into blocks of
// sizes, and prepares the sets of two blocks at a time.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/basics/stopwatch.hpp>
#include <ssjoin/detail/partition/by_prefix.hpp>
#include <ssjoin/detail/partition/by_rank.hpp>
#include <ssjoin/detail/partition/by_size.hpp>
#include <ssjoin/detail/prepare/arrange.hpp>
#include <ssjoin/detail/prepare/weigher.hpp>
#include <ssjoin/detail/records/merged_tokens.hpp>
#include <ssjoin/detail/records/record_store.hpp>
#include <ssjoin/detail/records/run_numbering.hpp>
#include <ssjoin/detail/source/column_keys.hpp>
#include <ssjoin/detail/source/record_copies.hpp>
#include <ssjoin/detail/source/request.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

class record_source {
 public:
  static constexpr bool distributed = true;

  explicit record_source(record_store store) : store_(std::move(store)) {}

  [[nodiscard]] const collection& sets() const noexcept { return none_; }
  [[nodiscard]] bool self() const noexcept { return store_.self; }
  static bool in_memory() noexcept { return false; }
  [[nodiscard]] workspace& space() const noexcept { return store_.records->space(); }
  [[nodiscard]] const row_owners& owners(std::size_t side) const noexcept { return store_.owners[side]; }
  [[nodiscard]] std::uint64_t weight_unit() const noexcept { return store_.ids.weight_unit.value_or(1); }

  /// They count the rows of all ranks, as far as 32 bits can.
  [[nodiscard]] id_range ids(std::size_t side) const noexcept {
    const auto up_to = [](std::uint64_t rows) { return static_cast<set_id>(std::min<std::uint64_t>(rows, most_sets)); };
    if (side == 0 || self()) return {0, up_to(owners(0).total())};
    return {up_to(owners(0).total()), up_to(owners(0).total() + owners(1).total())};
  }

  bool for_each_part(const request& wanted, const job& whole, progress_meter& progress, part_visitor visit) const {
    const stopwatch clock;
    double joining_seconds = 0;
    const bool finished = partition(wanted, whole, progress, [&](const part& each) {
      const stopwatch joining;
      const std::size_t earlier_steps = whole.stats.plan.size();
      const bool wants_more = visit(each);
      if (earlier_steps != 0) whole.stats.plan.resize(earlier_steps);
      joining_seconds += joining.seconds();
      return wants_more;
    });
    whole.stats.prepare_seconds += clock.seconds() - joining_seconds;
    return finished;
  }

  void for_each_copy(std::size_t side, const measure& similarity, const job& whole, progress_meter& progress,
                     copy_visitor visit) const {
    const stopwatch clock;
    progress.begin("finding copies");
    find_copies(store_, side, similarity, whole.team, {progress, progress.make_room(0.1)},
                [&](std::size_t row, std::uint64_t original) {
                  ++whole.stats.route.copies;
                  visit(row, original);
                });
    whole.stats.prepare_seconds += clock.seconds();
  }

 private:
  /// Those that the request has, less any whose best possible partner would be no match.
  [[nodiscard]] row_flags choose(std::size_t side, const request& wanted, bool self, const job& whole) const {
    const std::vector<bool>* const among = side == 0 ? wanted.left : wanted.right;
    const record_range records = store_.range(side);
    row_flags chosen(owners(side).own());
    whole.stats.route.pruned += records.sum(whole.team, [&](const record& each) {
      const std::size_t row = each.number - records.first;
      if (among != nullptr && !(*among)[row]) return 0U;
      const std::uint32_t common = each->shareable;
      chosen.set(row, store_.has_key(each) &&
                          ((side == 0 && wanted.similarity.accepts(common, each->weight, common)) ||
                           ((side == 1 || self) && wanted.similarity.accepts(common, common, each->weight))));
      return chosen[row] ? 0U : 1U;
    });
    return chosen;
  }

  [[nodiscard]] footprint footprint_for(const request& wanted, const job& whole) const {
    const std::uint64_t rows = std::max<std::uint64_t>(wanted.rows, owners(0).own() + (self() ? 0 : owners(1).own()));
    // All shards must cut alike, whatever their Outputs.
    const std::uint64_t reserved = wanted.top != 0          ? space().for_results()
                                   : whole.shard.count != 1 ? space().for_results() / 2
                                                            : wanted.reserved;
    using namespace cost::memory;
    const fraction least = wanted.similarity.threshold();
    const bool short_prefixes = wanted.similarity.kind() != measure_kind::overlap && wanted.top == 0;
    const std::uint64_t plain =
        token - (short_prefixes
                     ? static_cast<std::uint64_t>(uint128{short_prefix_saving} * least.numerator / least.denominator)
                     : 0);
    const bool weighted = store_.ids.weight_unit.has_value();
    return {space().for_parts(reserved, rows, wanted.bytes_of_row),
            weighted ? 2 * plain - undoubled_token : plain + (store_.text ? 0 : id_of_token),
            row + (weighted ? row_weight : 0) + (store_.keyed ? row_key : 0) +
                list_place * std::min<std::uint64_t>(wanted.top, most_list_places)};
  }

  bool partition(const request& wanted, const job& whole, progress_meter& progress, part_visitor visit) const {
    const bool within = self() && !wanted.across;
    const footprint bytes_of = footprint_for(wanted, whole);
    std::array<row_flags, 2> chosen;
    record_join all{.first = {}, .second = {}, .self = within, .within_first = within};
    for (std::size_t side = 0; side < (within ? 1U : 2U); ++side) {
      chosen[side] = choose(side, wanted, within, whole);
      ((side == 0 ? all.first : all.second) = store_.range(side)).chosen = &chosen[side];
    }
    stage_progress joining{progress, wanted.share};
    std::vector<record_join> joins;
    std::optional<prefix_partition> groups;
    if (store_.rare_tokens && prefix_partition::pays(wanted.similarity, within)) {
      joins =
          groups.emplace(store_, all, chosen, wanted.similarity, bytes_of, wanted.postponed, whole, joining.part(0.6))
              .joins();
      joining.share *= 0.4;
    }
    assert(groups || !store_.readers[0]);
    progress.begin("joining");
    const std::size_t grouped = joins.size();
    std::optional<part_merger> merger;
    // Shards may differ in their Filters and threads, and must still order their sets alike.
    if (store_.text && store_.takes_weights && !store_.text->repeats && whole.shard.count == 1)
      merger.emplace(*store_.text, bytes_of.capacity, whole.team);
    std::optional<rank_partition> shares;
    whole.stats.route.by_rank = space().ranks.size() > 1;
    whole.stats.route.by_rank ? shares.emplace(all, wanted.similarity, space(), whole.team).add_joins(joins)
                              : joins.push_back(all);

    const auto work_of = [&](const record_join& each) {
      return static_cast<double>(each.first.sum(whole.team, bytes_of) + each.second.sum(whole.team, bytes_of) + 1);
    };
    std::vector<double> work(joins.size(), 1);
    if (progress.is_heard()) std::transform(joins.begin(), joins.end(), work.begin(), work_of);
    joining.share /= std::accumulate(work.begin(), work.end(), 0.0);
    for (const double* own_work = work.data(); const record_join& each : joins) {
      if (&each == &joins[grouped]) merger.reset();
      const stage_progress own = joining.part(*own_work++);
      const size_blocks blocks(each, wanted.similarity, bytes_of, space(), whole.team);
      whole.stats.route.by_size = whole.stats.route.by_size || blocks.is_cut();
      double total = 0;
      for (const block_pair& pair : blocks.pairs) total += static_cast<double>(pair.bytes);
      for (const block_pair& pair : blocks.pairs) {
        if (!visit_pair(pair, each.self, merger ? &*merger : nullptr, wanted, whole,
                        own.part(static_cast<double>(pair.bytes) / total), visit))
          return false;
      }
    }
    return true;
  }

  /// The weights are empty if there are none.
  [[nodiscard]] weighted_rows number(const loaded_records& records, part_merger* merge, thread_team& team,
                                     stage_progress progress) const {
    if (std::optional<weighted_rows> merged = merge != nullptr ? (*merge)(records) : std::nullopt) {
      progress.finish_one_of(1);
      return std::move(*merged);
    }
    weighted_rows all{store_.text ? run_numbering(records, *store_.text, team, progress).number().rows
                                  : number_ids(records, store_.ids, team),
                      {}};
    if (store_.ids.weight_unit) all.weights = weights_by_code(records, all.rows);
    return all;
  }

  /// It frees the records' bytes as soon as it can.
  [[nodiscard]] collection_arrays prepare(loaded_records& records, part_merger* merge, thread_team& team,
                                          stage_progress progress) const {
    auto [rows, by_code] = number(records, merge, team, progress);
    records.bytes = {};
    auto [arrays, code_of_token] = arrange(rows, team);
    if (!store_.ids.weight_unit && by_code.size() == 0) return std::move(arrays);
    for (std::uint32_t& each : code_of_token) each = by_code[each];
    by_code = {};
    rows = {};
    const collection sets(std::move(arrays));
    const auto middle = static_cast<set_id>(records.first_rows);
    return weigher<>(sets, {0, middle}, {middle, static_cast<set_id>(records.size())}, team)
        .arrange(std::make_shared<const token_weights>(token_weights{std::move(code_of_token), weight_unit()}))
        .sets;
  }

  [[nodiscard]] bool visit_pair(const block_pair& pair, bool self, part_merger* merge, const request& wanted,
                                const job& whole, stage_progress progress, part_visitor visit) const {
    loaded_records records(pair.first, pair.second, whole.team);
    const id_range first{0, static_cast<set_id>(records.first_rows)};
    const id_range second{first.last, static_cast<set_id>(records.size())};
    const bool unordered = self && wanted.similarity.symmetric();
    const bool within = pair.within_first && first.size() > 1;
    const bool across = !first.empty() && !second.empty();
    const bool back = across && self && (wanted.both_ways || !unordered);
    if (!within && !across) return true;

    column_keys keys;
    for (std::size_t row = 0; store_.keyed && row < records.size(); ++row) keys.add(0, records[row].key());
    const key_groups groups = std::move(keys).groups();
    const collection sets(prepare(records, merge, whole.team, progress.part(0.5)));
    part all{whole, &whole, progress.share / 2 / ((within ? 1 : 0) + (across ? 1 : 0) + (back ? 1 : 0))};
    all.join.similarity = wanted.similarity;
    const auto join = [&](id_range left, id_range right) {
      const auto of = [](const auto& each, id_range ids) { return std::span(each).subspan(ids.first, ids.size()); };
      if (store_.keyed) all.groups = {groups.count, {of(groups.left, left)}, {of(groups.left, right)}};
      all.numbers = {of(records.numbers, left), of(records.numbers, right), unordered};
      return visit(all.with(sets, left, right));
    };
    return (!within || join(first, first)) && (!across || join(first, second)) && (!back || join(second, first));
  }

  record_store store_;
  collection none_{{buffer<token_id>(overread, 0), buffer<std::uint64_t>(1, 0), {}}};
};

static_assert(join_source<record_source>);

}  // namespace ssjoin::detail
