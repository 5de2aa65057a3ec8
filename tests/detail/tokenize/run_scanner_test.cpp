#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <cstdlib>
#include <random>
#include <set>
#include <ssjoin/detail/tokenize/run_scanner.hpp>

#include "support/catch.hpp"

namespace run_scanner_test {

using ssjoin::detail::run_scanner;
using ssjoin::detail::run_shape;

run_scanner portable_scanner(const run_shape& shape) {
  const char* const chosen = std::getenv("SSJOIN_ISA");
  const std::string before = chosen != nullptr ? chosen : "";
  setenv("SSJOIN_ISA", "portable", 1);
  run_scanner scanner(shape);
  setenv("SSJOIN_ISA", before.c_str(), 1);
  return scanner;
}

TEST_CASE("every processor finds the same members and gives them the same hashes") {
  const run_shape shape{GENERATE(1U, 2U, 5U, 12U, 13U, 64U), GENERATE(' ', '\0'), false,
                        GENERATE(~std::uint64_t{0}, std::uint64_t{0x700})};
  run_scanner own(shape);
  run_scanner portable = portable_scanner(shape);
  std::mt19937_64 random(shape.length);
  for (std::size_t words = 0; words < 150; ++words) {
    std::string text;
    for (std::size_t word = 0; word < words; ++word)
      text.append(1 + random() % (words % 3 == 0   ? 40
                                  : words % 3 == 1 ? 15
                                                   : 2),
                  static_cast<char>('a' + random() % 2))
          .push_back(' ');
    text.append(1, ssjoin::detail::end_mark).append(64, '\0');
    const std::string_view content(text.data(), text.size() - 64);
    CHECK(std::ranges::equal(own.scan(content), portable.scan(content)));
    std::set<std::string_view> seen;
    std::vector<std::uint32_t> members;
    for (std::uint32_t token = 0; token < own.tokens(); ++token) {
      if (seen.insert(own.bytes_of(token)).second) members.push_back(token);
    }
    CHECK(std::ranges::equal(own.members(), members));
  }
}

}  // namespace run_scanner_test
