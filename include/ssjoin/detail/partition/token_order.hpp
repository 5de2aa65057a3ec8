#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/records/record.hpp>
#include <ssjoin/detail/tokenize/run_scanner.hpp>

namespace ssjoin::detail {

/// The hashes of a record of text's distinct tokens, valid until the scanner's next call.
inline std::span<std::uint64_t> hashes_of(const record& text, run_scanner& scanner) {
  scanner.cut(text.content());
  const std::span<std::uint64_t> all = scanner.hashes();
  std::size_t count = 0;
  scanner.for_each_member(text.rest(), [&](std::size_t token) { all[count++] = all[token]; });
  return all.first(count);
}

/// One order of all tokens, in 256 steps, that needs no dictionary. Any order makes the prefix filter right. To make it
/// quick, tokens that are common in a sample of the records come last, and the others go by their hashes.
class token_order {
 public:
  static constexpr std::size_t steps = 256;

  /// Collective. The records of all ranks have so many tokens.
  token_order(const record_join& whole, std::uint64_t tokens, const run_shape& shape, workspace& space,
              thread_team& team)
      : classes_(std::bit_ceil(std::clamp<std::uint64_t>(tokens / 64, 1, most_cells))) {
    constexpr std::size_t most_of_a_record = 4096;
    const std::uint64_t most_sampled = space.ranks.reduced(space.for_buffers() / 8 + 1, communicator::reduction::min);
    const std::uint64_t every = std::max<std::uint64_t>(tokens / most_sampled, 64);
    fixed_array<padded<run_scanner>> scanners(team.size());
    for (auto& [scanner] : scanners) scanner = run_scanner(shape);
    std::mutex mutex;
    std::vector<std::uint32_t> sample;
    for (const record_range& side : {whole.first, whole.second}) {
      const auto is_sampled = [every](const record& each) { return mix(mix(each.number + 1)) % every == 0; };
      side.for_each_if(team, is_sampled, [&](const record& each, std::size_t worker) {
        const std::span<const std::uint64_t> hashes = hashes_of(each, scanners[worker].value);
        const std::scoped_lock lock(mutex);
        for (const std::uint64_t hash : hashes.first(std::min(hashes.size(), most_of_a_record)))
          sample.push_back(static_cast<std::uint32_t>(hash));
      });
    }
    sample = space.ranks.gather(std::move(sample));
    buffer<std::uint32_t> scratch;
    radix_sort(std::span(sample), scratch, [](std::uint32_t hash) { return hash; });
    for (std::size_t first = 0, last = 0; first < sample.size(); first = last) {
      while (last < sample.size() && sample[last] == sample[first]) ++last;
      std::uint8_t& own = classes_[sample[first] & (classes_.size() - 1)];
      own = std::max(
          own, static_cast<std::uint8_t>(std::min<std::size_t>(std::bit_width(last - first) - 1, 3) << hash_bits));
    }
  }

  [[nodiscard]] std::uint8_t step_of(std::uint64_t hash) const noexcept {
    return static_cast<std::uint8_t>(classes_[hash & (classes_.size() - 1)] | hash >> (64 - hash_bits));
  }

 private:
  static constexpr int hash_bits = 6;
  static constexpr std::uint64_t most_cells = std::uint64_t{1} << 19;

  std::vector<std::uint8_t> classes_;
};

}  // namespace ssjoin::detail
