#include <ssjoin/column_join.hpp>
#include <ssjoin/filter/ppjoin.hpp>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/random_rows.hpp"
#include "support/search_reference.hpp"

namespace column_join_test {

using ssjoin::column_join;
using ssjoin::text::token_kind;
using support::matches;
using texts = std::vector<std::string>;

/// Each token is a word, in a case and with a separator that depend on the row.
texts spelled(const support::rows& all) {
  texts result;
  for (const support::row& tokens : all) {
    std::string& text = result.emplace_back();
    for (const std::uint32_t token : tokens) {
      text += result.size() % 2 == 0 ? "stra\u00DFe" + std::to_string(token) + " "
                                     : "STRASSE" + std::to_string(token) + ", ";
    }
  }
  return result;
}

TEST_CASE("every query on columns agrees with the double loop") {
  const auto [left, right] = support::split_in_two(support::random_rows({240, 0, 8, 60}, 1));
  const texts ours = spelled(left);
  const texts theirs = spelled(right);
  for (const ssjoin::measure& similarity : support::all_measures(0.5, 3)) {
    CAPTURE(similarity);
    ssjoin::query asked{.similarity = similarity, .tokens = {token_kind::words}, .filter = ssjoin::filter::ppjoin{}};
    const matches within = support::expected_self_join(left, similarity);
    const matches across = support::expected_join(left, right, similarity);
    column_join self(asked, {{ours}});
    CHECK(self.pairs() == within);
    CHECK(self.count() == within.size());
    CHECK(self.clusters() == search_reference::labels_of(within, left.size()));
    CHECK(column_join(asked, {{ours}, {theirs}}).pairs() == across);
    asked.top = 2;
    CHECK(column_join(asked, {{ours}, {theirs}}).pairs() == search_reference::best_of(across, 2));
  }
}

TEST_CASE("columns get 3-grams of normalised text, and lines and lists plain tokens") {
  const ssjoin::query same{ssjoin::jaccard{1}};
  const texts names{"Caf\u00E9  Bar", "CAFE\u0301 BAR", "Bar Caf\u00E9"};
  CHECK(column_join(same, {{names}}).pairs() == matches{{0, 1, 1}});
  CHECK(column_join(same, {{.lines = "a b\nA b\nb a\n"}}).pairs() == matches{{0, 2, 1}});

  texts lists(3);
  for (const char* item : {"rye bread", "milk"}) ssjoin::text::append_item(lists[0], item);
  for (const char* item : {"rye", "bread", "milk"}) ssjoin::text::append_item(lists[1], item);
  for (const char* item : {"milk", "rye bread"}) ssjoin::text::append_item(lists[2], item);
  CHECK(column_join(same, {{.texts = lists, .lists = true}}).pairs() == matches{{0, 2, 1}});
}

TEST_CASE("the text and the keys of columns are not needed once they are tokenized") {
  auto join = [] {
    const texts names(5, "a name that is too long to lie within its string");
    const texts keys{"N1", "", "N1", "", "n1"};
    return column_join({ssjoin::jaccard{1}}, {{.texts = names, .keys = keys}});
  }();
  CHECK(join.pairs() == matches{{0, 2, 1}});
}

TEST_CASE("an order chooses the kept records, and each of the others has a score with its own") {
  using enum ssjoin::keep_rule;
  using labels = std::vector<std::uint64_t>;
  const texts chain{"a b c", "b c d", "c d e", "x", "b c d"};
  const texts values{"9", "", "10", "text", "1e1"};
  column_join join({.similarity = ssjoin::jaccard{0.5}, .tokens = {token_kind::words}, .cluster_scores = true},
                   {{chain}});
  const auto kept = [&](ssjoin::linkage kind, ssjoin::keep_rule rule) {
    std::string key;
    return join.kept_records(
        kind, {rule, [&](std::size_t row) -> std::string_view { return key = sort_key(rule, values[row]); }});
  };
  CHECK(kept(ssjoin::linkage::single, max) == labels{2, 2, 2, 3, 2});
  CHECK(kept(ssjoin::linkage::single, shortest) == labels{1, 1, 1, 3, 1});
  CHECK(kept(ssjoin::linkage::leader, max) == labels{0, 2, 2, 3, 2});
  CHECK(kept(ssjoin::linkage::leader, last) == labels{4, 4, 4, 3, 4});
  CHECK(join.cluster_scores(labels{2, 2, 2, 3, 2}) == std::vector{0.2, 0.5, 0.0, 0.0, 0.5});
  CHECK_THROWS_AS(join.cluster_scores(labels{2, 2, 2, 3, 5}), std::invalid_argument);
  CHECK_THROWS_AS(join.kept_records(ssjoin::linkage::single, {max}), std::invalid_argument);
}

TEST_CASE("a record that is shorter than a shingle is found within others, if the query asks") {
  const texts questions{"The blue book?", "blue the", "a b c d"};
  const texts pages{"who wrote the blue book", "the blue book", "a b c d e"};
  ssjoin::query asked{ssjoin::containment{1}, {token_kind::shingle, 4}};
  CHECK(column_join(asked, {{questions}, {pages}}).pairs() == matches{{0, 1, 1}, {2, 2, 1}});
  asked.match_short = true;
  CHECK(column_join(asked, {{questions}, {pages}}).pairs() == matches{{0, 0, 1}, {0, 1, 1}, {2, 2, 1}});
}

TEST_CASE("a query that does not fit its columns is refused") {
  const texts names{"a"};
  const auto error = [](const ssjoin::text::token_rules& tokens, const std::vector<ssjoin::text::column>& columns) {
    return support::error_of<std::invalid_argument>([&] { return column_join({ssjoin::jaccard{1}, tokens}, columns); });
  };
  CHECK(error({}, {}) == "a join takes one column or two");
  CHECK(error({}, {{names}, {.texts = names, .keys = names}}) == "all columns must have keys, or none");
  CHECK(error({.kind = token_kind::words, .pad = true}, {{names}}) == "pad needs tokens qgram:N");
}

TEST_CASE("a small column prunes a large one, and gives the double loop's pairs", "[vectors]") {
  support::rows large = support::random_rows({20'000, 0, 14, GENERATE(300U, 90'000U)}, 6);
  large.push_back(support::run_of(0, 400));
  support::rows small(large.end() - 280, large.end());
  for (support::row& each : small) each.resize(each.size() - each.size() / 5);
  const auto as_lines = [](const support::rows& rows) {
    std::string text;
    for (const support::row& each : rows) {
      for (const std::uint32_t token : each) text += std::to_string(token) + ' ';
      text += '\n';
    }
    return text;
  };
  const std::string few = as_lines(small);
  const std::string many = as_lines(large);
  for (const ssjoin::measure& similarity :
       {ssjoin::measure(ssjoin::jaccard{0.6}), ssjoin::measure(ssjoin::tversky{0.7, 0.25, 1.5})}) {
    CAPTURE(similarity);
    ssjoin::statistics stats;
    const matches one_way = column_join({similarity}, {{.lines = few}, {.lines = many}}).pairs({.stats = &stats});
    CHECK(stats.route.pruned > large.size() / 10);
    const matches other_way = column_join({similarity}, {{.lines = many}, {.lines = few}}).pairs({.stats = &stats});
    CHECK(stats.route.pruned > large.size() / 10);
    CHECK(support::difference(one_way, support::expected_join(small, large, similarity)).empty());
    CHECK(support::difference(other_way, support::expected_join(large, small, similarity)).empty());
  }
}

}  // namespace column_join_test
