#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <ranges>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/partition/row_groups.hpp>
#include <ssjoin/rows.hpp>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace ssjoin::detail {

template <class Key>
struct present_key : std::type_identity<Key> {};
template <class Key>
struct present_key<std::optional<Key>> : std::type_identity<Key> {};

template <std::ranges::input_range Keys>
using key_of = typename present_key<std::ranges::range_value_t<Keys>>::type;

template <class Keys>
concept key_range = std::ranges::input_range<Keys> && token_type<key_of<Keys>>;

/// Gives equal keys one group, and each missing key a group of its own.
template <token_key Key>
class key_numberer {
 public:
  [[nodiscard]] std::size_t count() const noexcept { return count_; }

  template <key_range Keys>
  std::vector<std::uint32_t> number(Keys& keys, std::size_t rows) {
    std::vector<std::uint32_t> groups;
    groups.reserve(rows);
    for (auto&& key : keys) {
      if (groups.size() == rows) reject(rows, "more");
      if constexpr (std::same_as<key_of<Keys>, std::ranges::range_value_t<Keys>>) {
        groups.push_back(group_of(Key(key)));
      } else {
        groups.push_back(key.has_value() ? group_of(Key(*key)) : count_++);
      }
    }
    if (groups.size() != rows) reject(rows, std::to_string(groups.size()));
    return groups;
  }

 private:
  [[noreturn]] static void reject(std::size_t rows, const std::string& keys) {
    throw std::invalid_argument("each row needs one key, but there are " + std::to_string(rows) + " rows and " + keys +
                                " keys");
  }

  std::uint32_t group_of(Key key) {
    const std::uint32_t code = table_.code_of(key);
    if (code == group_of_code_.size()) group_of_code_.push_back(count_++);
    return group_of_code_[code];
  }

  code_table<Key> table_;
  std::vector<std::uint32_t> group_of_code_;
  std::uint32_t count_ = 0;
};

/// Rows grouped by their keys.
struct key_groups {
  std::vector<std::uint32_t> left;
  std::vector<std::uint32_t> right;  ///< Empty in a self-join.
  std::size_t count;

  [[nodiscard]] row_groups view() const noexcept { return {count, {left}, {right.empty() ? left : right}}; }
};

/// A type of its own, so that a program without keys compiles none of their code.
struct no_keys {
  [[nodiscard]] static row_groups view() noexcept { return {}; }
};

template <class Groups>
concept grouping = std::same_as<Groups, key_groups> || std::same_as<Groups, no_keys>;

}  // namespace ssjoin::detail
