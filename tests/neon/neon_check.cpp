// Every filter, scan and measure against the double loop, with no test framework to cross-compile.
#include <iostream>

#include "support/checks.hpp"
#include "support/random_rows.hpp"

int main() {
  using namespace support;
  if (ssjoin::instruction_set() != "neon") return 1;
  int joins = 0;
  int wrong = 0;
  for (const shape& wanted : {shape{300, 0, 9, 200}, shape{140, 1, 120, 2000}, shape{12, 500, 900, 3000}}) {
    const rows all = random_rows(wanted, 1);
    const auto [left, right] = split_in_two(all);
    for (const ssjoin::measure& similarity : all_measures(0.6, 5)) {
      const matches within = expected_self_join(all, similarity);
      const matches across = expected_join(left, right, similarity);
      for (const any_filter& filter : every_filter()) {
        const std::string fault = difference(selecting{filter}.self_join(all, similarity), within) +
                                  difference(selecting{filter}.join(left, right, similarity), across);
        joins += 2;
        if (fault.empty() && counting{filter}.self_join(all, similarity) == within.size()) continue;
        std::cout << filter.name << ", " << similarity << ": " << fault << '\n';
        ++wrong;
      }
    }
  }
  std::cout << wrong << " wrong in " << joins << " joins\n";
  return wrong == 0 ? 0 : 1;
}
