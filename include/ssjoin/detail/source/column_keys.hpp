#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/partition/key_groups.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// The keys of the records of one input or two. An empty key matches nothing.
class column_keys {
 public:
  void add(std::size_t side, std::string_view key) { codes_[side].push_back(key.empty() ? none : table_.code_of(key)); }

  /// The rows of side 1 follow those of side 0.
  std::string_view operator[](std::size_t row) const noexcept {
    const std::uint32_t code = row < codes_[0].size() ? codes_[0][row] : codes_[1][row - codes_[0].size()];
    return code == none ? std::string_view() : table_.keys()[code];
  }

  [[nodiscard]] std::size_t size(std::size_t side) const noexcept { return codes_[side].size(); }

  /// Each record without a key is a group of its own.
  [[nodiscard]] key_groups groups() && {
    auto count = static_cast<std::uint32_t>(std::exchange(table_, {}).keys().size());
    for (std::vector<std::uint32_t>& side : codes_) {
      for (std::uint32_t& code : side) code = code == none ? count++ : code;
    }
    return {std::move(codes_[0]), std::move(codes_[1]), count};
  }

 private:
  static constexpr std::uint32_t none = ~std::uint32_t{0};

  code_table<std::string_view> table_;
  std::array<std::vector<std::uint32_t>, 2> codes_;
};

}  // namespace ssjoin::detail
