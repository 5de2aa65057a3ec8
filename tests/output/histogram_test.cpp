#include <cmath>

#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/heap.hpp"
#include "support/random_rows.hpp"

namespace histogram_test {

using namespace support;
using charting = ssjoin::joiner<ssjoin::filter::signature, ssjoin::verifier::cpu, ssjoin::output::histogram>;

TEST_CASE("each bar holds the double loop's pairs between its edges, and the first as its example", "[threads]") {
  const rows all = random_rows({200, 0, 30, 60}, 43);
  for (const auto& [threshold, overlap] : {std::pair(0.0, 0U), {0.33, 3U}, {0.9, 12U}}) {
    for (const ssjoin::measure& similarity : all_measures(threshold, overlap)) {
      CAPTURE(similarity);
      const std::vector<ssjoin::score_bar> bars = charting{}.self_join(all, similarity, {.threads = 3});
      CHECK(bars.front().least == (similarity.kind() == ssjoin::measure_kind::overlap ? overlap : threshold));
      const matches pairs = expected_self_join(all, similarity);
      std::vector<ssjoin::score_bar> expected;
      expected.reserve(bars.size());
      for (const ssjoin::score_bar& bar : bars) expected.push_back({bar.least});
      for (const ssjoin::match& pair : pairs) {
        std::size_t at = 0;
        while (at + 1 < bars.size() && pair.score >= bars[at + 1].least) ++at;
        if (expected[at].pairs++ == 0) expected[at].example = pair;
      }
      CHECK((bars == expected));
      CHECK((ssjoin::histogram_of(pairs, similarity) == expected));
    }
  }
}

TEST_CASE("the total from each bar up is the count at its threshold, where scores round across edges") {
  constexpr std::uint64_t unit = 1'000'000'000'000'000'000;
  const rows all = random_rows({200, 1, 20, 30}, 44);
  const auto tversky = [](std::uint64_t alpha, std::uint64_t beta) {
    return ssjoin::tversky{0, ssjoin::fraction{alpha, unit}, ssjoin::fraction{beta, unit}};
  };
  const auto total_from = [](const std::vector<ssjoin::score_bar>& bars, std::size_t at) {
    std::uint64_t total = 0;
    for (; at < bars.size(); ++at) total += bars[at].pairs;
    return total;
  };
  // Just below the edges of Jaccard, on many of Dice, and with a threshold that rounds to an edge.
  for (const ssjoin::measure& similarity : std::vector<ssjoin::measure>{
           tversky(unit + 1, unit + 1), tversky(unit / 3, unit - unit / 3),
           tversky(unit + 1, unit + 1).at(ssjoin::fraction{unit / 2 - 1, unit}), ssjoin::cosine{0}}) {
    CAPTURE(similarity);
    const std::vector<ssjoin::score_bar> bars = charting{}.self_join(all, similarity);
    for (std::size_t at = 1; at < bars.size(); ++at) {
      const ssjoin::fraction edge{static_cast<std::uint64_t>(std::lround(100 * bars[at].least)), 100};
      CHECK(total_from(bars, at) == counting{signature_with({})}.self_join(all, similarity.at(edge)));
    }
  }
}

TEST_CASE("a score that was rounded down from an edge counts as on it") {
  const matches pairs{{0, 1, std::nextafter(0.6, 0.0)}, {0, 2, 0.6 - 1e-12}};
  const std::vector<ssjoin::score_bar> bars = ssjoin::histogram_of(pairs, ssjoin::cosine{0.55});
  CHECK(bars[0].example.right == 2);
  CHECK(bars[1].example.right == 1);
}

TEST_CASE("a histogram needs no memory for the pairs") {
  const rows all(2000, {1, 2, 3});
  constexpr std::int64_t pairs = 2000 * 1999 / 2;
  CHECK(heap::peak_of([&] {
          CHECK(charting{}.self_join(all, ssjoin::jaccard{0.5}, {.threads = 2}).back().pairs == pairs);
        }) < 2 * pairs);
}

}  // namespace histogram_test
