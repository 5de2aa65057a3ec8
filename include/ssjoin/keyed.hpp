#pragma once

#include <cstddef>
#include <ssjoin/detail/parts/key_groups.hpp>
#include <ssjoin/detail/parts/row_groups.hpp>
#include <ssjoin/detail/prepare/inputs.hpp>
#include <type_traits>
#include <utility>

namespace ssjoin {

/// An input of a join with a key for each row, such as a postcode. Only rows with equal keys are compared.
/// A key is an integer or a string, or a `std::optional` of one; a row without a key matches nothing.
/// It refers to an argument that is an lvalue, and keeps any other.
template <detail::join_input Rows, detail::key_range Keys>
struct keyed {
  keyed(Rows&& all_rows, Keys&& their_keys)
      : rows(std::forward<Rows>(all_rows)), keys(std::forward<Keys>(their_keys)) {}

  Rows rows;
  Keys keys;
};

template <detail::join_input Rows, detail::key_range Keys>
keyed(Rows&&, Keys&&) -> keyed<Rows, Keys>;

namespace detail {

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
    return key_groups(std::move(groups), {}, numberer.count());
  } else {
    return row_groups();
  }
}

template <self_input Left, self_input Right>
auto group_rows(Left& left, std::size_t left_rows, Right& right, std::size_t right_rows) {
  if constexpr (keyed_input<Left>) {
    key_numberer<key_for<keyed_key<Left>, keyed_key<Right>>> numberer;
    auto left_groups = numberer.number(left.keys, left_rows);
    auto right_groups = numberer.number(right.keys, right_rows);
    return key_groups(std::move(left_groups), std::move(right_groups), numberer.count());
  } else {
    return row_groups();
  }
}

}  // namespace detail

}  // namespace ssjoin
