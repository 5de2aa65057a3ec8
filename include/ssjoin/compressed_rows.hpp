#pragma once

#include <compare>
#include <concepts>
#include <cstddef>
#include <iterator>
#include <ranges>
#include <span>
#include <ssjoin/rows.hpp>
#include <stdexcept>
#include <string>
#include <utility>

namespace ssjoin {

/// Two arrays seen as rows, with no copy: row `i` is the tokens from `offsets[i]` up to `offsets[i + 1]`.
/// The arrays must outlive it.
template <token_type Token, integer_token Offset>
class compressed_rows {
 public:
  class iterator {
   public:
    using value_type = std::span<const Token>;
    using difference_type = std::ptrdiff_t;
    using iterator_concept = std::random_access_iterator_tag;

    iterator() = default;
    iterator(const Token* tokens, const Offset* offset) noexcept : offset_(offset), tokens_(tokens) {}

    value_type operator*() const noexcept { return {tokens_ + offset_[0], tokens_ + offset_[1]}; }
    value_type operator[](difference_type rows) const noexcept { return *(*this + rows); }
    iterator& operator+=(difference_type rows) noexcept { return *this = {tokens_, offset_ + rows}; }
    iterator& operator-=(difference_type rows) noexcept { return *this += -rows; }
    iterator& operator++() noexcept { return *this += 1; }
    iterator& operator--() noexcept { return *this -= 1; }
    iterator operator++(int) noexcept { return std::exchange(*this, *this + 1); }
    iterator operator--(int) noexcept { return std::exchange(*this, *this - 1); }
    friend iterator operator+(iterator from, difference_type rows) noexcept { return from += rows; }
    friend iterator operator+(difference_type rows, iterator from) noexcept { return from += rows; }
    friend iterator operator-(iterator from, difference_type rows) noexcept { return from -= rows; }
    friend difference_type operator-(iterator to, iterator from) noexcept { return to.offset_ - from.offset_; }
    friend auto operator<=>(const iterator&, const iterator&) = default;

   private:
    const Offset* offset_ = nullptr;
    const Token* tokens_ = nullptr;
  };

  /// Throws `std::invalid_argument` if the offsets fall or lead outside the tokens.
  compressed_rows(std::span<const Token> tokens, std::span<const Offset> offsets) : tokens_(tokens), offsets_(offsets) {
    Offset previous = 0;
    for (std::size_t row = 0; row < offsets.size(); ++row) {
      if (offsets[row] < previous || std::cmp_greater(offsets[row], tokens.size())) {
        throw std::invalid_argument("offset " + std::to_string(row) + " is " + std::to_string(offsets[row]) +
                                    ", but must be from " + std::to_string(previous) + " to the number of tokens, " +
                                    std::to_string(tokens.size()));
      }
      previous = offsets[row];
    }
  }

  [[nodiscard]] std::size_t size() const noexcept { return offsets_.empty() ? 0 : offsets_.size() - 1; }
  [[nodiscard]] iterator begin() const noexcept { return {tokens_.data(), offsets_.data()}; }
  [[nodiscard]] iterator end() const noexcept { return {tokens_.data(), offsets_.data() + size()}; }
  std::span<const Token> operator[](std::size_t row) const noexcept {
    return *iterator(tokens_.data(), &offsets_[row]);
  }

 private:
  std::span<const Token> tokens_;
  std::span<const Offset> offsets_;
};

template <std::ranges::contiguous_range Tokens, std::ranges::contiguous_range Offsets>
compressed_rows(const Tokens&, const Offsets&)
    -> compressed_rows<std::ranges::range_value_t<Tokens>, std::ranges::range_value_t<Offsets>>;

}  // namespace ssjoin
