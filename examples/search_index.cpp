// Index once, and query often. Sets can come and go in between.
#include <iostream>
#include <ssjoin/index.hpp>
#include <string>

int main() {
  ssjoin::index<std::string> dishes(ssjoin::jaccard{0.3});
  const auto pancake = dishes.insert({"egg", "flour", "milk"});
  dishes.insert({"egg", "flour", "salt", "water"});
  dishes.insert({"lemon", "sugar", "water"});

  for (const auto& [id, score] : dishes.query({"egg", "flour", "milk", "salt"})) {
    std::cout << id << ": " << score << '\n';  // 0: 0.75, then 1: 0.6
  }
  dishes.erase(pancake);
  std::cout << "best: " << dishes.top({"egg", "flour", "milk", "salt"}, 1).at(0).id << '\n';  // best: 1
}
