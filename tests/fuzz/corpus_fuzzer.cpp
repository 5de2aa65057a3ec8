// Lines of any text, joined by a dictionary and as stored runs whose hashes collide. The first two bytes choose how.
#include <ssjoin/column_join.hpp>
#include <string_view>

#include "fuzzing.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using ssjoin::text::token_kind;
  if (size < 2) return 0;
  const unsigned bits = data[0];
  const token_kind kind = (bits & 1) != 0 ? token_kind::qgram : token_kind::shingle;
  const ssjoin::text::token_rules tokens{.kind = kind,
                                         .length = (kind == token_kind::qgram ? 7U : 2U) + (bits >> 1 & 3),
                                         .pad = (bits & 8) != 0 && kind == token_kind::qgram,
                                         .keep_case = (bits & 16) != 0,
                                         .strip_accents = (bits & 32) != 0,
                                         .number_repeats = (bits & 64) != 0};
  const ssjoin::query asked{
      .similarity = ssjoin::jaccard{ssjoin::fraction{data[1] % 11U, 10}}, .tokens = tokens, .memory = 1U << 30};
  const auto pairs_with = [&](const ssjoin::detail::tuning& tuned) {
    ssjoin::column_feed feed(asked, 1, false, {.threads = 1});
    loader_of(feed).space.tuned = tuned;
    feed.add(0, 0, {.lines = fuzzing::as_text(data + 2, size - 2)});
    return ssjoin::column_join(std::move(feed)).pairs({.threads = 1});
  };
  const std::uint64_t hash_mask = (bits & 128) != 0 ? 0x700 : ~std::uint64_t{0};
  fuzzing::require(pairs_with({}) == pairs_with({.least_stored_bytes = 0, .hash_mask = hash_mask}), "both ways agree");
  return 0;
}
