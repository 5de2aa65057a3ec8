#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/exchange/entry_grouper.hpp>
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
    workspace& space = store.records->space();
    // A table that stays in the cache is quicker, but a large corpus has more common tokens than it tells apart.
    const std::uint64_t bytes = std::min({std::max(std::min(tokens / 128, cached_bytes), tokens / 1024), most_bytes,
                                          space.ranks.reduced(capacity, communicator::reduction::min) / 16});
    classes_ = buffer<std::uint64_t>(std::bit_floor(bytes / sizeof(std::uint64_t) + 1), 0);

    const std::uint64_t own_share = tokens / cost::parts::sampled_every / space.ranks.size();
    exchange sample(space, std::min<std::uint64_t>(own_share >> 16, 256 / space.ranks.size()) + 1, run_list::stored);
    take_sample(store, whole, own_share, sample, team);
    team.run(sample.size(), [&](std::size_t bucket, std::size_t) {
      entry_grouper<sampled_token>(space, capacity / team.size())(
          sample.bytes(bucket) / sizeof(sampled_token),
          [&](const auto& take) {
            sample.for_each<sampled_token>(bucket, [&](const sampled_token& each) { take(each, true); });
          },
          [&](std::span<const sampled_token> same) { classify(same, whole.self); });
    });
    space.ranks.reduce(classes_, communicator::reduction::sum);
  }

  void find_steps(std::span<const std::uint64_t> hashes, std::uint8_t* found) const noexcept {
    const std::uint64_t* const classes = classes_.data();
    const std::size_t mask = classes_.size() - 1;
    if (classes_.size() * sizeof *classes > 2 * cached_bytes) {
      for (const std::uint64_t hash : hashes) prefetch(&classes[hash / cells_in_word & mask]);
    }
    for (const std::uint64_t hash : hashes) {
      *found++ = static_cast<std::uint8_t>(
          classes[hash / cells_in_word & mask] >> hash % cells_in_word * 2 << hash_bits | hash >> (64 - hash_bits));
    }
  }

 private:
  static constexpr int hash_bits = 6;
  static constexpr std::uint64_t cached_bytes = std::uint64_t{1} << 17;
  static constexpr std::uint64_t most_bytes = std::uint64_t{1} << 28;
  static constexpr std::size_t cells_in_word = 32;

  struct sampled_token {
    std::uint32_t hash;
    std::uint32_t cell : 31;
    std::uint32_t side : 1;

    [[nodiscard]] std::uint32_t key() const noexcept { return hash; }
  };

  /// The tokens of one word of the table all go to one bucket, so no two threads or ranks write the same word.
  void take_sample(const record_store& store, const record_join& whole, std::uint64_t expected, exchange& sample,
                   thread_team& team) const {
    constexpr std::size_t most_of_a_record = 4096;
    const std::size_t streams = sample.size() * sample.space().ranks.size();
    exchange_writer out(sample, team.size(), expected * sizeof(sampled_token) / 8);
    fixed_array<padded<token_hasher>> hashers(team.size());
    for (auto& [hasher] : hashers) hasher = token_hasher(store);
    const auto is_sampled = [](const record& each) {
      return mix(mix(each.number + 1)) % cost::parts::sampled_every == 0;
    };
    for (const unsigned side : {0U, 1U}) {
      whole.side(side).for_each(team, is_sampled, [&](const record& each, std::size_t worker) {
        const std::span<const std::uint64_t> hashes = hashers[worker].value(each);
        for (const std::uint64_t hash : hashes.first(std::min(hashes.size(), most_of_a_record))) {
          const auto cell = static_cast<std::uint32_t>(hash & (classes_.size() * cells_in_word - 1));
          out.add_entry(worker, pick_by_hash(static_cast<std::uint32_t>(mix(cell / cells_in_word)), streams),
                        sampled_token{static_cast<std::uint32_t>(hash >> 32), cell & 0x7FFF'FFFF, side & 1});
        }
      });
    }
    out.close();
    sample.deliver();
  }

  /// A token that only one of two inputs has makes no pairs, so it is not among the last, however common it is.
  void classify(std::span<const sampled_token> same, bool self) noexcept {
    if (same.size() == 1) return;
    const bool makes_pairs =
        self || std::ranges::any_of(same, [&](const sampled_token& each) { return each.side != same.front().side; });
    const auto own = std::min<std::uint64_t>(std::bit_width(same.size()) - 1, makes_pairs ? 3 : 2);
    for (const sampled_token& each : same) classes_[each.cell / cells_in_word] |= own << each.cell % cells_in_word * 2;
  }

  /// Two bits for each cell.
  buffer<std::uint64_t> classes_;
};

}  // namespace ssjoin::detail
