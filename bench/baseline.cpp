// The speed baseline: the textbook one-thread AllPairs and PPJoin, Jaccard self-join, counting pairs.
// Its loops stay as they are, so that ratios to it remain comparable.
//
//   baseline allpairs|ppjoin THRESHOLD FILE       prints "pairs join_seconds"
//
// Input: one non-empty set a line, distinct small integers. The threshold has at most two decimals.
// The clock covers indexing, filtering and verification, not reading, ordering or freeing.
#include <algorithm>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <iostream>
#include <numeric>
#include <string>
#include <vector>

// NOLINTBEGIN(readability-identifier-naming,readability-function-cognitive-complexity,modernize-avoid-c-style-cast)
using u32 = std::uint32_t;
using u64 = std::uint64_t;

struct Collection {
  std::vector<u32> tokens;  // each set rarest token first; sets by size, then lexicographically
  std::vector<u64> offsets{0};
  u32 universe = 0;
};

Collection read_ordered(std::istream& in) {
  std::vector<std::vector<u32>> sets;
  std::vector<u32> frequency;
  for (std::string line; std::getline(in, line);) {
    auto& set = sets.emplace_back();
    for (const char *at = line.data(), *end = at + line.size(); at < end; ++at) {
      u32 token = 0;
      at = std::from_chars(at, end, token).ptr;
      if (token >= frequency.size()) frequency.resize(token + 1);
      ++frequency[token];
      set.push_back(token);
    }
  }
  std::vector<u32> order(frequency.size()), rank(frequency.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](u32 token) { return frequency[token]; });
  for (u32 i = 0; i < order.size(); ++i) rank[order[i]] = i;
  for (auto& set : sets) {
    for (auto& token : set) token = rank[token];
    std::ranges::sort(set);
  }
  std::ranges::sort(sets, [](auto& a, auto& b) { return a.size() != b.size() ? a.size() < b.size() : a < b; });
  Collection out;
  out.universe = u32(rank.size());
  for (const auto& set : sets) {
    out.tokens.insert(out.tokens.end(), set.begin(), set.end());
    out.offsets.push_back(out.tokens.size());
  }
  return out;
}

bool reaches(const u32* a, u32 a_size, u32 i, const u32* b, u32 b_size, u32 j, u32 found, u32 needed) {
  u32 a_best = a_size - i + found, b_best = b_size - j + found;
  while (a_best >= needed && b_best >= needed && found < needed) {
    if (a[i] == b[j])
      ++i, ++j, ++found;
    else if (a[i] < b[j])
      ++i, --a_best;
    else
      ++j, --b_best;
  }
  return found >= needed;
}

template <bool Positional>
void time_self_join(const Collection& sets, u64 percent) {
  struct Posting {
    u32 set, position;
  };
  struct List {
    std::vector<Posting> postings;
    u32 first = 0;
  };
  struct Indexed {
    const u32* tokens;
    u32 size, prefix, matches, probe_position, position;
  };

  const auto start = std::chrono::steady_clock::now();
  std::vector<List> index(sets.universe);
  std::vector<Indexed> indexed(sets.offsets.size() - 1);
  std::vector<u32> candidates, needed;
  u64 pairs = 0;
  for (u32 r = 0; r < indexed.size(); ++r) {
    const u32* probe = &sets.tokens[sets.offsets[r]];
    const u32 size = u32(sets.offsets[r + 1] - sets.offsets[r]);
    const u32 least_size = u32((size * percent + 99) / 100), prefix = size - least_size + 1;
    if (needed.size() != size + 1) {
      needed.resize(size + 1);
      for (u64 other = least_size; other <= size; ++other)
        needed[other] = u32(((size + other) * percent + percent + 99) / (percent + 100));
    }
    for (u32 i = 0; i < prefix; ++i) {
      auto& [postings, first] = index[probe[i]];
      while (first < postings.size() && indexed[postings[first].set].size < least_size) ++first;
      for (auto at = postings.begin() + first; at != postings.end(); ++at) {
        auto& other = indexed[at->set];
        if (other.matches == 0) {
          if (Positional && needed[other.size] > std::min(size - i, other.size - at->position)) continue;
          candidates.push_back(at->set);
        }
        ++other.matches;
        if (Positional) other.probe_position = i, other.position = at->position;
      }
    }
    for (u32 s : candidates) {
      auto& other = indexed[s];
      u32 i = Positional ? other.probe_position + 1 : other.matches;
      u32 j = Positional ? other.position + 1 : other.matches;
      if (probe[prefix - 1] > other.tokens[other.prefix - 1])
        j = other.prefix;
      else
        i = prefix;
      pairs += reaches(probe, size, i, other.tokens, other.size, j, other.matches, needed[other.size]);
      other.matches = 0;
    }
    candidates.clear();
    indexed[r] = {probe, size, size - needed[size] + 1, 0, 0, 0};
    for (u32 i = 0; i < indexed[r].prefix; ++i) index[probe[i]].postings.push_back({r, i});
  }
  std::cout << pairs << ' ' << std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() << '\n';
}

int main(int argc, char** argv) {
  const std::string algorithm = argc == 4 ? argv[1] : "";
  std::ifstream in(argc == 4 ? argv[3] : "");
  if (!in || (algorithm != "allpairs" && algorithm != "ppjoin")) {
    std::cerr << "usage: baseline allpairs|ppjoin THRESHOLD FILE\n";
    return 2;
  }
  const Collection sets = read_ordered(in);
  const u64 percent = std::llround(std::stod(argv[2]) * 100);
  if (algorithm == "ppjoin")
    time_self_join<true>(sets, percent);
  else
    time_self_join<false>(sets, percent);
}
// NOLINTEND(readability-identifier-naming,readability-function-cognitive-complexity,modernize-avoid-c-style-cast)
