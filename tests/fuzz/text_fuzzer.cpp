// The library's set-file reader and tokenizers, on any bytes.
#include <ssjoin/text/text.hpp>
#include <string>

#include "fuzzing.hpp"
#include "support/text_reference.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  namespace text = ssjoin::text;
  using fuzzing::require;
  const std::string_view source = fuzzing::as_text(data, size);

  text::dictionary ids;
  const text::sets sets = text::parse_sets(source, ids, {.threads = 1});
  require(text_reference::spelled(sets, ids) == text_reference::sets_in(std::string(source)),
          "sets equal a plain loop's");

  std::string joined;
  std::size_t characters = 0;
  text::qgrams(1)(source, [&](std::string_view character) {
    joined += character;
    ++characters;
  });
  require(joined == source, "the 1-grams make up the text");

  std::size_t grams = 0;
  text::numbered(text::qgrams(3, text::padding::both_ends))(source, [&](std::string_view) { ++grams; });
  require(grams == (size == 0 ? 0 : characters + 2), "padding adds q - 1 grams");

  text::shingles(2)(source, [](std::string_view shingle) {
    require(!shingle.empty() && shingle.find(' ') == shingle.rfind(' '), "a shingle has one or two words");
  });
  return 0;
}
