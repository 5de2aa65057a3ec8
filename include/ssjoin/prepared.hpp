#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/prepare/arrange.hpp>
#include <ssjoin/detail/prepare/encode.hpp>
#include <ssjoin/options.hpp>
#include <ssjoin/rows.hpp>
#include <ssjoin/thread_team.hpp>
#include <string_view>
#include <type_traits>
#include <utility>

namespace ssjoin {

/// Rows that are numbered and ordered, to pass to any number of joins in place of the rows. It keeps its own copy of
/// the data, which never changes: copies are cheap, and threads may share one.
template <token_type Token>
class prepared {
 public:
  /// The number of rows.
  [[nodiscard]] std::size_t size() const noexcept { return ids_.size(); }

  /// The sets, with those of any rows that were prepared together with these.
  [[nodiscard]] const collection& sets() const noexcept { return *sets_; }
  [[nodiscard]] id_range ids() const noexcept { return ids_; }

  /// The caller's token of this id.
  [[nodiscard]] Token token(token_id id) const { return token_(id); }

  /// Use `prepare`.
  prepared(std::shared_ptr<const collection> sets, id_range ids, std::function<Token(token_id)> token)
      : sets_(std::move(sets)), ids_(ids), token_(std::move(token)) {}

 private:
  std::shared_ptr<const collection> sets_;
  id_range ids_;
  std::function<Token(token_id)> token_;
};

namespace detail {

template <class Type>
inline constexpr bool is_prepared = false;
template <token_type Token>
inline constexpr bool is_prepared<prepared<Token>> = true;

template <class Input>
concept prepared_input = is_prepared<std::remove_cvref_t<Input>>;

template <class Input>
concept join_input = prepared_input<Input> || token_rows<Input>;

/// Text stays in the prepared data, which hands out views of it.
template <token_rows Rows>
using prepared_for = prepared<std::conditional_t<text_token<token_of<Rows>>, std::string_view, token_of<Rows>>>;

template <token_key Key>
struct prepared_data {
  collection sets;
  buffer<std::uint32_t> code_of_token;
  decoder<Key> decode;
};

template <token_rows Rows, token_key Key>
prepared_for<Rows> side_of(const std::shared_ptr<const prepared_data<Key>>& data, id_range ids) {
  using token = decltype(std::declval<prepared_for<Rows>>().token(0));
  return {std::shared_ptr<const collection>(data, &data->sets), ids,
          [&all = *data](token_id id) { return static_cast<token>(all.decode(all.code_of_token[id])); }};
}

template <token_rows Left, token_rows Right>
std::pair<prepared_for<Left>, prepared_for<Right>> prepare_both(Left& left, Right& right, thread_team& team) {
  using key = key_for<token_of<Left>, token_of<Right>>;
  auto [rows, decode] = encode<key>(left, right, team);
  auto [sets, code_of_token] = arrange(rows, team);
  const auto data = std::make_shared<const prepared_data<key>>(
      prepared_data<key>{collection(std::move(sets)), std::move(code_of_token), std::move(decode)});
  const auto middle = static_cast<set_id>(rows.left_rows);
  return {side_of<Left>(data, {0, middle}), side_of<Right>(data, {middle, static_cast<set_id>(rows.rows())})};
}

template <token_rows Rows>
prepared_for<Rows> prepare_one(Rows& rows, thread_team& team) {
  const std::span<const std::span<const token_of<Rows>>> none;
  return prepare_both(rows, none, team).first;
}

}  // namespace detail

/// Prepares rows for self-joins. Of the options, `threads` and `stop` apply.
template <token_rows Rows>
[[nodiscard]] auto prepare(Rows&& rows, const options& settings = {}) {
  thread_team team(settings.threads, settings.stop);
  return detail::prepare_one(rows, team);
}

/// Prepares two inputs with one numbering of tokens, so that joining them needs no further preparation.
/// Returns a `std::pair`.
template <token_rows Left, token_rows Right>
  requires detail::comparable_tokens<token_of<Left>, token_of<Right>>
[[nodiscard]] auto prepare(Left&& left, Right&& right, const options& settings = {}) {
  thread_team team(settings.threads, settings.stop);
  return detail::prepare_both(left, right, team);
}

}  // namespace ssjoin
