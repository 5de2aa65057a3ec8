// The Source of prepared sets, which are all in the memory of one process. Its Partitioner leaves a join whole.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/exchange/row_owners.hpp>
#include <ssjoin/detail/source/copies.hpp>
#include <ssjoin/detail/source/request.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail {

template <on_demand Used = void>
class set_source {
 public:
  static constexpr bool distributed = false;

  /// In a self-join, `right` is the same as `left`. Only an Output that plans its join needs a workspace.
  set_source(const collection& sets, id_range left, id_range right, const row_groups& groups,
             basic_workspace<Used>* space = nullptr) noexcept
      : sets_(sets), left_(left), right_(right), groups_(groups), space_(space) {}

  [[nodiscard]] const collection& sets() const noexcept { return sets_; }
  [[nodiscard]] bool self() const noexcept { return left_ == right_; }
  [[nodiscard]] id_range ids(std::size_t side) const noexcept { return side == 0 ? left_ : right_; }
  [[nodiscard]] basic_workspace<Used>& space() const noexcept { return *space_; }
  [[nodiscard]] basic_row_owners<Used> owners(std::size_t side) const { return {space(), ids(side).size()}; }

  [[nodiscard]] part whole_part(const job& whole) const noexcept { return {whole, &whole, 1, groups_}; }

  bool for_each_part(const request& wanted, const job& whole, progress_meter& /*progress*/, part_visitor visit) const {
    return visit_chosen(wanted, whole_part(whole), visit);
  }

  /// `all` is the part that has all of these sets.
  [[nodiscard]] bool visit_chosen(const request& wanted, part all, part_visitor visit) const {
    all.join.similarity = wanted.similarity;
    all.share = wanted.share;
    const bool self = this->self() && !wanted.across;
    if (self == this->self() && takes_all(wanted.left) && (self || takes_all(wanted.right))) return visit(all);

    const chosen_side left(*this, 0, wanted.left);
    const chosen_side right = self ? chosen_side() : chosen_side(*this, 1, wanted.right);
    const chosen_sets chosen{left.ids, right.ids, self};
    if (chosen.pairs() == 0) return true;
    collection_arrays arrays = gather(sets_, left.ids, right.ids, all.join.team);
    // A set that is on both sides shares all its tokens.
    if (self != this->self() && wanted.right == nullptr) arrays.first_shared_token = 0;
    for (std::size_t id = 0; id < chosen.size(); ++id)
      arrays.positions[id] = (id < left.ids.size() ? left : right).place_of[arrays.positions[id]];
    const collection sets(std::move(arrays));
    const chosen_side& other = self ? left : right;
    all.groups = {groups_.count, {left.groups}, {other.groups}};
    all.numbers = {left.rows, other.rows, self && wanted.similarity.symmetric()};
    return visit(all.with(sets, chosen.left_ids(), chosen.right_ids()));
  }

  void for_each_copy(std::size_t side, const measure& similarity, const job& whole, progress_meter& /*progress*/,
                     copy_visitor visit) const {
    const group_codes group_of = side == 0 ? groups_.left : groups_.right;
    const auto found = [&](std::size_t row, std::uint64_t original) {
      ++whole.stats.route.copies;
      visit(row, original);
    };
    if (similarity.threshold().numerator != 0) {
      without_copies(sets_, ids(side), group_of, groups_.count, 1, [&](set_id copy, set_id original) {
        const std::uint32_t size = sets_.weight_of(copy);
        if (similarity.accepts(size, size, size)) found(sets_.position(copy), sets_.position(original));
      });
      return;
    }
    std::vector<std::uint32_t> firsts(groups_.count, ~std::uint32_t{0});
    for (std::uint32_t row = 0; row < ids(side).size(); ++row) {
      std::uint32_t& first = firsts[group_of(row)];
      first < row ? found(row, first) : void(first = row);
    }
  }

 private:
  static bool takes_all(const std::vector<bool>* chosen) noexcept {
    return chosen == nullptr || std::find(chosen->begin(), chosen->end(), false) == chosen->end();
  }

  struct chosen_side {
    chosen_side() = default;
    chosen_side(const set_source& source, std::size_t side, const std::vector<bool>* chosen)
        : place_of(source.ids(side).size()) {
      const auto takes = [&](std::uint64_t row) { return chosen == nullptr || (*chosen)[row]; };
      const group_codes group_of = side == 0 ? source.groups_.left : source.groups_.right;
      for (std::uint32_t row = 0; row < place_of.size(); ++row) {
        if (!takes(row)) continue;
        place_of[row] = static_cast<std::uint32_t>(rows.size());
        rows.push_back(row);
        if (!group_of.codes.empty()) groups.push_back(group_of(row));
      }
      ids.reserve(rows.size());
      for (set_id id = source.ids(side).first; id < source.ids(side).last; ++id) {
        if (takes(source.sets_.position(id))) ids.push_back(id);
      }
    }

    buffer<std::uint32_t> place_of;
    std::vector<std::uint64_t> rows;
    std::vector<std::uint32_t> groups;
    std::vector<set_id> ids;
  };

  const collection& sets_;
  id_range left_;
  id_range right_;
  row_groups groups_;
  basic_workspace<Used>* space_;
};

}  // namespace ssjoin::detail
