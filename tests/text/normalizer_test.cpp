#include <cctype>
#include <random>
#include <ssjoin/text/normalizer.hpp>
#include <sstream>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/utf8.hpp"

namespace normalizer_test {

using ssjoin::text::normalizer;
using support::as_utf8;

std::string one_byte_at_a_time(std::string text, normalizer::rules rules) {
  for (char& byte : text) {
    if (rules.words_only ? std::isalnum(byte) == 0 : byte <= ' ') byte = ' ';
    if (!rules.keep_case) byte = static_cast<char>(std::tolower(byte));
  }
  std::istringstream words(text);
  std::string result;
  for (std::string word; words >> word;) result.append(result.empty() ? "" : " ").append(word);
  return result;
}

TEST_CASE("ASCII of every length is normalised as it would be one byte at a time") {
  const normalizer::rules rules{.keep_case = GENERATE(false, true), .words_only = GENERATE(false, true)};
  normalizer normalize(rules);
  std::mt19937_64 random(1);
  for (std::size_t size = 0; size < 5000; size += size / 50 + 1) {
    const std::uint64_t letters = random() % 65;
    std::string text(size, ' ');
    for (char& byte : text) byte = static_cast<char>(random() % 64 < letters ? 'A' + random() % 26 : random() % 128);
    REQUIRE(normalize(text) == one_byte_at_a_time(text, rules));
  }
}

TEST_CASE("a mark combines with the last letter of a long run of ASCII") {
  normalizer normalize({.words_only = true});
  for (std::size_t size = 0; size < 140; ++size) {
    const std::string run(size, 'x');
    const auto with = [&](const char* first, const char* second) {
      return std::string(run).append(first).append(run).append(second);
    };
    REQUIRE(normalize(with("E\u0301", "e\u00AD\u0301")) == with("\u00E9", "\u00E9"));
  }
}

TEST_CASE("in scripts without spaces each letter, with its marks, is a word") {
  normalizer normalize({.words_only = true});
  CHECK(normalize("東京都、大阪") == "東 京 都 大 阪");
  CHECK(normalize("iPhone15を買った") == "iphone15 を 買 っ た");
  CHECK(normalize("買anextraordinarilylongword買é") == "買 anextraordinarilylongword 買 é");
  CHECK(normalize("か\u3099ｶﾞ") == "が ガ");
  CHECK(normalize("น้ำดี๒๕") == "น้ํ า ดี ๒๕");
  CHECK(normalize("ខ្មែរ မြန်") == "ខ្ មែ រ မြ န်");
  CHECK(normalize("한국어 किताब") == "한국어 किताब");
  CHECK(normalizer({})("東京都") == "東京都");
}

TEST_CASE("text that reads the same gets the same bytes") {
  normalizer normalize({});
  CHECK(normalize("ＡＢＣ\u3000ﬁ x² №５") == "abc fi x2 no5");
  CHECK(normalize("O’Brien´s „Pub“ – 5″ − ŉ") == "o'brien's \"pub\" - 5\" - 'n");
  CHECK(normalize("İSTANBUL I\u0307 İ\u0323") == "istanbul i ị");
  CHECK(normalizer({.keep_case = true})("İ Ａ") == "İ A");
  CHECK(normalize("Ærø ٣") == "ærø ٣");
}

TEST_CASE("without accents, ligatures, digits and variants of letters are folded too") {
  normalizer normalize({.strip_accents = true});
  CHECK(normalize("Ærø Œuvre Þórð ǽ") == "aero oeuvre thord ae");
  CHECK(normalize("٠٣٩ ۴ ५ ๙ ᪐") == "039 4 5 9 0");
  CHECK(normalize("علـــی کریم أحمد مدرسة") == normalize("علي كريم احمد مدرسه"));
  CHECK(normalizer({.keep_case = true, .strip_accents = true})("Æß") == "AEss");
}

TEST_CASE("the table of known characters changes nothing") {
  const std::vector<std::string> pieces{
      "a", "I", "\u0301", "\u0323", "\u0307", "\u0345", "\u00AD", "ᄒ", "ᅡ", "ᆫ", "하",     "ে", "া",     "ｶ",
      "ﾞ", "ß", "ـ",      "ا",      "\u0654", "ำ",      "่",       "Ω",  "𝐀", "é", "\u0F73", "=", "\u0338"};
  const normalizer::rules rules{.keep_case = GENERATE(false, true), .strip_accents = GENERATE(false, true)};
  normalizer normalize(rules);
  ssjoin::detail::unicode_form all_at_once(rules.keep_case, rules.strip_accents);
  std::mt19937_64 random(2);
  for (int round = 0; round < 20'000; ++round) {
    std::string text;
    for (std::size_t size = random() % 6; size != 0; --size) text += pieces[random() % pieces.size()];
    std::string expected;
    for (const auto each : all_at_once.of(text)) expected += as_utf8(each);
    REQUIRE(normalize(text) == expected);
  }
}

}  // namespace normalizer_test
