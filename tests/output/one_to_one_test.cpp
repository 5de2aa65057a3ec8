#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/counted_verifier.hpp"
#include "support/heap.hpp"
#include "support/random_rows.hpp"
#include "support/search_reference.hpp"

namespace one_to_one_test {

using namespace support;
using matching = ssjoin::joiner<ssjoin::filter::signature, ssjoin::verifier::cpu, ssjoin::output::one_to_one>;

TEST_CASE("one-to-one takes the double loop's pairs best first, with any capacity", "[threads]") {
  const shape form = GENERATE(shape{150, 0, 12, 40}, shape{120, 0, 2, 5});
  const auto [few, many] = split_in_two(random_rows(form, 41));
  const auto few_keys = search_reference::random_keys(few.size(), 1);
  const auto many_keys = search_reference::random_keys(many.size(), 2);
  for (const auto& [threshold, overlap] : {std::pair(0.0, 0U), {0.2, 1U}, {0.7, 2U}}) {
    for (const ssjoin::measure& similarity : all_measures(threshold, overlap)) {
      const graded crowded = graded_join(many, few, similarity);
      for (const std::size_t capacity : {0U, 1U, 300U}) {
        CAPTURE(similarity, capacity);
        const matching joiner{.output = {capacity}};
        CHECK(
            difference(joiner.join(few, many, similarity), one_to_one_of(graded_join(few, many, similarity))).empty());
        CHECK(difference(joiner.join(many, few, similarity, {.threads = 3}), one_to_one_of(crowded)).empty());
        CHECK(difference(joiner.join(ssjoin::keyed(many, many_keys), ssjoin::keyed(few, few_keys), similarity),
                         one_to_one_of(search_reference::within_keys(crowded, many_keys, few_keys)))
                  .empty());
      }
    }
  }
}

TEST_CASE("one-to-one takes more rounds in less room") {
  const auto sides = split_in_two(random_rows({300, 2, 12, 40}, 44));
  const ssjoin::jaccard similarity{0.1};
  const auto joins_with = [&](std::size_t capacity) {
    session_counts joins;
    const ssjoin::joiner joiner{ssjoin::filter::signature{}, counted_verifier<false>{&joins},
                                ssjoin::output::one_to_one{capacity}};
    CHECK(joiner.join(sides.second, sides.first, similarity) ==
          one_to_one_of(graded_join(sides.second, sides.first, similarity)));
    return joins.started;
  };
  CHECK(joins_with(1) > joins_with(0));
}

TEST_CASE("one-to-one needs no memory for the pairs, even if they all tie") {
  rows left;
  rows right;
  for (std::uint32_t row = 1; row <= 1500; ++row) {
    left.push_back({0, row});
    right.push_back({0, 2000 + row});
  }
  matches found;
  CHECK(heap::peak_of([&] { found = matching{.output = {20'000}}.join(left, right, ssjoin::jaccard{0.01}); }) <
        std::int64_t{2} * 1500 * 1500);
  REQUIRE(found.size() == 1500);
  CHECK(std::ranges::all_of(found, [](const ssjoin::match& pair) { return pair.left == pair.right; }));
}

TEST_CASE("one-to-one keeps the order of ties among copies, on either side and on both") {
  const std::uint64_t seed = GENERATE(range<std::uint64_t>(0, 150));
  std::mt19937_64 random(seed);
  const rows kinds = random_rows({3 + random() % 20, 1, 3, 6}, seed);
  const auto draw = [&] {
    rows some(1 + random() % 60);
    const std::size_t among = 1 + random() % kinds.size();
    for (row& each : some) each = kinds[kinds.size() - 1 - random() % among];
    return some;
  };
  const rows left = draw();
  const rows right = draw();
  const ssjoin::measure similarity = all_measures(0.2, 1)[seed % all_measures(0.2, 1).size()];
  for (const std::size_t capacity : {0U, 1U, 7U}) {
    CAPTURE(seed, capacity);
    CHECK(difference(matching{.output = {capacity}}.join(left, right, similarity),
                     one_to_one_of(graded_join(left, right, similarity)))
              .empty());
  }
}

TEST_CASE("one-to-one looks at a number of pairs that grows with the copies, not with their square") {
  constexpr std::uint32_t count = 5000;
  const rows copies(count, {0, 1, 2});
  rows alike;
  for (std::uint32_t row = 0; row < count; ++row) alike.push_back({0, 1, 2, 3 + row});
  for (const auto& [left, right] :
       {std::pair<const rows*, const rows*>(&copies, &copies), {&copies, &alike}, {&alike, &copies}}) {
    ssjoin::statistics stats;
    const matches found = ssjoin::one_to_one(*left, *right, ssjoin::jaccard{0.5}, {.stats = &stats});
    REQUIRE(found.size() == count);
    CHECK(std::ranges::all_of(found, [](const ssjoin::match& pair) { return pair.left == pair.right; }));
    CHECK(stats.route.copies >= count - 1);
    CHECK(stats.pairs <= std::uint64_t{30} * count);
  }
}

TEST_CASE("one-to-one takes empty inputs, and refuses a self-join and a shard") {
  const rows some{{1}, {2}};
  const ssjoin::dice any{0};
  CHECK(ssjoin::one_to_one(some, rows{}, any).empty());
  CHECK(ssjoin::one_to_one(rows{}, some, any).empty());
  CHECK(ssjoin::one_to_one(rows{}, rows{}, any).empty());
  CHECK(has(error_of([&] { return matching{}.self_join(some, any); }), "two inputs"));
  CHECK(has(error_of([&] { return ssjoin::one_to_one(some, some, any, {.shard = {0, 2}}); }), "shards must be 1"));
}

TEST_CASE("a left join lists each unmatched row in its place") {
  constexpr std::uint64_t none = ssjoin::match::none;
  const matches pairs{{1, 2, 0.5}, {1, 3, 1}};
  CHECK(ssjoin::with_unmatched(pairs, 3) == matches{{0, none, 0}, {1, 2, 0.5}, {1, 3, 1}, {2, none, 0}});
  CHECK(ssjoin::with_unmatched(pairs, 5, true) == matches{{0, none, 0}, {1, 2, 0.5}, {1, 3, 1}, {4, none, 0}});
}

}  // namespace one_to_one_test
