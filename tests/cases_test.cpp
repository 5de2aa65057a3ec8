// Kinds of fault that similar tools have had.
#include <numeric>
#include <ssjoin/ssjoin.hpp>

#include "support/catch.hpp"
#include "support/reference.hpp"

TEST_CASE("a threshold that is no short decimal keeps its pair") {
  const support::rows rows{{1, 2, 3, 4, 5}, {1, 2, 3, 4, 5, 6}};
  CHECK(ssjoin::self_join(rows, ssjoin::jaccard{5.0 / 6}) == support::matches{{0, 1, 5.0 / 6}});
}
