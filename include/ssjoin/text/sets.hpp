#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/compressed_rows.hpp>
#include <ssjoin/detail/buffer.hpp>
#include <utility>

namespace ssjoin::text {

/// Rows of a `dictionary`'s ids, ready to pass to a join. Tokens keep their order and their repeats.
class sets {
 public:
  using iterator = compressed_rows<std::int32_t, std::uint64_t>::iterator;

  sets() = default;
  /// Use `tokenize`, `parse_sets` or `read_sets`.
  sets(detail::buffer<std::int32_t> tokens, detail::buffer<std::uint64_t> offsets) noexcept
      : tokens_(std::move(tokens)), offsets_(std::move(offsets)) {}

  [[nodiscard]] std::size_t size() const noexcept { return offsets_.size() == 0 ? 0 : offsets_.size() - 1; }
  [[nodiscard]] iterator begin() const noexcept { return {tokens_.data(), offsets_.data()}; }
  [[nodiscard]] iterator end() const noexcept { return {tokens_.data(), offsets_.data() + size()}; }
  std::span<const std::int32_t> operator[](std::size_t row) const noexcept {
    return *iterator(tokens_.data(), &offsets_[row]);
  }

 private:
  detail::buffer<std::int32_t> tokens_;
  detail::buffer<std::uint64_t> offsets_;
};

}  // namespace ssjoin::text
