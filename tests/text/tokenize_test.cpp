#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <map>
#include <random>
#include <ssjoin/detail/tokenize/number_lines.hpp>
#include <ssjoin/text/text.hpp>
#include <stop_token>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

#include "support/catch.hpp"
#include "support/text_reference.hpp"

namespace tokenize_test {

namespace text = ssjoin::text;
using text_reference::strings;
using text_reference::table;

template <text::tokenizer Tokenizer>
strings tokens_of(Tokenizer cut, std::string_view record) {
  strings tokens;
  cut(record, [&](std::string_view token) { tokens.emplace_back(token); });
  return tokens;
}

std::string random_text(std::mt19937& random, const strings& pieces, std::size_t count) {
  std::string result;
  while (count-- > 0) result += pieces[random() % pieces.size()];
  return result;
}

/// Decimals of every length up to `most_digits`, between every kind of white space.
std::string random_numbers(std::mt19937& random, std::size_t count, std::size_t most_digits) {
  const strings gaps{" ", " ", " ", "  ", "\t", "\n", "\r\n", "\r", "\v", "\f"};
  std::string result = random_text(random, gaps, random() % 2);
  while (count-- > 0) {
    result += std::to_string(random()).substr(0, 1 + random() % most_digits);
    if (count != 0 || random() % 2 == 0) result += random_text(random, gaps, 1 + random() % 2);
  }
  return result;
}

table parsed(std::string_view source, std::size_t threads = 1) {
  text::dictionary ids;
  return text_reference::spelled(text::parse_sets(source, ids, {.threads = threads}), ids);
}

bool is_read_quickly(std::string_view source) {
  ssjoin::thread_team team(1);
  return ssjoin::detail::parse_number_lines(source, team).has_value();
}

TEST_CASE("white space and words cut where they should") {
  CHECK(tokens_of(text::whitespace{}, " a,b\tc \r\n") == strings{"a,b", "c"});
  CHECK(tokens_of(text::whitespace{}, " \t").empty());
  CHECK(tokens_of(text::words{}, "Zoë's «café»—№5, [a@z] 東京、大阪") ==
        strings{"Zoë", "s", "café", "№5", "a", "z", "東京", "大阪"});
  CHECK(tokens_of(text::words{}, "?!").empty());
}

TEST_CASE("q-grams never split a character, and short text is one token") {
  CHECK(tokens_of(text::qgrams(2), "é№😀a") == strings{"é№", "№😀", "😀a"});
  CHECK(tokens_of(text::qgrams(3), "Z") == strings{"Z"});
  CHECK(tokens_of(text::qgrams(3), "").empty());
  CHECK(tokens_of(text::qgrams(3, text::padding::both_ends), "é") == strings{"\2\2é", "\2é\3", "é\3\3"});
  CHECK(tokens_of(text::qgrams(3, text::padding::both_ends), "").empty());
  CHECK(tokens_of(text::qgrams(1), "\xE2\x84z\xF0") == strings{"\xE2", "\x84", "z", "\xF0"});
  CHECK(support::has(support::error_of<std::invalid_argument>([] { return text::qgrams(0); }), "at least 1"));
}

TEST_CASE("q-grams are the windows of the characters") {
  const strings alphabet{"a", " ", "é", "№", "😀"};
  std::mt19937 random(1);
  for (int round = 0; round < 500; ++round) {
    const std::size_t q = 1 + random() % 5;
    strings characters(1 + random() % 9);
    std::string record;
    for (std::string& each : characters) record += each = random_text(random, alphabet, 1);
    strings expected(std::max(characters.size(), q) - q + 1);
    for (std::size_t first = 0; first < expected.size(); ++first) {
      for (std::size_t at = first; at < std::min(first + q, characters.size()); ++at) expected[first] += characters[at];
    }
    REQUIRE(tokens_of(text::qgrams(q), record) == expected);
  }
}

TEST_CASE("shingles are runs of words") {
  CHECK(tokens_of(text::shingles(2), "to be,  or not") == strings{"to be", "be or", "or not"});
  CHECK(tokens_of(text::shingles(3, text::whitespace{}), "a,  b") == strings{"a, b"});
  CHECK(tokens_of(text::shingles(2), "...").empty());
  CHECK(support::has(support::error_of<std::invalid_argument>([] { return text::shingles(0); }), "at least 1"));
}

TEST_CASE("numbered repeats cannot be mistaken for other tokens") {
  CHECK(tokens_of(text::numbered(text::whitespace{}), "y x x#2 x") == strings{"x#1", "x#2", "x#2#1", "y#1"});
}

TEST_CASE("the dictionary gives equal ids to equal bytes alone") {
  text::dictionary ids;
  CHECK(ids.id_of("17") == 17);
  CHECK(ids.id_of("milk") == -1);
  CHECK(ids.id_of("017") == -2);
  CHECK_THROWS_AS(ids.token(-3), std::out_of_range);

  for (int number = 0; number < 10'000; ++number) ids.id_of("t" + std::to_string(number % 5000 * 4099));
  CHECK(ids.stored() == 5002);

  std::mt19937 random(2);
  std::map<std::int32_t, std::string> seen;
  for (int round = 0; round < 5000; ++round) {
    const std::string token = random_text(random, {"0", "1", "9", "999", "-", std::string(1, '\0')}, random() % 7);
    const std::int32_t id = ids.id_of(token);
    REQUIRE((seen.try_emplace(id, token).first->second == token && ids.token(id) == token));
  }
}

TEST_CASE("each byte of a token counts, whether or not it fits in a slot") {
  strings tokens;
  for (std::size_t size = 0; size <= 16; ++size) {
    tokens.emplace_back(size, '\0');
    for (std::size_t at = 0; at < size; ++at) {
      for (int byte = 0x80; byte <= 0xFF; ++byte) tokens.emplace_back(size, '\0')[at] = static_cast<char>(byte);
    }
  }
  text::dictionary ids;
  for (int round = 0; round < 2; ++round) {
    for (std::int32_t id = -1; const std::string& token : tokens) {
      REQUIRE((ids.id_of(token) == id && ids.token(id) == token));
      --id;
    }
  }
}

TEST_CASE("tokens with the same hash stay apart") {
  ssjoin::detail::token_table tokens;
  const auto print = ssjoin::detail::token_print::of("a rather long token");
  CHECK(tokens.id_of(print, "a rather long token") == -1);
  CHECK(tokens.id_of(print, "its unlucky twin") == -2);
  CHECK(tokens.id_of(print, "a rather long token") == -1);
}

TEST_CASE("digits and white space take the quick way, and no other byte does", "[vectors]") {
  for (int code = 0; code < 256; ++code) {
    const auto byte = static_cast<char>(code);
    const std::string source = std::string(static_cast<std::size_t>(code % 70), ' ') + '1' + byte + '2';
    const bool quick = std::string_view("0123456789 \t\n\v\f\r").find(byte) != std::string_view::npos;
    REQUIRE(is_read_quickly(source) == quick);
    REQUIRE(parsed(source) == text_reference::sets_in(source));
  }
}

TEST_CASE("a set file has a row for each line") {
  CHECK(parsed("").empty());
  CHECK(parsed("\xEF\xBB\xBF"
               "1 2\r\n\r\n3\r4 4") == table{{"1", "2"}, {}, {"3"}, {"4", "4"}});
  CHECK(parsed("1 01\n\n a\n") == table{{"1", "01"}, {}, {"a"}});
}

TEST_CASE("an odd token is noticed at every place in a block", "[vectors]") {
  for (const char* odd : {"00", "07", "0", "99999999", "123456789", "4294967297", "-1", "1.5", "1:", "/", "é"}) {
    for (std::size_t before = 0; before < 140; ++before) {
      const std::string source = std::string(before, ' ') + odd + (before % 3 == 0 ? "" : "\r\n5");
      REQUIRE(parsed(source) == text_reference::sets_in(source));
    }
  }
}

TEST_CASE("set files are read as a plain loop reads them", "[vectors]") {
  std::mt19937 random(3);
  for (const std::string& source : {random_numbers(random, 3000, 8), random_text(random, {"0 ", "7\n"}, 3000)}) {
    REQUIRE(is_read_quickly(source));
    REQUIRE((parsed(source) == text_reference::sets_in(source)));
  }
  for (int round = 0; round < 600; ++round) {
    const std::string source =
        round % 3 == 0
            ? random_text(random,
                          {"0", "12", "!~rye~!", "\1", "à", "\u00A0", "\u2009", "\u200B", "\u3000", " ", "\n", "\r"},
                          random() % 200)
            : random_numbers(random, random() % 60, round % 3 == 1 ? 8 : 10);
    if (round % 3 == 1) REQUIRE(is_read_quickly(source));
    REQUIRE(parsed(source) == text_reference::sets_in(source));
  }
}

TEST_CASE("the ids of a text do not depend on the threads that read it", "[threads]") {
  std::mt19937 random(4);
  const std::string numbers = random_numbers(random, 60'000, 8);
  for (const std::string& source : {numbers, random_numbers(random, 20'000, 10) + " x"}) {
    REQUIRE(is_read_quickly(source) == (source == numbers));
    const ssjoin::thread_team two(2);
    REQUIRE(ssjoin::detail::text_parts(source.size(), two) > 1);
    std::vector<std::string_view> lines;
    text::for_each_line(source, [&](std::string_view line) { lines.push_back(line); });
    text::dictionary first_ids;
    const text::sets first = text::parse_sets(source, first_ids, {.threads = 1});
    REQUIRE((text_reference::spelled(first, first_ids) == text_reference::sets_in(source)));
    for (const std::size_t threads : {2U, 7U}) {
      text::dictionary ids;
      CHECK(std::ranges::equal(first, text::parse_sets(source, ids, {.threads = threads}), std::ranges::equal));
      ids = {};
      CHECK(std::ranges::equal(first, text::tokenize(lines, text::whitespace{}, ids, {.threads = threads}),
                               std::ranges::equal));
    }
  }
}

TEST_CASE("two inputs share a dictionary, and reading can be stopped") {
  text::dictionary ids;
  const text::sets left = text::tokenize(strings{"rye bread"}, text::words{}, ids);
  const text::sets right = text::parse_sets("milk rye", ids);
  CHECK(left[0][0] == right[0][1]);
  CHECK(text::tokenize(strings{}, text::words{}, ids).size() == 0);

  std::stop_source stop;
  stop.request_stop();
  CHECK_THROWS_AS(text::parse_sets("1 2", ids, {.stop = stop.get_token()}), ssjoin::stopped);
}

TEST_CASE("a set file is read from disk") {
  std::mt19937 random(5);
  const std::string source = random_numbers(random, 50'000, 8);
  const std::string path = std::filesystem::temp_directory_path() / ("sets-" + std::to_string(std::random_device{}()));
  std::ofstream(path, std::ios::binary) << source;
  text::dictionary ids;
  CHECK((text_reference::spelled(text::read_sets(path, ids), ids) == text_reference::sets_in(source)));
  std::filesystem::remove(path);
  CHECK(support::has(support::error_of<std::system_error>([&] { return text::read_sets(path, ids); }), path));
}

}  // namespace tokenize_test
