#include <ssjoin/check_query.hpp>

#include "support/catch.hpp"

namespace check_query_test {

using enum ssjoin::join_kind;

std::string refusal(std::size_t top, bool ties, bool one_to_one, std::size_t inputs, ssjoin::join_kind how,
                    std::uint32_t shards) try {
  const ssjoin::query asked{.similarity = ssjoin::jaccard{1},
                            .top = top,
                            .ties = ties,
                            .one_to_one = one_to_one,
                            .memory = 1U << 30,
                            .how = how};
  ssjoin::check_query(asked, inputs, {0, shards});
  return "";
} catch (const std::invalid_argument& error) {
  return error.what();
}

TEST_CASE("a query is refused only if its options cannot go together") {
  for (const ssjoin::join_kind how : {inner, left, semi, anti}) {
    CHECK(refusal(1, true, false, 1, how, 1).empty());
    CHECK(refusal(0, false, true, 2, how, 1).empty());
    CHECK(refusal(0, false, false, 2, how, 2).empty() == (how == inner));
  }
  CHECK(refusal(0, false, false, 3, inner, 1) == "a join takes one column or two");
  CHECK(refusal(0, true, false, 2, inner, 1) == "ties needs top");
  CHECK(refusal(0, false, true, 1, inner, 1) == "one_to_one needs two inputs");
  CHECK(refusal(1, false, true, 2, inner, 1) == "one_to_one keeps one match of each record, so it takes no top");
  CHECK(refusal(1, false, false, 2, inner, 2) == "top needs the whole join, so it takes no shard");
  CHECK(refusal(0, false, true, 2, inner, 2) == "one_to_one needs the whole join, so it takes no shard");
  CHECK(refusal(0, false, false, 2, anti, 2) == "how anti needs the whole join, so it takes no shard");
}

}  // namespace check_query_test
