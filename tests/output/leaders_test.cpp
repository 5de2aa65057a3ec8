#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/counted_verifier.hpp"
#include "support/heap.hpp"
#include "support/random_rows.hpp"
#include "support/search_reference.hpp"

namespace leaders_test {

using namespace support;
using ssjoin::linkage;
using labels = std::vector<std::uint64_t>;
using leading = ssjoin::joiner<ssjoin::filter::signature, ssjoin::verifier::cpu, ssjoin::output::leaders>;

TEST_CASE("leaders are those of the double loop, with any capacity", "[threads]") {
  const rows all = random_rows(GENERATE(shape{150, 0, 12, 40}, shape{120, 0, 3, 7}), 42);
  const auto keys = search_reference::random_keys(all.size(), 1);
  for (const auto& [threshold, overlap] : {std::pair(0.0, 0U), {0.3, 1U}, {0.7, 3U}}) {
    for (const ssjoin::measure& similarity : all_measures(threshold, overlap)) {
      const matches pairs = expected_self_join(all, similarity);
      for (const linkage kind : {linkage::leader, linkage::butina}) {
        for (const std::size_t capacity : {0U, 1U, 200U}) {
          CAPTURE(similarity, kind, capacity);
          const leading joiner{.output = {kind, capacity}};
          CHECK(joiner.self_join(all, similarity, {.threads = 3}) ==
                leaders_of(pairs, all.size(), kind == linkage::butina));
          CHECK(joiner.self_join(ssjoin::keyed(all, keys), similarity) ==
                leaders_of(search_reference::within_keys(pairs, keys, keys), all.size(), kind == linkage::butina));
        }
      }
    }
  }
}

TEST_CASE("leaders take one join if their pairs fit, and otherwise rounds") {
  const rows all = random_rows({150, 2, 12, 40}, 43);
  const ssjoin::jaccard similarity{0.3};
  const linkage kind = GENERATE(linkage::leader, linkage::butina);
  const auto joins_with = [&](std::size_t capacity) {
    session_counts joins;
    const ssjoin::joiner joiner{ssjoin::filter::signature{}, counted_verifier<false>{&joins},
                                ssjoin::output::leaders{kind, capacity}};
    CHECK(joiner.self_join(all, similarity) ==
          leaders_of(expected_self_join(all, similarity), all.size(), kind == linkage::butina));
    return joins.started;
  };
  CHECK(joins_with(0) == 1);
  CHECK(joins_with(20) > 3);
}

TEST_CASE("a chain is one cluster only by single linkage") {
  rows chain;
  for (std::uint32_t first = 0; first < 5; ++first) chain.push_back(run_of(first, first + 3));
  const ssjoin::jaccard similarity{0.5};
  CHECK(ssjoin::cluster(chain, similarity, linkage::single) == labels{0, 0, 0, 0, 0});
  CHECK(ssjoin::cluster(chain, similarity, linkage::leader) == labels{0, 0, 2, 2, 4});
  CHECK(ssjoin::cluster(chain, similarity, linkage::butina) == labels{1, 1, 3, 3, 3});
  CHECK(ssjoin::cluster(rows{}, similarity, linkage::butina).empty());
}

TEST_CASE("leaders need no memory for the pairs") {
  rows all;
  for (std::uint32_t row = 2; row < 3002; ++row) all.push_back({0, 1, row});
  for (const linkage kind : {linkage::leader, linkage::butina}) {
    labels found;
    CHECK(heap::peak_of([&] { found = leading{.output = {kind, 20'000}}.self_join(all, ssjoin::jaccard{0.5}); }) <
          std::int64_t{3000} * 3000);
    CHECK(found == labels(3000, kind == linkage::leader ? 0 : 2999));
  }
}

}  // namespace leaders_test
