// The most similar other row for each row.
#include <iostream>
#include <ssjoin/best_matches.hpp>
#include <vector>

int main() {
  const std::vector<std::vector<int>> rows{{1, 2, 3, 4}, {1, 2, 3, 4, 5}, {4, 5}, {9}};
  for (const auto& [left, right, score] : ssjoin::best_matches(rows, ssjoin::jaccard{0.1}, 1)) {
    std::cout << left << " -> " << right << ": " << score << '\n';  // 0 -> 1: 0.8, 1 -> 0: 0.8, 2 -> 1: 0.4
  }
}
