// Lets a join take rows or prepared data on either side, with or without keys.
#pragma once

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/compressed_rows.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/partition/key_groups.hpp>
#include <ssjoin/keyed.hpp>
#include <ssjoin/prepared.hpp>
#include <ssjoin/rows.hpp>
#include <type_traits>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// The rows that prepared data came from, less their repeats, for numbering them anew beside other rows.
template <token_type Token>
class restored_rows {
 public:
  restored_rows(const prepared<Token>& source, thread_team& team) : offsets_(source.size() + 1) {
    const collection& sets = source.sets();
    const id_range ids = source.ids();
    for (set_id id = ids.first; id < ids.last; ++id) offsets_[sets.position(id) + 1] = sets.size_of(id);
    std::partial_sum(offsets_.begin(), offsets_.end(), offsets_.begin());
    tokens_.resize(offsets_.back());
    for_pieces(team, ids.size(), tokens_.size(), [&](std::size_t first, std::size_t last, std::size_t) {
      for (auto id = static_cast<set_id>(ids.first + first); id < ids.first + last; ++id) {
        Token* target = tokens_.data() + offsets_[sets.position(id)];
        for (const token_id token : sets[id]) *target++ = source.token(token);
      }
    });
  }

  [[nodiscard]] auto begin() const noexcept { return iterator(tokens_.data(), offsets_.data()); }
  [[nodiscard]] auto end() const noexcept { return iterator(tokens_.data(), &offsets_.back()); }

 private:
  using iterator = typename compressed_rows<Token, std::uint64_t>::iterator;
  std::vector<Token> tokens_;
  std::vector<std::uint64_t> offsets_;
};

template <join_input Input>
decltype(auto) rows_of(Input& input, thread_team& team) {
  if constexpr (prepared_input<Input>) {
    return restored_rows(input, team);
  } else {
    return (input);
  }
}

template <join_input Input>
using input_token = token_of<decltype(rows_of(std::declval<Input&>(), std::declval<thread_team&>()))>;

template <class Left, class Right>
concept joinable = join_input<Left> && join_input<Right> && comparable_tokens<input_token<Left>, input_token<Right>>;

template <join_input Input>
auto ready_for_self_join(Input& input, thread_team& team) {
  if constexpr (prepared_input<Input>) {
    return input;
  } else {
    return prepare_one(input, team);
  }
}

template <join_input Left, join_input Right>
auto ready_for_join(Left& left, Right& right, thread_team& team) {
  if constexpr (prepared_input<Left> && prepared_input<Right>) {
    if (&left.sets() == &right.sets() && left.ids() != right.ids()) return std::pair(left, right);
  }
  auto&& left_rows = rows_of(left, team);
  auto&& right_rows = rows_of(right, team);
  return prepare_both(left_rows, right_rows, team);
}

template <class Type>
inline constexpr bool is_keyed = false;
template <join_input Rows, key_range Keys>
inline constexpr bool is_keyed<keyed<Rows, Keys>> = true;

template <class Input>
concept keyed_input = is_keyed<std::remove_cvref_t<Input>>;

template <class Input>
concept self_input = join_input<Input> || keyed_input<Input>;

template <keyed_input Input>
using keyed_rows = decltype(std::remove_cvref_t<Input>::rows);
template <keyed_input Input>
using keyed_key = key_of<decltype(std::remove_cvref_t<Input>::keys)>;

/// Both sides have keys that can be compared, or neither has any.
template <class Left, class Right>
concept paired_inputs = joinable<Left, Right> ||
                        (keyed_input<Left> && keyed_input<Right> && joinable<keyed_rows<Left>, keyed_rows<Right>> &&
                         comparable_tokens<keyed_key<Left>, keyed_key<Right>>);

template <self_input Input>
auto& without_keys(Input& input) noexcept {
  if constexpr (keyed_input<Input>) {
    return input.rows;
  } else {
    return input;
  }
}

template <self_input Input>
auto group_rows(Input& input, std::size_t rows) {
  if constexpr (keyed_input<Input>) {
    key_numberer<key_for<keyed_key<Input>, keyed_key<Input>>> numberer;
    auto groups = numberer.number(input.keys, rows);
    return key_groups{std::move(groups), {}, numberer.count()};
  } else {
    return no_keys{};
  }
}

template <self_input Left, self_input Right>
auto group_rows(Left& left, std::size_t left_rows, Right& right, std::size_t right_rows) {
  if constexpr (keyed_input<Left>) {
    key_numberer<key_for<keyed_key<Left>, keyed_key<Right>>> numberer;
    auto left_groups = numberer.number(left.keys, left_rows);
    auto right_groups = numberer.number(right.keys, right_rows);
    return key_groups{std::move(left_groups), std::move(right_groups), numberer.count()};
  } else {
    return no_keys{};
  }
}

}  // namespace ssjoin::detail
