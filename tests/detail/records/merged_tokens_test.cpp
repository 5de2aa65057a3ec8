#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <random>
#include <set>
#include <ssjoin/detail/records/merged_tokens.hpp>
#include <ssjoin/detail/source/text_store.hpp>

#include "support/catch.hpp"

namespace merged_tokens_test {

using namespace ssjoin::detail;

TEST_CASE("merged tokens keep every size and overlap of a group, with far fewer tokens") {
  const std::size_t count = GENERATE(2U, 3U, 8U, 9U, 20U);
  const std::uint64_t hash_mask = GENERATE(~std::uint64_t{0}, std::uint64_t{0x1F00});
  std::mt19937_64 random(count);
  std::vector<std::string> words(600);
  for (std::string& word : words) word = std::to_string(random() % 25);
  std::vector<std::string> texts;
  std::vector<std::set<std::string>> sets;
  while (texts.size() < count) {
    words[random() % words.size()] = "changed";
    std::rotate(words.begin() + 100, words.begin() + 100 + static_cast<std::ptrdiff_t>(random() % 50),
                words.begin() + 200);
    words.erase(words.begin() + static_cast<std::ptrdiff_t>(random() % words.size()));
    std::string& text = texts.emplace_back();
    for (const std::string& word : words) text.append(word).push_back(' ');
    std::set<std::string>& own = sets.emplace_back();
    for (std::size_t at = 1; at < words.size(); ++at) own.insert(words[at - 1] + ' ' + words[at]);
  }

  ssjoin::communicator ranks;
  workspace space(ranks, ssjoin::memory_limit::none(), {}, {.hash_mask = hash_mask});
  text_store stored({ssjoin::text::token_kind::shingle, 2}, false, space);
  const std::vector<std::string_view> views(texts.begin(), texts.end());
  stored.add({.where = {}, .lines = {}, .texts = views, .keys = {}});
  const record_store store = std::move(stored).finish(1, false);
  ssjoin::thread_team team(2);
  const loaded_records records({{store.range(0)}}, {}, team);
  const run_shape shape = store.text.value_or(run_shape{});
  CHECK(!part_merger(shape, 1000, team)(records));
  const weighted_rows merged = part_merger(shape, 1U << 30, team)(records).value_or(weighted_rows{});
  REQUIRE(merged.weights.size() != 0);
  CHECK(merged.weights.size() < sets.front().size() / 4);

  const auto codes_of = [&](std::size_t row) {
    return std::set(merged.rows.codes.data() + merged.rows.offsets[row],
                    merged.rows.codes.data() + merged.rows.offsets[row + 1]);
  };
  for (std::size_t one = 0; one < count; ++one) {
    for (std::size_t other = one; other < count; ++other) {
      std::ptrdiff_t weight = 0;
      for (const std::uint32_t code : codes_of(one))
        weight += codes_of(other).contains(code) ? merged.weights[code] : 0;
      CHECK(weight ==
            std::ranges::count_if(sets[one], [&](const std::string& token) { return sets[other].contains(token); }));
    }
  }
}

}  // namespace merged_tokens_test
