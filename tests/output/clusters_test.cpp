#include <cstdint>
#include <ssjoin/cluster.hpp>
#include <ssjoin/filter/ppjoin.hpp>
#include <stdexcept>
#include <vector>

#include "support/catch.hpp"
#include "support/random_rows.hpp"
#include "support/search_reference.hpp"

namespace clusters_test {

using labels = std::vector<std::uint64_t>;
using search_reference::labels_of;

TEST_CASE("a chain of matches is one cluster, and a row with no match has its own") {
  const support::rows rows{{9}, {3, 4, 5, 6}, {1, 2, 3, 4}, {}, {2, 3, 4, 5}, {}};
  CHECK(ssjoin::cluster(rows, ssjoin::jaccard{0.6}) == labels{0, 1, 1, 3, 1, 5});
  CHECK(ssjoin::cluster(support::rows{}, ssjoin::jaccard{0.6}).empty());
}

TEST_CASE("clusters are the components of the double loop's pairs", "[threads]") {
  const support::rows rows = support::random_rows({250, 0, 10, 400}, 11);
  const search_reference::keys keys = search_reference::random_keys(rows.size(), 12);
  for (const auto& [threshold, overlap] : {std::pair(0.0, 0U), {0.5, 3U}, {0.8, 6U}}) {
    for (const ssjoin::measure& similarity : support::all_measures(threshold, overlap)) {
      CAPTURE(similarity);
      const support::matches pairs = support::expected_self_join(rows, similarity);
      CHECK(ssjoin::cluster(rows, similarity, {.threads = 3, .chunk_size = 7}) == labels_of(pairs, rows.size()));
      CHECK(ssjoin::cluster(ssjoin::keyed(rows, keys), similarity) ==
            labels_of(search_reference::within_keys(pairs, keys, keys), rows.size()));
    }
  }
}

TEST_CASE("clusters work with another Filter and a device Verifier", "[threads]") {
  const support::rows rows = support::random_rows({300, 0, 10, 400}, 13);
  const ssjoin::jaccard similarity{0.4};
  const ssjoin::joiner<ssjoin::filter::ppjoin, search_reference::device_verifier, ssjoin::output::clusters> joiner;
  CHECK(joiner.self_join(rows, similarity) == labels_of(support::expected_self_join(rows, similarity), rows.size()));
}

TEST_CASE("copies are joined once for clusters") {
  support::rows rows(20'000, {1, 2, 3});
  rows.push_back({1, 2, 3, 4});
  ssjoin::statistics stats;
  CHECK((ssjoin::cluster(rows, ssjoin::jaccard{0.7}, {.stats = &stats}) == labels(rows.size(), 0)));
  CHECK(stats.pairs == 1);
}

TEST_CASE("clusters refuse two inputs and shards") {
  const support::rows rows{{1}, {1}};
  const ssjoin::jaccard same{1};
  const ssjoin::joiner<ssjoin::filter::signature, ssjoin::verifier::cpu, ssjoin::output::clusters> joiner;
  CHECK(support::has(support::error_of<std::invalid_argument>([&] { return joiner.join(rows, rows, same); }),
                     "self-join"));
  CHECK(support::has(
      support::error_of<std::invalid_argument>([&] { return joiner.self_join(rows, same, {.shard = {0, 2}}); }),
      "shards must be 1"));
}

}  // namespace clusters_test
