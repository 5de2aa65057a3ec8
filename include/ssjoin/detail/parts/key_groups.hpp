#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <ranges>
#include <ssjoin/detail/parts/grouped_join.hpp>
#include <ssjoin/detail/parts/row_groups.hpp>
#include <ssjoin/detail/prepare/code_table.hpp>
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
class key_groups final : public row_groups {
 public:
  /// A self-join has no `right`.
  key_groups(std::vector<std::uint32_t> left, std::vector<std::uint32_t> right, std::size_t count) noexcept
      : left_(std::move(left)), right_(std::move(right)), count_(count) {}

  [[nodiscard]] std::size_t count() const noexcept override { return count_; }
  [[nodiscard]] group_codes left() const noexcept override { return {left_}; }
  [[nodiscard]] group_codes right() const noexcept override { return {right_.empty() ? left_ : right_}; }

  [[nodiscard]] bool run(const job& join, double share, const job_runner& runner) const override {
    return grouped_join(join, *this, share, runner).run();
  }

 private:
  std::vector<std::uint32_t> left_;
  std::vector<std::uint32_t> right_;
  std::size_t count_;
};

}  // namespace ssjoin::detail
