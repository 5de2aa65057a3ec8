#pragma once

#include <cstddef>
#include <cstdint>
#include <random>
#include <string>
#include <vector>

namespace support {

using texts = std::vector<std::string>;

/// Short and long documents from few words, with copies, near copies, excerpts, repeats and empty ones.
inline texts documents(std::size_t count, std::uint64_t seed) {
  const texts words{
      "a", "b", "ab", "Rye", "rye", "\u00E9", "\u6771", "7", "07", "averyveryverylongword", "averyveryverylongwork"};
  std::mt19937_64 random(seed);
  std::vector<texts> all;
  while (all.size() < count) {
    texts next;
    if (!all.empty() && random() % 2 == 0) {
      next = all[random() % all.size()];
      if (random() % 4 == 0) next.resize(random() % (next.size() + 1));
      for (std::size_t edits = random() % 3; edits != 0 && !next.empty(); --edits) {
        next[random() % next.size()] = words[random() % words.size()];
      }
    } else {
      const std::size_t longest = random() % 4 == 0 ? 5 : 40;
      next.resize(random() % longest);
      for (std::string& word : next) word = words[random() % words.size()];
    }
    all.push_back(next);
  }
  texts result;
  for (const texts& each : all) {
    result.emplace_back();
    for (const std::string& word : each) result.back().append(word).append(random() % 30 == 0 ? ", " : " ");
  }
  return result;
}

/// Of 60 words, from templates that share so many at their start. Every fiftieth page differs so much that only some of
/// those match any other.
inline texts template_pages(std::size_t pages, std::size_t templates, std::size_t common_words) {
  std::mt19937_64 random(7);
  texts all;
  for (std::size_t page = 0; page < pages; ++page) {
    const std::size_t changes = page % 50 == 0 ? 3 + page / 50 % 8 : 1;
    std::vector<std::size_t> words(60);
    for (std::size_t at = 0; at < words.size(); ++at)
      words[at] = at < common_words ? at : at + 100 * (page % templates);
    for (std::size_t change = 0; change < changes; ++change) words[random() % words.size()] = 1000 + random() % 500;
    std::string& text = all.emplace_back();
    for (const std::size_t word : words) text.append(" w").append(std::to_string(word));
  }
  return all;
}

}  // namespace support
