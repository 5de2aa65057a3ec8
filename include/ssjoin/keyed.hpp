#pragma once

#include <ssjoin/compressed_rows.hpp>
#include <ssjoin/detail/partition/key_groups.hpp>
#include <ssjoin/policies.hpp>
#include <ssjoin/prepared.hpp>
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

}  // namespace ssjoin
