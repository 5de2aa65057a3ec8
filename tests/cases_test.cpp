// Kinds of fault that similar tools have had.
#include "support/catch.hpp"
#include "support/checks.hpp"

namespace cases_test {

using namespace support;

void check_case(const rows& all, const ssjoin::measure& similarity, const matches& expected) {
  const auto ready = ssjoin::prepare(all);
  for (const any_filter& filter : every_filter()) {
    CAPTURE(filter.name, similarity);
    CHECK(selecting{filter}.self_join(ready, similarity) == expected);
  }
}

TEST_CASE("a pair exactly on the threshold is kept") {
  check_case({run_of(0, 19), run_of(1, 20)}, ssjoin::jaccard{0.9}, {{0, 1, 0.9}});
  check_case({run_of(0, 19), run_of(1, 20)}, ssjoin::jaccard{0.9F}, {{0, 1, 0.9}});
  check_case({run_of(0, 31), run_of(3, 35)}, ssjoin::jaccard{0.8}, {{0, 1, 0.8}});
  check_case({run_of(0, 31), run_of(3, 35)}, ssjoin::jaccard{std::nextafter(0.8, 1.0)}, {});
  check_case({run_of(1, 6), run_of(1, 7)}, ssjoin::jaccard{5.0 / 6}, {{0, 1, 5.0 / 6}});
  check_case({run_of(0, 49), run_of(0, 100)}, ssjoin::cosine{0.7}, {{0, 1, 0.7}});
}

TEST_CASE("repeated tokens count once") { check_case({{5, 5, 6}, {5, 5}}, ssjoin::jaccard{0.1}, {{0, 1, 0.5}}); }

TEST_CASE("threshold 0 pairs disjoint sets") { check_case({{1, 2}, {7, 8}}, ssjoin::jaccard{0}, {{0, 1, 0}}); }

TEST_CASE("tokens that the other side lacks count toward the size") {
  CHECK(ssjoin::join(rows{{1}}, rows{{1, 2, 3, 4}}, ssjoin::jaccard{0.1}) == matches{{0, 0, 0.25}});
}

TEST_CASE("pairs are in the caller's order, whatever the sizes") {
  check_case({{1, 2, 3, 4}, {1, 2, 3}, {1, 2, 3, 4, 5}}, ssjoin::jaccard{0.75}, {{0, 1, 0.75}, {0, 2, 0.8}});
  check_case({{1, 2, 3, 4}, {1, 2}}, ssjoin::containment{1}, {{1, 0, 1}});
}

TEST_CASE("no input or no match gives an empty result") {
  check_case({}, ssjoin::jaccard{0.5}, {});
  check_case({{1}, {2}, {3}}, ssjoin::jaccard{0.01}, {});
  CHECK(ssjoin::join(rows{}, rows{{1}}, ssjoin::jaccard{0}).empty());
  CHECK(ssjoin::join(rows{{1}}, rows{}, ssjoin::jaccard{0.5}).empty());
}

TEST_CASE("empty rows match nothing and keep their places") {
  check_case({{}, {4}, {}, {4}}, ssjoin::overlap_coefficient{0.5}, {{1, 3, 1}});
  check_case({{}, {}}, ssjoin::containment{0.5}, {});
}

TEST_CASE("the largest chunk size of the cases gives the same pairs") {
  const rows all{{1, 2}, {1, 2, 3}, {2, 3}};
  const selecting joiner{every_filter().back()};
  CHECK(joiner.self_join(all, ssjoin::jaccard{0.5}, {.chunk_size = 1 << 20}) ==
        matches{{0, 1, 2.0 / 3}, {1, 2, 2.0 / 3}});
}

TEST_CASE("counts go past 32 bits") {
  CHECK(counting{signature_with({})}.self_join(rows(100'000, {1, 2, 3}), ssjoin::jaccard{0.9}) == 4'999'950'000);
}

TEST_CASE("a giant set, its near copy and many short sets") {
  rows all{run_of(0, 2'000'000), run_of(100'000, 2'100'000)};
  for (std::uint32_t first = 0; first < 3000; first += 3) all.push_back(run_of(first, first + 3));
  all.push_back(run_of(0, 3));
  check_case(all, ssjoin::jaccard{0.9}, {{0, 1, 19.0 / 21}, {2, 1002, 1}});
}

}  // namespace cases_test
