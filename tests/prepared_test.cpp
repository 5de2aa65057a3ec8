#include <forward_list>
#include <list>
#include <set>

#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/random_rows.hpp"

namespace prepared_test {

using namespace support;

template <class Rows, class Convert>
Rows converted(const rows& all, const Convert& convert) {
  Rows result;
  for (const row& each : all) {
    std::vector<decltype(convert(0U))> tokens;
    std::ranges::transform(each, std::back_inserter(tokens), convert);
    result.emplace_back(tokens.begin(), tokens.end());
  }
  return result;
}

/// Rows that can be read only once, and are made as they are read.
struct row_stream {
  const rows* source;
  std::size_t next = 0;

  struct iterator {
    using value_type = row;
    using difference_type = std::ptrdiff_t;
    row_stream* stream;
    row operator*() const { return stream->source->at(stream->next); }
    iterator& operator++() { return ++stream->next, *this; }
    void operator++(int) { ++*this; }
    bool operator==(std::default_sentinel_t) const { return stream->next == stream->source->size(); }
  };
  iterator begin() { return {this}; }
  static std::default_sentinel_t end() { return {}; }
};

TEST_CASE("any range of ranges of integers or strings gives the same pairs", "[threads]") {
  const rows all = random_rows({1500, 0, 40, 9000}, 1);
  const ssjoin::jaccard similarity{0.6};
  const matches expected = expected_self_join(all, similarity);
  const auto check = [&](auto&& input) {
    CHECK(difference(ssjoin::self_join(input, similarity, {.threads = 3}), expected).empty());
  };
  check(converted<std::vector<std::set<int>>>(all, [](std::uint32_t token) { return static_cast<int>(token) - 5000; }));
  check(converted<std::vector<std::vector<std::uint64_t>>>(all, [](std::uint64_t token) { return ~(token << 40); }));
  const auto as_text = [](std::uint32_t token) { return std::string(token % 11, '\0') + std::to_string(token); };
  check(converted<std::vector<std::vector<std::string>>>(all, as_text));
  check(converted<std::list<std::forward_list<std::string>>>(all, as_text));
  check(row_stream{&all});

  row tokens{99};
  std::vector<int> offsets{1};
  for (const row& each : all) {
    tokens.insert(tokens.end(), each.begin(), each.end());
    offsets.push_back(static_cast<int>(tokens.size()));
  }
  check(ssjoin::compressed_rows(tokens, offsets));
}

TEST_CASE("tokens of different types are compared by value") {
  const std::vector<std::vector<std::int64_t>> negative{{-1}, {7}, {INT64_MIN}};
  const std::vector<std::vector<std::uint64_t>> huge{{UINT64_MAX}, {7}, {1ULL << 63}};
  CHECK(ssjoin::join(negative, huge, ssjoin::jaccard{1}) == matches{{1, 1, 1}});
}

TEST_CASE("bad offsets are named") {
  const row tokens{1, 2, 3};
  const auto error = [&](const std::vector<int>& offsets) {
    return error_of<std::invalid_argument>([&] { return ssjoin::compressed_rows(tokens, offsets); });
  };
  CHECK(error({0, 2, 1}) == "offset 2 is 1, but must be from 2 to the number of tokens, 3");
  CHECK(error({0, 4}) == "offset 1 is 4, but must be from 0 to the number of tokens, 3");
  CHECK(has(error({-1, 2}), "offset 0 is -1"));
}

TEST_CASE("prepared data stands in for rows on either side") {
  const auto sides = split_in_two(random_rows({400, 0, 12, 150}, 2));
  const rows& left = sides.first;
  const rows& right = sides.second;
  const ssjoin::containment similarity{0.7};
  const matches expected = expected_join(left, right, similarity);
  const auto alone = ssjoin::prepare(left);
  const auto both = ssjoin::prepare(left, right);
  CHECK(ssjoin::join(alone, right, similarity) == expected);
  CHECK(ssjoin::join(alone, ssjoin::prepare(right), similarity) == expected);
  CHECK(ssjoin::join(alone, both.second, similarity) == expected);
  CHECK(ssjoin::join(both.second, both.first, similarity) == expected_join(right, left, similarity));
  CHECK(ssjoin::join(alone, alone, similarity) == expected_join(left, left, similarity));
  CHECK(ssjoin::self_join(both.second, similarity) == expected_self_join(right, similarity));
}

TEST_CASE("prepared sets are joined where they lie, unless they were numbered apart") {
  const auto sides = split_in_two(random_rows({100, 1, 12, 150}, 4));
  const auto both = ssjoin::prepare(sides.first, sides.second);
  const ssjoin::collection* joined = nullptr;
  const counting watcher{
      any_filter{"watcher", [&](const ssjoin::pass& pairs, ssjoin::filter_context&) { joined = &pairs.sets(); }}};
  const auto takes_them = [&](std::uint64_t pairs) {
    return pairs == 0 && std::exchange(joined, nullptr) == &both.first.sets();
  };
  CHECK(takes_them(watcher.self_join(both.second, ssjoin::jaccard{0.5})));
  CHECK(takes_them(watcher.join(both.second, both.first, ssjoin::jaccard{0.5})));
  CHECK(!takes_them(watcher.join(both.first, ssjoin::prepare(sides.second), ssjoin::jaccard{0.5})));
}

TEST_CASE("integers that lie close together are numbered without a table") {
  const auto table_size = [](const rows& all) {
    ssjoin::thread_team team(1);
    const rows none;
    return ssjoin::detail::encode<std::int64_t>(all, none, team).decode.keys.size();
  };
  CHECK(table_size({{70'000, 70'002}, {70'100}}) == 0);
  CHECK(table_size({{0, 70'002}, {70'100}}) == 3);
}

TEST_CASE("sets are ranked and ordered, the same on any number of threads", "[vectors]") {
  const rows all = random_rows(GENERATE(shape{20000, 0, 6, 5000}, shape{200, 0, 900, 3000}), 3);
  const rows distinct = as_sets(all);
  const auto ready = ssjoin::prepare(all, {.threads = 1});
  const auto again = ssjoin::prepare(all, {.threads = 7});
  const ssjoin::collection& sets = ready.sets();
  CHECK(std::ranges::equal(sets.tokens(), again.sets().tokens()));

  std::vector<std::tuple<std::size_t, row, std::uint64_t>> order;
  rows restored(all.size());
  bool sound = true;
  for (ssjoin::set_id id = 0; id < sets.size(); ++id) {
    order.emplace_back(sets.size_of(id), row(sets[id].begin(), sets[id].end()), sets.position(id));
    sound = sound && std::ranges::is_sorted(sets[id]) && sets.position(id) == again.sets().position(id);
    for (const ssjoin::token_id rank : sets[id]) restored[sets.position(id)].push_back(ready.token(rank));
    std::ranges::sort(restored[sets.position(id)]);
  }
  CHECK(sound);
  CHECK(std::ranges::is_sorted(order));
  CHECK((restored == distinct));

  std::vector<std::size_t> occurrences(5000);
  for (const row& each : all) {
    for (const std::uint32_t token : each) ++occurrences[token];
  }
  CHECK(std::ranges::is_sorted(run_of(0, sets.universe()), {},
                               [&](std::uint32_t rank) { return occurrences[ready.token(rank)]; }));
}

}  // namespace prepared_test
