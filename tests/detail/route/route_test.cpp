#include <ssjoin/ssjoin.hpp>

#include "support/catch.hpp"
#include "support/counted_verifier.hpp"
#include "support/random_rows.hpp"
#include "support/search_reference.hpp"

namespace route_test {

using namespace support;

static_assert(ssjoin::detail::planning_collector<ssjoin::detail::best_collector<>>);
static_assert(ssjoin::detail::planning_collector<ssjoin::detail::cluster_collector<>>);
static_assert(ssjoin::detail::planning_collector<ssjoin::detail::match_marker<>>);

TEST_CASE("a Verifier is started once for all parts if its session can resume, and otherwise for each") {
  const rows all = random_rows({1600, 1, 8, 150}, 1);
  search_reference::keys keys;
  for (std::size_t row = 0; row < all.size(); ++row) keys.emplace_back(static_cast<int>(row % 3));
  const ssjoin::jaccard similarity{0.6};
  const matches expected = search_reference::within_keys(expected_self_join(all, similarity), keys, keys);

  session_counts counts;
  const auto sessions_of = [&](const ssjoin::verifier::any& verifier) {
    const ssjoin::joiner joiner{ssjoin::filter::ppjoin{}, verifier, ssjoin::output::select{}};
    CHECK((joiner.self_join(ssjoin::keyed(all, keys), similarity) == expected));
    CHECK(counts.alive == 0);
    return std::pair(counts.started, counts.resumed);
  };
  SECTION("one that can") { CHECK(sessions_of(counted_verifier<true>{&counts}) == std::pair(1, 2)); }
  SECTION("one that cannot") { CHECK(sessions_of(counted_verifier<false>{&counts}) == std::pair(3, 0)); }
  SECTION("one that declines") {
    counts.accepts_parts = false;
    CHECK(sessions_of(counted_verifier<true>{&counts}) == std::pair(3, 2));
  }
}

TEST_CASE("an Output that has had enough ends all the parts of a keyed join") {
  const rows all(1800, {1, 2, 3});
  search_reference::keys keys;
  for (std::size_t row = 0; row < all.size(); ++row) keys.emplace_back(static_cast<int>(row % 3));
  session_counts counts;
  const ssjoin::output::for_each first_batch{[](std::span<const ssjoin::match>) { return false; }};
  const ssjoin::joiner joiner{ssjoin::filter::ppjoin{}, counted_verifier<false>{&counts}, first_batch};
  CHECK(!joiner.self_join(ssjoin::keyed(all, keys), ssjoin::jaccard{1}).finished);
  CHECK(counts.started == 1);
}

/// Hides the plan of the library's collector, as a wrapper written by a user does.
template <class Output>
struct wrapped {
  static constexpr ssjoin::needs need = Output::need;
  Output inner;

  struct collector {
    decltype(std::declval<Output&>().start(std::declval<const ssjoin::job&>())) own;
    auto add(std::size_t worker, const ssjoin::found_pairs& pairs) { return own.add(worker, pairs); }
    auto finish() { return own.finish(); }
  };

  collector start(const ssjoin::job& join) { return {inner.start(join)}; }
};

TEST_CASE("a plan changes the work, and not the answer") {
  const rows all = random_rows({300, 0, 8, 40}, 2);
  const ssjoin::jaccard similarity{GENERATE(0.0, 0.1, 0.7)};
  const auto unplanned = [&]<class Output>(Output output) {
    return ssjoin::joiner{ssjoin::filter::signature{}, ssjoin::verifier::cpu{}, wrapped<Output>{output}}.self_join(
        all, similarity);
  };
  CHECK((unplanned(ssjoin::output::best{3}) == ssjoin::best_matches(all, similarity, 3)));
  CHECK(unplanned(ssjoin::output::clusters{}) == ssjoin::cluster(all, similarity));
}

}  // namespace route_test
