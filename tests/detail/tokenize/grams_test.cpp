#include <algorithm>
#include <array>
#include <random>
#include <ssjoin/text/column.hpp>
#include <string>
#include <vector>

#include "support/catch.hpp"

namespace grams_test {

using characters = std::vector<std::string>;

/// Texts that are normal as they stand. Each draws on its own few letters, of one to four bytes, or on digits.
std::vector<characters> random_texts(std::size_t count) {
  const std::array<const char*, 12> letters{"0", "1", "7", "a", "b", "é", "ж", "я", "東", "京", "𠀀", "𠀁"};
  std::mt19937_64 random(count);
  std::vector<characters> texts(count);
  for (characters& text : texts) {
    const std::size_t first = random() % letters.size();
    const std::size_t choice = 1 + random() % (letters.size() - first);
    text.resize(random() % (random() % 4 == 0 ? 140 : 20));
    for (std::string& each : text) each = letters.at(first + random() % choice);
  }
  return texts;
}

std::string joined(const characters& text, std::size_t first, std::size_t count) {
  std::string result;
  for (std::size_t at = first; at < first + count; ++at) result += text[at];
  return result;
}

TEST_CASE("q-grams get the ids that they would if they were cut and looked up one by one") {
  const auto q = GENERATE(as<std::size_t>{}, 1, 2, 3, 4, 7, 8, 15, 16, 17, 32, 63, 64);
  const auto threads = GENERATE(as<std::size_t>{}, 1, 3);
  CAPTURE(q, threads);
  const std::vector<characters> texts = random_texts(q <= 4 ? 6000 : 1500);
  std::vector<std::string> column(texts.size());
  std::transform(texts.begin(), texts.end(), column.begin(),
                 [](const characters& text) { return joined(text, 0, text.size()); });
  ssjoin::text::dictionary ids;
  const auto found = ssjoin::text::tokenize({column}, {ssjoin::text::token_kind::qgram, q}, ids, {.threads = threads});

  ssjoin::text::dictionary plain_ids;
  REQUIRE(found.size() == texts.size());
  for (std::size_t row = 0; row < texts.size(); ++row) {
    const std::size_t length = std::min(q, texts[row].size());
    std::vector<std::int32_t> expected;
    for (std::size_t first = 0; length != 0 && first + length <= texts[row].size(); ++first)
      expected.push_back(plain_ids.id_of(joined(texts[row], first, length)));
    CAPTURE(column[row]);
    REQUIRE(std::vector<std::int32_t>(found[row].begin(), found[row].end()) == expected);
  }
  CHECK(ids.stored() == plain_ids.stored());
}

/// Counts the grams that come in blocks, and those that come alone.
struct gram_counter {
  std::size_t in_blocks = 0;
  std::size_t alone = 0;

  void operator()(std::string_view /*gram*/) { ++alone; }

  std::uint64_t add_grams(ssjoin::detail::gram_block grams) {
    for (; grams.lasts != 0; grams.lasts &= grams.lasts - 1, grams.firsts &= grams.firsts - 1) ++in_blocks;
    return grams.firsts;
  }
};

static_assert(ssjoin::detail::gram_callback<ssjoin::detail::id_emitter>);

TEST_CASE("q-grams are cut in blocks, unless one is too long for that") {
  const auto counts_of = [](std::size_t q) {
    gram_counter counts;
    ssjoin::text::unicode_tokenizer({ssjoin::text::token_kind::qgram, q})(joined(characters(100, "ж"), 0, 100), counts);
    return std::pair(counts.in_blocks, counts.alone);
  };
  CHECK(counts_of(3) == std::pair<std::size_t, std::size_t>(98, 0));
  CHECK(counts_of(40) == std::pair<std::size_t, std::size_t>(0, 61));
}

}  // namespace grams_test
