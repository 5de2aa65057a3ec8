#include <limits>
#include <random>
#include <ssjoin/measure.hpp>
#include <ssjoin/pass.hpp>

#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/random_rows.hpp"

namespace measure_test {

using namespace support;
using ssjoin::fraction;

TEST_CASE("a floating-point threshold is the simplest fraction that rounds to it") {
  std::size_t wrong = 0;
  for (std::uint64_t q = 1; q <= 300; ++q) {
    for (std::uint64_t p = 0; p <= q; ++p) {
      const fraction lowest{p / std::gcd(p, q), q / std::gcd(p, q)};
      wrong += ssjoin::jaccard{static_cast<double>(p) / static_cast<double>(q)}.threshold() != lowest ? 1U : 0U;
      wrong += ssjoin::jaccard{static_cast<float>(p) / static_cast<float>(q)}.threshold() != lowest ? 1U : 0U;
    }
  }
  CHECK(wrong == 0);
  CHECK(ssjoin::cosine{0.9L}.threshold() == fraction{9, 10});
  CHECK(ssjoin::dice{fraction{6, 8}}.threshold() == fraction{3, 4});
}

TEST_CASE("any double comes back from its fraction") {
  std::mt19937_64 random(1);
  for (int round = 0; round < 2000; ++round) {
    const double value = std::ldexp(static_cast<double>(random() >> 11 | 1ULL << 52), -53 - round % 39);
    const fraction exact = ssjoin::jaccard{value}.threshold();
    const long double back = static_cast<long double>(exact.numerator) / static_cast<long double>(exact.denominator);
    REQUIRE(back > std::nextafter(value, 0.0));
    REQUIRE(back < std::nextafter(value, 2.0));
  }
}

TEST_CASE("a tiny threshold needs one common token") {
  const ssjoin::jaccard tiny{std::numeric_limits<double>::denorm_min()};
  CHECK(tiny.least_overlap(200'000'000, 200'000'000) == 1);
  CHECK(!tiny.accepts(0, 1, 1));
}

TEST_CASE("the least overlap is the first that the definition accepts") {
  const double threshold = GENERATE(0.05, 1.0 / 3, 0.5, 0.7, 0.9, 1.0);
  for (const ssjoin::measure& similarity : all_measures(threshold, 7)) {
    CAPTURE(similarity);
    std::size_t wrong = 0;
    for (std::uint32_t left = 0; left < 50; ++left) {
      for (std::uint32_t right = 0; right < 50; ++right) {
        for (std::uint32_t common = 0; common <= std::min(left, right); ++common) {
          const bool matches = judge(similarity, common, left, right) >= 0;
          wrong += matches != (common >= similarity.least_overlap(left, right)) ? 1U : 0U;
          wrong += matches != similarity.accepts(common, left, right) ? 1U : 0U;
        }
      }
    }
    CHECK(wrong == 0);
  }
}

TEST_CASE("huge sizes and terms do not overflow") {
  constexpr std::uint64_t q = 1ULL << 62;
  constexpr std::uint32_t size = 4'000'000'000;
  for (const auto kind :
       {ssjoin::measure_kind::cosine, ssjoin::measure_kind::dice, ssjoin::measure_kind::containment}) {
    CHECK(ssjoin::measure(kind, fraction{q / 2 - 1, q}).least_overlap(size, size) == size / 2);
    CHECK(ssjoin::measure(kind, fraction{q / 2 + 1, q}).least_overlap(size, size) == size / 2 + 1);
    CHECK(!ssjoin::measure(kind, fraction{q / 2 + 1, q}).accepts(size / 2, size, size));
  }
  CHECK(ssjoin::jaccard{fraction{q - 1, q}}.least_overlap(size, size) == size);
}

TEST_CASE("Tversky's factors are exact, and hold the other measures") {
  const auto [alpha, beta] =
      GENERATE(std::pair(1.0 / 3, 0.1), std::pair(0.0, 0.0), std::pair(100.0, 1e-9), std::pair(0.0, 2.0));
  const rows all = random_rows({90, 0, 12, 30}, 7);
  for (const double threshold : {0.0, 0.3, 0.75, 1.0}) {
    const ssjoin::tversky similarity{threshold, alpha, beta};
    for (const any_filter& filter : every_filter()) {
      CAPTURE(similarity, filter.name);
      CHECK(difference(selecting{filter}.self_join(all, similarity), expected_self_join(all, similarity)).empty());
    }
  }
  CHECK(ssjoin::self_join(all, ssjoin::tversky{0.5, 1, 1}) == ssjoin::self_join(all, ssjoin::jaccard{0.5}));
  CHECK(ssjoin::self_join(all, ssjoin::tversky{0.5, 0.5, 0.5}) == ssjoin::self_join(all, ssjoin::dice{0.5}));
  CHECK(ssjoin::self_join(all, ssjoin::tversky{0.5, 1, 0}) == ssjoin::self_join(all, ssjoin::containment{0.5}));
  CHECK(ssjoin::tversky{0.5, 1.0 / 3, 0}.accepts(1, 4, 1));
  CHECK(!ssjoin::tversky{0.5, fraction{333'333'334, 1'000'000'000}, 0}.accepts(1, 4, 1));
  CHECK(has(error_of<std::invalid_argument>([] { return ssjoin::tversky{0.5, 1, -1}; }), "beta is -1"));
}

TEST_CASE("a threshold out of range gives the value and the range") {
  const auto error = [](ssjoin::measure_kind kind, auto threshold) {
    return error_of<std::invalid_argument>([&] { return ssjoin::measure(kind, threshold); });
  };
  using enum ssjoin::measure_kind;
  CHECK(error(jaccard, 2) == "the jaccard threshold is 2, but must be from 0 to 1");
  CHECK(error(cosine, -0.1) == "the cosine threshold is -0.1, but must be from 0 to 1");
  CHECK(error(dice, 80) == "the dice threshold is 80, but must be from 0 to 1");
  CHECK(error(containment, std::nan("")) == "the containment threshold is nan, but must be from 0 to 1");
  CHECK(has(error(jaccard, fraction{1, 0}), "is 1/0, but must be from 0 to 1"));
  CHECK(has(error(overlap, 2.5), "is 2.5, but must be a whole number"));
  CHECK(has(error(overlap, -1), "is -1, but must be a whole number"));
  CHECK(has(error(overlap, std::nan("")), "is nan, but must be a whole number"));
}

TEST_CASE("the least overlap by a sum of sizes is the measure's own, up to the largest sum that it covers") {
  constexpr std::uint64_t large = (1U << 30) - 1;
  for (const ssjoin::fraction threshold :
       {ssjoin::fraction{1, 1}, {1, 2}, {7, 10}, {999, 1000}, {1, large}, {large - 1, large}}) {
    for (const ssjoin::measure similarity :
         {ssjoin::measure(ssjoin::jaccard{threshold}), ssjoin::measure(ssjoin::dice{threshold})}) {
      const ssjoin::detail::overlap_by_sum by_sum(similarity);
      const std::uint32_t beyond =
          ssjoin::detail::first_failing({0, ~0U}, [&](std::uint32_t sum) { return by_sum.covers(sum); });
      REQUIRE(beyond > 0);
      std::size_t wrong = 0;
      for (std::uint32_t step = 0; step < std::min(beyond, 3000U); ++step) {
        for (const std::uint32_t sum : {step, beyond - 1 - step})
          wrong += by_sum(sum) != similarity.least_overlap(sum / 2, sum - sum / 2) ? 1U : 0U;
      }
      CHECK(wrong == 0);
    }
  }
}

}  // namespace measure_test
