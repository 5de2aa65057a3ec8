// Columns whose tokens a dictionary numbers, which is the quicker way while tokens repeat and memory is enough.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <ssjoin/detail/records/vocabulary.hpp>
#include <ssjoin/detail/source/any_source.hpp>
#include <ssjoin/detail/source/batches.hpp>
#include <ssjoin/detail/source/column_keys.hpp>
#include <ssjoin/detail/source/normalised_weights.hpp>
#include <ssjoin/detail/source/prepare_ids.hpp>
#include <ssjoin/detail/source/prune_large_input.hpp>
#include <ssjoin/query.hpp>
#include <ssjoin/weighted.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

class column_sets {
 public:
  /// The query's tokens must be settled. `own` is its own weights, or null.
  column_sets(const query& asked, const own_weights<std::string_view>* own, bool self, bool keyed) noexcept
      : asked_(asked), own_(own), self_(self), keyed_(keyed) {}

  void add_keys(std::size_t side, std::span<const std::string_view> keys) {
    for (const std::string_view key : keys) keys_.add(side, key);
  }

  /// It frees the batches as it goes.
  void tokenize(std::vector<held_batch> batches, const options& settings) {
    std::ranges::sort(batches, {}, &held_batch::where);
    const auto middle = std::ranges::find_if(batches, [](const held_batch& each) { return each.where.side != 0; });
    for (std::size_t side = 0; side < (self_ ? 1U : 2U); ++side) {
      const std::span<held_batch> own =
          side == 0 ? std::span(batches.begin(), middle) : std::span(middle, batches.end());
      options half = settings;
      if (settings.progress && !self_)
        half.progress = [&](double done) { settings.progress((static_cast<double>(side) + done) / 2); };
      rows_[side] = tokenize_batches(own, asked_.tokens, ids_, half);
      for (held_batch& each : own) {
        add_keys(side, each.keys());
        each = {};
      }
      check_keys(side, rows_[side].size());
    }
  }

  [[nodiscard]] std::size_t rows(std::size_t side) const noexcept { return rows_[self_ ? 0 : side].size(); }

  /// For one process. The result refers to this.
  any_source prepare(workspace& space, thread_team& team) {
    if (own_ == nullptr) ids_ = {};
    const auto spelled = [&](std::int32_t id) { return std::string(without_number(ids_.token(id), asked_.tokens)); };
    if (self_) {
      const prepared<std::int32_t> all = prepare_in_place(std::move(rows_[0]), team);
      adopt(all, all.ids(), spelled, team);
    } else {
      prepare_both_sides(rows_[0], rows_[1], spelled, team);
    }
    return source(space);
  }

  /// The same for rows of integers.
  template <token_rows Rows>
  any_source prepare(const Rows& left, const Rows& right, workspace& space, thread_team& team) {
    const auto spelled = [](token_of<Rows> token) { return text::number_token(token); };
    check_keys(0, left.size());
    if (self_) {
      const auto all = prepare_one(left, team);
      adopt(all, all.ids(), spelled, team);
    } else {
      check_keys(1, right.size());
      prepare_both_sides(left, right, spelled, team);
    }
    return source(space);
  }

  /// Collective, for many ranks. An id means nothing on another, so tokens go by their text.
  record_store store(workspace& space, thread_team& team) {
    auto [rows, decode] = encode<std::int64_t>(rows_[0], rows_[1], team);
    rows_ = {};
    const auto token = [&, &id_of = decode](std::uint32_t code) {
      return ids_.token(static_cast<std::int32_t>(id_of(code)));
    };
    return store_rows(
        std::move(rows), self_, keyed_, {asked_.weights.by_idf, own_ != nullptr ? &own_->classes() : nullptr}, space,
        team, [&](std::uint32_t code, std::string& scratch) { return std::string_view(scratch = token(code)); },
        [&](std::uint32_t code) {
          return own_ != nullptr ? own_->class_of(without_number(token(code), asked_.tokens)) : 0;
        },
        [&](std::size_t row) { return keyed_ ? keys_[row] : std::string_view(); });
  }

 private:
  void check_keys(std::size_t side, std::size_t rows) const {
    if (!keyed_ || keys_.size(side) == rows) return;
    reject_argument({"each row needs one key, but there are ", rows, " rows and ", keys_.size(side), " keys"});
  }

  template <token_rows Rows, std::copy_constructible Spell>
  void prepare_both_sides(const Rows& left, const Rows& right, const Spell& spelled, thread_team& team) {
    const bool small_is_left = left.size() < right.size();
    const Rows& small = small_is_left ? left : right;
    const Rows& large = small_is_left ? right : left;
    if (asked_.weights.any() || !large_input_pruner::pays(small, large, asked_.similarity)) {
      const auto [one, other] = prepare_both(left, right, team);
      return adopt(one, other.ids(), spelled, team);
    }
    sets_ = std::make_shared<const collection>(
        prepare_pruned(small, large, small_is_left, asked_.similarity, team, pruned_));
    left_ = {0, static_cast<set_id>(left.size())};
    right_ = {left_.last, static_cast<set_id>(sets_->size())};
  }

  /// `spelled(token)` is what the query's weights call it.
  template <integer_token Number, std::invocable<Number> Spell>
  void adopt(const prepared<Number>& left, id_range right, const Spell& spelled, thread_team& team) {
    left_ = left.ids();
    right_ = right;
    if (!asked_.weights.any()) {
      sets_ = {std::make_shared<const prepared<Number>>(left), &left.sets()};
      return;
    }
    const auto class_of = [&](Number token) { return own_->class_of(spelled(token)); };
    weighed_sets heavy =
        own_ != nullptr ? weigh(left, right, own_->classes(), class_of, team) : weigh(left, right, idf, team);
    sets_ = std::make_shared<const collection>(std::move(heavy.sets));
  }

  any_source source(workspace& space) {
    rows_ = {};
    ids_ = {};
    if (keyed_) groups_ = std::move(keys_).groups();
    return {*sets_, left_, right_, groups_.view(), space, pruned_};
  }

  const query& asked_;
  const own_weights<std::string_view>* own_;
  bool self_;
  bool keyed_;

  // Until they are prepared.
  text::dictionary ids_;
  std::array<text::sets, 2> rows_;
  column_keys keys_;

  std::shared_ptr<const collection> sets_;
  id_range left_;
  id_range right_;
  key_groups groups_{{}, {}, 1};
  std::uint64_t pruned_ = 0;
};

}  // namespace ssjoin::detail
