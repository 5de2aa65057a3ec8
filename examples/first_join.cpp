#include <iostream>
#include <ssjoin/ssjoin.hpp>
#include <vector>

int main() {
  const std::vector<std::vector<int>> rows{{1, 2, 3, 4}, {7, 8}, {4, 3, 2, 1, 5}};
  for (const auto& [left, right, score] : ssjoin::self_join(rows, ssjoin::jaccard{0.8})) {
    std::cout << left << " and " << right << ": " << score << '\n';  // 0 and 2: 0.8
  }
}
