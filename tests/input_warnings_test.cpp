#include <ssjoin/input_warnings.hpp>

#include "support/catch.hpp"

namespace input_warnings_test {

using strings = std::vector<std::string>;

TEST_CASE("warnings about the data use the caller's names") {
  const strings texts{"NA", "rye", "oats", "NULL"};
  const strings keys{"007", "", "1", "2"};
  const strings blank{""};
  const strings other_key{"7"};
  ssjoin::input_warnings warnings({{"left", "name"}, {"right", "title"}});
  warnings.see(0, {.texts = texts, .keys = keys}, true);
  warnings.see(1, {.texts = blank, .keys = other_key}, true);
  const strings messages = warnings.messages();
  REQUIRE(messages.size() == 4);
  CHECK(messages[0] == "left: 1 of 4 rows has no key for same, and so matches nothing");
  CHECK(messages[1].starts_with("left: 2 cells may stand for no value"));
  CHECK(messages[1].ends_with(R"(add "NA", "NULL" to missing)"));
  CHECK(messages[2].starts_with(R"(keys such as "007" in left and "7" in right nearly agree, but same compares)"));
  CHECK(messages[3] == "right: no record has any text in title");
}

TEST_CASE("fingerprints are told of only if the caller can read them") {
  for (const std::string option : {"", "format"}) {
    ssjoin::input_warnings warnings({{.input = "rows", .format = option}});
    warnings.see(0, {.lines = "0 1 1 0\n1.0 0.0 True 1e0\n"}, true);
    CHECK(warnings.messages().size() == (option.empty() ? 0 : 1));
  }
}

TEST_CASE("with a query, records that its tokens do not suit are counted") {
  const strings texts{"!!!", "", "one two", std::string(99, '-') + "one two three"};
  ssjoin::input_warnings warnings({{"left"}, {"right"}}, {},
                                  {ssjoin::containment{1}, {ssjoin::text::token_kind::shingle, 3}});
  warnings.see(0, {texts}, true);
  warnings.see(1, {.lines = "one\n"}, true);
  const strings messages = warnings.messages();
  REQUIRE(messages.size() == 2);
  CHECK(messages[0].starts_with("left: 1 record has text but no letter or digit"));
  CHECK(messages[1].starts_with("left: 1 record has fewer than 3 words"));
  CHECK(messages[1].ends_with("add match_short"));
}

TEST_CASE("the first repeated id is found with any capacity") {
  std::string id;
  const auto id_of = [&](std::uint64_t record) -> std::string_view { return id = std::to_string(record % 700); };
  const std::uint64_t capacity = GENERATE(1000U, 1'000'000U);
  CHECK(!ssjoin::warn_of_ids(700, id_of, capacity));
  const ssjoin::id_warning found = ssjoin::warn_of_ids(900, id_of, capacity).value_or(ssjoin::id_warning{0, ""});
  CHECK(found.record == 700);
  CHECK(found.message.starts_with(R"(the id "0" is not unique)"));
}

TEST_CASE("a bit is exactly 0 or 1") {
  CHECK(ssjoin::text::count_bits("1.000000000000000000e+00 0.0 10e-1 false") == 4);
  for (const char* other : {"1.00000000000000000001", "0.99999999999999999999", "1e-400", "-0.0", "nan", "2"})
    CHECK(!ssjoin::text::count_bits(other));
}

TEST_CASE("a weight is judged by the rules that cut the text") {
  using enum ssjoin::text::token_kind;
  const std::vector<std::pair<std::string, double>> weights{{"a b", 1}, {"ßab", 1}, {"a,b", 1}};
  const auto entry = [&](const ssjoin::text::token_rules& rules) {
    return ssjoin::warn_of_weights(weights, rules).value_or(ssjoin::weight_warning{weights.size(), ""}).entry;
  };
  CHECK(entry({.kind = words}) == 0);
  CHECK(entry({.kind = qgram}) == 1);
  CHECK(entry({.kind = split, .separator = ","}) == 2);
  CHECK(entry({.kind = qgram, .pad = true, .keep_case = true}) == 3);
  CHECK(entry({.kind = plain}) == 3);
}

}  // namespace input_warnings_test
