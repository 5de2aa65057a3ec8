#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <ssjoin/detail/prepare/code_table.hpp>
#include <ssjoin/detail/text/characters.hpp>
#include <stdexcept>
#include <string>
#include <string_view>

namespace ssjoin::text {

/// Gives two tokens the same id exactly if their bytes are equal. Both sides of a join must use the same dictionary.
/// A decimal of up to nine digits with no leading zero is its own id, and costs no memory. Other tokens count down
/// from -1 in the order of their first sight, so the ids of both kinds lie close together.
class dictionary {
 public:
  /// Adds the token if it is new. Throws `std::length_error` past 2^31 stored tokens.
  std::int32_t id_of(std::string_view token) {
    if (const std::int32_t number = number_in(token); number >= 0) return number;
    const std::uint32_t code = table_.code_of(token);
    if (code > std::numeric_limits<std::int32_t>::max()) throw std::length_error("there are over 2^31 distinct tokens");
    return -1 - static_cast<std::int32_t>(code);
  }

  /// Throws `std::out_of_range` if no token has this id.
  [[nodiscard]] std::string token(std::int32_t id) const {
    if (id >= 0 && id <= largest_number) return std::to_string(id);
    if (id < 0 && static_cast<std::size_t>(-1 - id) < stored()) {
      return std::string(table_.keys()[static_cast<std::size_t>(-1 - id)]);
    }
    throw std::out_of_range("no token has the id " + std::to_string(id));
  }

  /// The number of tokens with negative ids.
  [[nodiscard]] std::size_t stored() const noexcept { return table_.keys().size(); }

 private:
  static constexpr std::int32_t largest_number = 999'999'999;

  static std::int32_t number_in(std::string_view token) noexcept {
    if (token.empty() || token.size() > 9 || (token.front() == '0' && token.size() > 1)) return -1;
    std::int32_t number = 0;
    for (const char byte : token) {
      if (!detail::is_digit(byte)) return -1;
      number = number * 10 + (byte - '0');
    }
    return number;
  }

  detail::code_table<std::string_view> table_;
};

}  // namespace ssjoin::text
