// Groups in place of pairs. Rows 0 and 3 do not match, but both match row 2.
#include <iostream>
#include <ssjoin/cluster.hpp>
#include <vector>

int main() {
  const std::vector<std::vector<int>> rows{{1, 2, 3, 4}, {9}, {2, 3, 4, 5}, {3, 4, 5, 6}};
  for (const auto label : ssjoin::cluster(rows, ssjoin::jaccard{0.6})) std::cout << label << ' ';  // 0 1 0 0
  std::cout << '\n';
}
