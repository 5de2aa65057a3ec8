// The part of an index that knows the caller's tokens.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <ranges>
#include <span>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/phrase.hpp>
#include <ssjoin/detail/index/fixed_weights.hpp>
#include <ssjoin/detail/index/set_store.hpp>
#include <ssjoin/detail/index/tier_stack.hpp>
#include <ssjoin/measure.hpp>
#include <ssjoin/rows.hpp>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// What a query asks for: all its matches, or only the best.
struct question {
  measure similarity;
  std::optional<std::size_t> k;
};

template <token_key Key>
class index_state {
 public:
  explicit index_state(const measure& lowest) : lowest_(lowest), tiers_(lowest) {}

  index_state(const measure& lowest, fixed_weights<Key> weights)
      : lowest_(lowest), weights_(std::move(weights)), tiers_(in_units(lowest)) {}

  /// An index of the rows, with weights that may depend on them. It reads them once.
  template <token_rows Rows, weight_source Weights>
  static index_state weighing(Rows&& rows, const measure& lowest, const Weights& weights) {
    index_state plain(lowest);
    for (auto&& row : rows) plain.add_set(plain.next_id_++, row);
    const set_store<>& sets = plain.tiers_.waiting();
    const key_list<Key>& keys = plain.dictionary_.keys();
    index_state heavy(lowest, fixed_weights<Key>::of(weights, sets, keys));
    std::vector<Key> row;
    for (const set_store<>::entry& set : sets.entries()) {
      row.clear();
      for (const token_id token : sets.tokens_of(set)) row.push_back(keys[mirrored(token)]);
      heavy.add_set(set.id, row);
    }
    heavy.settle(plain.next_id_);
    return heavy;
  }

  [[nodiscard]] const measure& lowest() const noexcept { return lowest_; }
  [[nodiscard]] const tier_stack<>& tiers() const noexcept { return tiers_; }
  [[nodiscard]] const key_list<Key>& keys() const noexcept { return dictionary_.keys(); }
  [[nodiscard]] const std::optional<fixed_weights<Key>>& weights() const noexcept { return weights_; }
  [[nodiscard]] std::uint64_t next_id() const noexcept { return next_id_; }

  /// Returns the id of the first row. If it throws, none is added.
  template <token_rows Rows>
  std::uint64_t insert(Rows&& rows) {
    const std::size_t slots_before = tiers_.waiting().entries().size();
    const std::uint64_t first_id = next_id_;
    try {
      std::uint64_t id = first_id;
      for (auto&& row : rows) add_set(id++, row);
      settle(id);
    } catch (...) {
      tiers_.waiting().truncate(slots_before);
      throw;
    }
    return first_id;
  }

  /// Puts a set in the waiting list. Ids must ascend.
  template <std::ranges::input_range Tokens>
  void add_set(std::uint64_t id, Tokens&& row) {
    if (id >= std::uint64_t{std::numeric_limits<std::int64_t>::max()}) reject_length({"the index has run out of ids"});
    if (tiers_.size() == most_sets) reject_length({"an index holds at most ", most_sets, " sets"});
    sorter_.clear();
    for (auto&& token : row) {
      const std::uint32_t code = dictionary_.code_of(Key(token));
      if (!weights_ || weigh_code(code, *weights_) != 0) sorter_.add(mirrored(code));
    }
    const std::span<const token_id> tokens = sorter_.distinct(tiers_.kernels());
    check_set_size(tokens.size());
    tiers_.waiting().push_back(
        id, tokens, weights_ ? weights_->checked(weight_of(tokens)) : static_cast<std::uint32_t>(tokens.size()));
  }

  /// Once sets have been added.
  void settle(std::uint64_t next_id) {
    if (const std::optional<std::size_t> first = tiers_.merge_due()) merge(*first);
    next_id_ = next_id;
  }

  bool erase(std::uint64_t id) {
    std::optional<tier_stack<>::place> place = tiers_.find(id);
    // Tidying comes first, because it alone can throw.
    if (place && tiers_.mostly_erased(place->tier)) {
      merge(place->tier);
      place = tiers_.find(id);
    }
    if (place) tiers_.erase(*place);
    return place.has_value();
  }

  /// Appends `make(id, score)` to `results` for each answer.
  template <std::ranges::input_range Tokens, std::copyable Result, std::invocable<std::uint64_t, double> Make>
  void answer(Tokens&& tokens, const question& asked, std::vector<Result>& results, const Make& make) const {
    // Taken for the call, not just used, in case reading the tokens runs another query on this thread.
    thread_local std::unique_ptr<scratch> spare;
    const bool fits = spare && spare->kernels == &tiers_.kernels();
    std::unique_ptr<scratch> own = fits ? std::move(spare) : std::make_unique<scratch>(tiers_.kernels());
    const index_probe probe = read(tokens, *own);
    const measure similarity = in_units(asked.similarity);
    if (asked.k) {
      tiers_.find_best(probe, similarity, *asked.k, own->search);
    } else {
      tiers_.find_all(probe, similarity, own->search);
    }
    if (results.empty()) results.reserve(own->search.found.size());
    for (const neighbour& set : own->search.found) {
      results.push_back(make(set.id, similarity.score(set.common, probe.size, set.size)));
    }
    spare = std::move(own);
  }

 private:
  struct scratch {
    explicit scratch(const kernel_table& chosen) : kernels(&chosen), search(chosen) {}

    const kernel_table* kernels;
    search_scratch search;
    token_sorter<> known;
    std::vector<std::conditional_t<std::same_as<Key, std::string_view>, std::string, Key>> unknown;
  };

  [[nodiscard]] measure in_units(const measure& similarity) const noexcept {
    return weights_ ? similarity.in_units(weights_->round.unit()) : similarity;
  }

  /// Null without weights.
  [[nodiscard]] const std::uint32_t* weights_in(const std::vector<std::uint32_t>& by_code) const noexcept {
    return !weights_ ? nullptr : by_code.empty() ? &weights_->others : by_code.data();
  }

  std::uint32_t weigh_code(std::uint32_t code, const fixed_weights<Key>& weights) {
    while (weight_of_code_.size() <= code)
      weight_of_code_.push_back(weights(dictionary_.keys()[weight_of_code_.size()]));
    return weight_of_code_[code];
  }

  [[nodiscard]] std::uint64_t weight_of(std::span<const token_id> tokens) const noexcept {
    std::uint64_t total = 0;
    for (const token_id token : tokens) total += weight_of_code_[mirrored(token)];
    return total;
  }

  static void check_set_size(std::size_t size) {
    if (size <= most_set_size) return;
    reject_length({"a set has ", size, " distinct tokens, but may have at most ", most_set_size});
  }

  template <std::ranges::input_range Tokens>
  index_probe read(Tokens& tokens, scratch& own) const {
    own.known.clear();
    own.unknown.clear();
    for (auto&& token : tokens) {
      const std::optional<std::uint32_t> code = dictionary_.find(Key(token));
      // A failed insert may have left a code without its weight.
      if (code && (!weights_ || (*code < weight_of_code_.size() && weight_of_code_[*code] != 0))) {
        own.known.add(mirrored(*code));
      } else {
        own.unknown.emplace_back(Key(token));
      }
    }
    const std::span<const token_id> known = own.known.distinct(tiers_.kernels());
    std::sort(own.unknown.begin(), own.unknown.end());
    own.unknown.erase(std::unique(own.unknown.begin(), own.unknown.end()), own.unknown.end());
    check_set_size(known.size() + own.unknown.size());
    if (!weights_) return {known, static_cast<std::uint32_t>(known.size() + own.unknown.size())};
    std::uint64_t total = weight_of(known);
    for (const auto& token : own.unknown) total += (*weights_)(token);
    return {known, weights_->checked(total), weights_in(weight_of_code_)};
  }

  /// A merge of everything is the chance to number the tokens anew, and to forget those that no set has any more. One
  /// is forced if the dictionary has outgrown the oldest tier, as it does when sets with new tokens come and go.
  void merge(std::size_t first) {
    const std::size_t codes = dictionary_.keys().size();
    if (first != 0 && codes <= 2 * tiers_.oldest_tokens() + tiers_.size()) {
      tiers_.merge(first, weights_in(weight_of_code_));
      return;
    }
    code_table<Key> renumbered;
    std::vector<std::uint32_t> new_codes(codes);
    std::vector<std::uint32_t> new_weights;
    for (const std::uint32_t code : tiers_.codes_by_frequency(codes)) {
      new_codes[code] = renumbered.code_of(dictionary_.keys()[code]);
      if (weights_) new_weights.push_back(weight_of_code_[code]);
    }
    tiers_.merge(0, weights_in(new_weights), new_codes);
    dictionary_ = std::move(renumbered);
    weight_of_code_ = std::move(new_weights);
  }

  measure lowest_;
  std::optional<fixed_weights<Key>> weights_;
  code_table<Key> dictionary_;
  std::vector<std::uint32_t> weight_of_code_;
  tier_stack<> tiers_;
  token_sorter<> sorter_;
  std::uint64_t next_id_ = 0;
};

}  // namespace ssjoin::detail
