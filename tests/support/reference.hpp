// The right answer, by a plain double loop that shares no code with the library.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <ostream>
#include <set>
#include <ssjoin/match.hpp>
#include <ssjoin/measure.hpp>
#include <vector>

namespace ssjoin {

inline std::ostream& operator<<(std::ostream& out, const match& pair) {
  return out << '(' << pair.left << ", " << pair.right << ", " << pair.score << ')';
}

inline std::ostream& operator<<(std::ostream& out, const measure& similarity) {
  return out << name_of(similarity.kind()) << ' ' << similarity.threshold().numerator << '/'
             << similarity.threshold().denominator;
}

}  // namespace ssjoin

namespace support {

using row = std::vector<std::uint32_t>;
using rows = std::vector<row>;
using matches = std::vector<ssjoin::match>;

inline rows as_sets(rows all) {
  for (row& each : all) {
    const std::set<std::uint32_t> distinct(each.begin(), each.end());
    each.assign(distinct.begin(), distinct.end());
  }
  return all;
}

inline std::uint64_t common_tokens(const row& a, const row& b) {
  std::uint64_t common = 0;
  for (auto i = a.begin(), j = b.begin(); i != a.end() && j != b.end();) {
    const std::uint32_t from_a = *i;
    const std::uint32_t from_b = *j;
    common += from_a == from_b ? 1 : 0;
    i += from_a <= from_b ? 1 : 0;
    j += from_b <= from_a ? 1 : 0;
  }
  return common;
}

/// The score of a pair, or -1 if it does not match. The threshold's terms must be below 2^32.
inline double judge(const ssjoin::measure& similarity, std::uint64_t common, std::uint64_t left, std::uint64_t right) {
  __extension__ using wide = unsigned __int128;
  const wide p = similarity.threshold().numerator;
  const wide q = similarity.threshold().denominator;
  if (common == 0) return p == 0 ? 0 : -1;
  const auto ratio = [&](std::uint64_t above, std::uint64_t below) {
    return above * q >= p * below ? static_cast<double>(above) / static_cast<double>(below) : -1;
  };
  switch (similarity.kind()) {
    case ssjoin::measure_kind::jaccard: return ratio(common, left + right - common);
    case ssjoin::measure_kind::dice: return ratio(2 * common, left + right);
    case ssjoin::measure_kind::overlap: return ratio(common, 1);
    case ssjoin::measure_kind::containment: return ratio(common, left);
    case ssjoin::measure_kind::overlap_coefficient: return ratio(common, std::min(left, right));
    case ssjoin::measure_kind::cosine: break;
  }
  const bool reaches = q * q * common * common >= p * p * left * right;
  return reaches ? static_cast<double>(common) / std::sqrt(static_cast<double>(left * right)) : -1;
}

inline matches expected_join(const rows& left_rows, const rows& right_rows, const ssjoin::measure& similarity) {
  const rows left = as_sets(left_rows);
  const rows right = as_sets(right_rows);
  matches result;
  for (std::size_t i = 0; i < left.size(); ++i) {
    for (std::size_t j = 0; j < right.size(); ++j) {
      const double score = judge(similarity, common_tokens(left[i], right[j]), left[i].size(), right[j].size());
      if (score >= 0) result.push_back({i, j, score});
    }
  }
  return result;
}

inline matches expected_self_join(const rows& all, const ssjoin::measure& similarity) {
  const bool directed = similarity.kind() == ssjoin::measure_kind::containment;
  matches result = expected_join(all, all, similarity);
  std::erase_if(
      result, [&](const ssjoin::match& pair) { return directed ? pair.left == pair.right : pair.left >= pair.right; });
  return result;
}

}  // namespace support
