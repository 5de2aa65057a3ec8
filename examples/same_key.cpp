// Only rows with the same postcode are compared.
#include <iostream>
#include <ssjoin/joiner.hpp>
#include <ssjoin/keyed.hpp>
#include <string>
#include <vector>

int main() {
  const std::vector<std::vector<std::string>> shops{{"corner", "cafe"}, {"corner", "cafe"}, {"the", "corner", "cafe"}};
  const std::vector<std::string> postcodes{"N1", "E8", "N1"};
  for (const auto& [left, right, score] : ssjoin::self_join(ssjoin::keyed(shops, postcodes), ssjoin::jaccard{0.5})) {
    std::cout << left << " and " << right << ": " << score << '\n';  // 0 and 2: 0.666667
  }
}
