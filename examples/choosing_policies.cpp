// Prepares two inputs once, then counts their pairs with one set of policies and streams them with another.
#include <iostream>
#include <span>
#include <ssjoin/ssjoin.hpp>
#include <string>
#include <vector>

int main() {
  namespace filter = ssjoin::filter;
  namespace verifier = ssjoin::verifier;
  namespace output = ssjoin::output;

  const std::vector<std::vector<std::string>> wanted{{"egg", "milk"}, {"rice", "soy"}};
  const std::vector<std::vector<std::string>> stocked{{"egg", "flour", "milk"}, {"rice", "salt"}};
  const auto [left, right] = ssjoin::prepare(wanted, stocked);

  const ssjoin::joiner<filter::ppjoin, verifier::cpu, output::count> counter;
  std::cout << counter.join(left, right, ssjoin::containment{0.5}, {.threads = 2}) << " pairs share half\n";

  const auto print = [](std::span<const ssjoin::match> batch) {
    for (const ssjoin::match& pair : batch) std::cout << pair.left << " is within " << pair.right << '\n';
  };
  const ssjoin::joiner printer{filter::signature{}, verifier::cpu{}, output::for_each{print}};
  return printer.join(left, right, ssjoin::containment{1}).finished ? 0 : 1;
}
