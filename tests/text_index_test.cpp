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
  CHECK(ssjoin::text_index::from_bytes(index.to_bytes()).unicode_version().empty());
  CHECK_FALSE(index.warning());
}

TEST_CASE("a saved index of texts keeps its version of Unicode, and names a difference") {
  using ssjoin::text_index;
  const std::vector<std::string> texts{"abc"};
  const ssjoin::jaccard lowest{0.5};
  const std::string own = utf8proc_unicode_version();
  const std::string bytes = text_index(texts, lowest).to_bytes();
  CHECK(text_index::from_bytes(bytes).unicode_version() == own);
  CHECK_FALSE(text_index::from_bytes(bytes).warning());
  CHECK(text_index(texts, lowest, {ssjoin::text::token_kind::plain}).unicode_version().empty());

  ssjoin::index_notes notes;
  const auto sets = ssjoin::index<std::string>::from_bytes(bytes, &notes);
  notes.at("unicode_version") = "6.1.0";
  const auto older = text_index::from_bytes(text_index::from_bytes(sets.to_bytes(notes)).to_bytes());
  CHECK(older.query("ABC") == hits{{0, 1}});
  CHECK(older.warning().value_or("").starts_with(
      "the index was built with Unicode 6.1.0, but this program has Unicode " + own));
}

}  // namespace text_index_test
