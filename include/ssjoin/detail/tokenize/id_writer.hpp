#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/simd/bytes.hpp>
#include <ssjoin/detail/tokenize/characters.hpp>
#include <ssjoin/detail/tokenize/grams.hpp>
#include <ssjoin/detail/tokenize/token_table.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace ssjoin::detail {

/// The ids of the latest short grams. Most grams are among a few thousand, and this table, unlike the dictionary, stays
/// in the caches and is read with no branch.
class gram_cache {
 public:
  static constexpr std::size_t most_bytes = 7;

  struct entry {
    std::uint64_t key;  ///< 0 if there is none.
    std::int32_t id;
  };

  static std::uint64_t key_of(std::uint64_t bytes, std::size_t size) noexcept {
    return bytes | std::uint64_t{size} << 56;
  }

  /// A longer gram has a key that is never stored.
  static std::uint64_t key_of(gram own) noexcept {
    static constexpr auto masks = [] {
      std::array<std::uint64_t, most_grams> all{};
      for (std::size_t size = 0; size <= most_bytes; ++size) all[size] = first_bits(8 * size);
      return all;
    }();
    return key_of(low_first<8>(own.bytes) & masks[own.size], own.size);
  }

  entry& place_of(std::uint64_t key) noexcept {
    return entries_[key * 0x9E37'79B9'7F4A'7C15U >> 48 & (entries_.size() - 1)];
  }

  /// It grows with the text, so that a small call does not pay for clearing it.
  [[nodiscard]] bool too_small_for(std::size_t grams) const noexcept {
    return entries_.size() * 4 <= grams && entries_.size() < most_entries;
  }

  /// Also empties it.
  void grow() { entries_ = buffer<entry>(std::clamp<std::size_t>(entries_.size() * 16, 16, most_entries), {}); }

 private:
  static constexpr std::size_t most_entries = std::size_t{1} << 14;

  buffer<entry> entries_;
};

/// Collects the ids of tokens. It looks them up in batches, so that their cache misses overlap.
class id_writer {
 public:
  explicit id_writer(token_table& table) noexcept : table_(table) {}

  [[gnu::always_inline]] void add(std::string_view token) {
    if (size_ == ids_.size()) grow();
    find(token, size_++, nullptr);
  }

  /// Returns the `firsts` that are left over.
  std::uint64_t add_grams(gram_block grams) {
    if (ids_.size() - size_ < most_grams) grow();
    if (latest_.too_small_for(size_)) grow_latest();
    std::int32_t* const ids = &ids_[size_];
    std::array<gram, most_grams> all;
    std::uint64_t missed = 0;
    std::size_t count = 0;
    for (; grams.lasts != 0; grams.firsts &= grams.firsts - 1, grams.lasts &= grams.lasts - 1, ++count) {
      const int first = std::countr_zero(grams.firsts);
      all[count] = {grams.text + first, static_cast<std::size_t>(std::countr_zero(grams.lasts) - first)};
      const std::uint64_t key = gram_cache::key_of(all[count]);
      const gram_cache::entry& seen = latest_.place_of(key);
      missed |= std::uint64_t{seen.key != key} << count;
      ids[count] = seen.id;
    }
    for (; missed != 0; missed &= missed - 1) {
      const auto at = static_cast<std::size_t>(std::countr_zero(missed));
      const gram own = all[at];
      find({own.bytes, own.size}, size_ + at,
           own.size <= gram_cache::most_bytes ? &latest_.place_of(gram_cache::key_of(own)) : nullptr);
    }
    size_ += count;
    return grams.firsts;
  }

  /// Adds each token that another table stores, from its id -1 down.
  void add_stored(const token_table& other) {
    for (std::size_t code = 0; code < other.size(); ++code) add(other.token(-1 - static_cast<std::int32_t>(code)));
  }

  [[nodiscard]] std::size_t size() const noexcept { return size_; }

  /// The first `size()` values are the ids.
  buffer<std::int32_t> finish() {
    look_up();
    return std::move(ids_);
  }

 private:
  struct waiting_token {
    token_print print;
    std::size_t place = 0;
    std::size_t text_start = 0;
    std::size_t text_size = 0;
    gram_cache::entry* noted = nullptr;
  };

  [[gnu::always_inline]] void find(std::string_view token, std::size_t place, gram_cache::entry* noted) {
    ids_[place] = own_id(token);
    if (ids_[place] >= 0) return;
    const token_print print = token_print::of(token);
    table_.fetch(print);
    const std::size_t start = long_tokens_.size();
    if (!print.whole()) long_tokens_ += token;
    batch_[waiting_++] = {print, place, start, token.size(), noted};
    if (waiting_ == batch_.size()) look_up();
  }

  [[gnu::noinline]] void look_up() {
    gram_cache::entry unused{};
    for (std::size_t at = 0, count = std::exchange(waiting_, 0); at < count; ++at) {
      const auto& [print, place, start, size, noted] = batch_[at];
      const std::int32_t id = table_.id_of(print, {long_tokens_.data() + start, print.whole() ? 0 : size});
      ids_[place] = id;
      *(noted != nullptr ? noted : &unused) = {gram_cache::key_of(print.word, size), id};
    }
    long_tokens_.clear();
  }

  [[gnu::noinline]] void grow_latest() {
    look_up();  // The waiting tokens point into the old table.
    latest_.grow();
  }

  [[gnu::noinline]] void grow() {
    // Memory costs nothing until it is touched, so large steps save copies.
    buffer<std::int32_t> larger(std::max<std::size_t>((size_ >> 24 == 0 ? 8 : 2) * size_, 256));
    std::copy_n(ids_.begin(), size_, larger.begin());
    ids_ = std::move(larger);
  }

  token_table& table_;
  buffer<std::int32_t> ids_;
  std::size_t size_ = 0;
  std::array<waiting_token, 32> batch_{};
  std::size_t waiting_ = 0;
  std::string long_tokens_;
  gram_cache latest_;
};

/// What a tokenizer is given to call.
struct id_emitter {
  id_writer* ids;

  void operator()(std::string_view token) const { ids->add(token); }
  [[nodiscard]] std::uint64_t add_grams(gram_block grams) const { return ids->add_grams(grams); }
};

}  // namespace ssjoin::detail
