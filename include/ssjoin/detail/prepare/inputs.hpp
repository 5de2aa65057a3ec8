// Lets a join take rows or prepared data on either side.
#pragma once

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <ssjoin/compressed_rows.hpp>
#include <ssjoin/detail/scatter.hpp>
#include <ssjoin/prepared.hpp>
#include <ssjoin/rows.hpp>
#include <type_traits>
#include <utility>
#include <vector>

namespace ssjoin::detail {

template <class Type>
inline constexpr bool is_prepared = false;
template <token_type Token>
inline constexpr bool is_prepared<prepared<Token>> = true;

template <class Input>
concept prepared_input = is_prepared<std::remove_cvref_t<Input>>;

template <class Input>
concept join_input = prepared_input<Input> || token_rows<Input>;

/// The rows that prepared data came from, less their repeats, for ranking them anew beside other rows.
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
        for (const token_id rank : sets[id]) *target++ = source.token(rank);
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

}  // namespace ssjoin::detail
