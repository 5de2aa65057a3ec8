// Finds keys that differ only in what exporters and typists change.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/text/normalizer.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

namespace ssjoin::detail {

class key_spellings {
 public:
  /// Any number of threads may call it.
  void see(std::size_t side, std::span<const std::string_view> keys) {
    constexpr std::size_t most_keys = std::size_t{1} << 15;
    constexpr std::size_t longest_key = 100;
    if (keys.empty()) return;
    std::vector<std::uint64_t> lately(4096);
    std::vector<std::pair<std::uint64_t, std::string_view>> fresh;
    text::normalizer normalize({.strip_accents = true});
    std::string loose;
    for (const std::string_view key : keys) {
      const std::uint64_t exact = hash_of(key);
      if (key.empty() || key.size() > longest_key || std::exchange(lately[exact % lately.size()], exact) == exact)
        continue;
      loose.clear();
      for (std::size_t first = 0, last = 0; first < key.size(); first = last + 1) {
        last = std::min(key.find(text::item_mark, first), key.size());
        append_loose(loose += text::item_mark, normalize(key.substr(first, last - first)));
      }
      if (const std::uint64_t hash = hash_of(std::string_view(loose)); (hash & skipped_) == 0)
        fresh.emplace_back(hash, key);
    }
    const std::scoped_lock lock(mutex_);
    for (const auto& [hash, key] : fresh) {
      if ((hash & skipped_) != 0) continue;
      std::array<std::string, 2>& known = keys_[hash][side];
      if (known[1].empty() && known[0] != key) known[known[0].empty() ? 0 : 1] = key;
      if (keys_.size() <= most_keys) continue;
      skipped_ = skipped_ << 1 | 1;
      std::erase_if(keys_, [&](const auto& each) { return (each.first & skipped_) != 0; });
    }
  }

  /// A key of side 0, and one of the other side that nearly agrees with it.
  [[nodiscard]] std::optional<std::pair<std::string, std::string>> example(std::size_t other_side) const {
    std::optional<std::pair<std::string, std::string>> least;
    for (const auto& [hash, known] : keys_) {
      for (const std::string& one : known[0]) {
        for (const std::string& other : known[other_side]) {
          if (one.empty() || other.empty() || one == other) continue;
          if (const std::pair both(one, other); !least || both < *least) least = both;
        }
      }
    }
    return least;
  }

 private:
  /// For each side, up to two spellings of one key.
  using spellings = std::array<std::array<std::string, 2>, 2>;

  /// A normalised key without spaces, inner hyphens, leading zeros, and a last `.0`.
  static void append_loose(std::string& loose, std::string_view key) {
    if (const std::size_t point = key.find_last_not_of('0'); point < key.size() - 1 && key[point] == '.')
      key = key.substr(0, point);
    const std::size_t start = loose.size();
    for (std::size_t at = 0; at < key.size(); ++at) {
      const bool inner = at != 0 && at + 1 != key.size();
      if (key[at] != ' ' && (key[at] != '-' || !inner) && (key[at] != '0' || loose.size() != start)) loose += key[at];
    }
  }

  std::mutex mutex_;
  /// By the hash of the loose key. Of very many keys, it keeps those whose hashes have none of the `skipped_` bits.
  std::unordered_map<std::uint64_t, spellings> keys_;
  std::atomic<std::uint64_t> skipped_{0};
};

}  // namespace ssjoin::detail
