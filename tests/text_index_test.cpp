#include <ssjoin/column_join.hpp>
#include <ssjoin/text_index.hpp>
#include <string>
#include <vector>

#include "support/catch.hpp"

namespace text_index_test {

using hits = std::vector<ssjoin::hit>;

TEST_CASE("an index of texts finds what a join of columns does, also once it is saved") {
  const std::vector<std::string> texts{
      "Crème brûlée; tarte", "CREME BRULEE;Tarte ", "tarte tarte; crème", "", "Z", "z"};
  ssjoin::query asked{.similarity = ssjoin::jaccard{0.1}};
  REQUIRE(ssjoin::text::set_kind(asked.tokens, GENERATE("words", "qgram:2", "qgram:8", "shingle:2", "split:;")));
  asked.tokens.strip_accents = GENERATE(false, true);
  asked.tokens.number_repeats = GENERATE(false, true);
  const auto index =
      ssjoin::text_index::from_bytes(ssjoin::text_index(texts, asked.similarity, asked.tokens).to_bytes());
  std::vector<ssjoin::match> found;
  for (std::size_t row = 0; row < texts.size(); ++row) {
    for (const auto& [id, score] : index.query(texts[row])) found.push_back({row, id, score});
  }
  CHECK(found.size() > texts.size());
  CHECK(found == ssjoin::column_join(asked, {{texts}, {texts}}).pairs());
}

TEST_CASE("the first format of an index of texts still opens") {
  auto index = ssjoin::text_index::load(SSJOIN_TEST_DATA "/index-format-1/names.ssjoin");
  CHECK(index.query("CREME brulee") == hits{{0, 1}, {2, 0.25}});
  CHECK_FALSE(index.contains(1));
  CHECK(index.insert("tarte") == 4);
}

}  // namespace text_index_test
