#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/records/record_store.hpp>

namespace ssjoin::detail {

/// Hashes the tokens of whole records, of text or of ids. Each thread has its own.
class token_hasher {
 public:
  token_hasher() = default;
  explicit token_hasher(const record_store& store)
      : ids_(store.text ? nullptr : &store.ids), scanner_(store.text.value_or(run_shape{})) {}

  /// For each distinct token that another record may have too. Valid until the next call, as are the `weights`.
  std::span<std::uint64_t> operator()(const record& each) {
    if (ids_ == nullptr) return scanner_.scan(each.content());
    hashes_.clear();
    weights.clear();
    for (std::string_view ids = each.content(), rest = each.rest(); !ids.empty();) {
      const std::uint64_t id = ids_->take(ids);
      const std::uint32_t weight = ids_->weight_unit ? take_front<std::uint32_t>(rest) : 1;
      if (id == id_format::unshared) continue;
      hashes_.push_back(mix(mix(id)));
      weights.push_back(weight);
    }
    return hashes_;
  }

  /// Empty for text.
  std::vector<std::uint32_t> weights;

 private:
  const id_format* ids_ = nullptr;
  run_scanner scanner_;
  std::vector<std::uint64_t> hashes_;
};

/// One order of all tokens, in 256 steps, that needs no dictionary. Any order makes the prefix filter right. To make it
/// quick, tokens that are common in a sample of the records come last, and the others go by their hashes.
class token_order {
 public:
  static constexpr std::size_t steps = 256;

  /// Collective. The records of all ranks have about so many tokens, and it may use `capacity` bytes.
  token_order(const record_store& store, const record_join& whole, std::uint64_t tokens, std::uint64_t capacity,
              thread_team& team) {
    constexpr std::size_t most_of_a_record = 4096;
    communicator& ranks = store.records->space().ranks;
    capacity = ranks.reduced(capacity, communicator::reduction::min);
    // A table that stays in the cache is quicker, but a large corpus has more common tokens than it tells apart.
    classes_.resize(
        std::bit_floor(std::min(std::max(std::min(tokens / 128, cached_bytes), tokens / 1024), capacity / 16) + 1));
    // Every rank gets all of the sample.
    const std::uint64_t most_sampled = std::min(capacity / 16, (std::uint64_t{1} << 26) / ranks.size()) + 1;
    const std::uint64_t every = std::max<std::uint64_t>(tokens / most_sampled, 64);
    fixed_array<padded<token_hasher>> hashers(team.size());
    for (auto& [hasher] : hashers) hasher = token_hasher(store);
    std::mutex mutex;
    std::vector<std::uint32_t> sample;
    for (const record_range& side : {whole.first, whole.second}) {
      const auto is_sampled = [every](const record& each) { return mix(mix(each.number + 1)) % every == 0; };
      side.for_each(team, is_sampled, [&](const record& each, std::size_t worker) {
        const std::span<const std::uint64_t> hashes = hashers[worker].value(each);
        const std::scoped_lock lock(mutex);
        for (const std::uint64_t hash : hashes.first(std::min(hashes.size(), most_of_a_record)))
          sample.push_back(static_cast<std::uint32_t>(hash));
      });
    }
    sample = ranks.gather(std::move(sample));
    buffer<std::uint32_t> scratch;
    radix_sort(std::span(sample), scratch, [](std::uint32_t hash) { return hash; });
    for (std::size_t first = 0, last = 0; first < sample.size(); first = last) {
      while (last < sample.size() && sample[last] == sample[first]) ++last;
      const std::size_t cell = sample[first] & (4 * classes_.size() - 1);
      const auto own = std::min<std::size_t>(std::bit_width(last - first) - 1, 3);
      classes_[cell / 4] |= static_cast<std::uint8_t>(own << cell % 4 * 2);
    }
  }

  void find_steps(std::span<const std::uint64_t> hashes, std::uint8_t* found) const noexcept {
    const std::uint8_t* const classes = classes_.data();
    const std::size_t mask = classes_.size() - 1;
    for (const std::uint64_t hash : hashes)
      *found++ = static_cast<std::uint8_t>(std::uint64_t{classes[hash / 4 & mask]} >> hash % 4 * 2 << hash_bits |
                                           hash >> (64 - hash_bits));
  }

 private:
  static constexpr int hash_bits = 6;
  static constexpr std::uint64_t cached_bytes = std::uint64_t{1} << 17;

  /// Two bits for each cell.
  std::vector<std::uint8_t> classes_;
};

}  // namespace ssjoin::detail
