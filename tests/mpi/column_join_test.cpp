// Columns of text across ranks give what one process gives, whose own tests have the double loop.
#include <ssjoin/column_join.hpp>
#include <ssjoin/mpi_column_join.hpp>
#include <string>
#include <vector>
#include "support/random_rows.hpp"
#include "support/reference.hpp"

#include "support/checks.hpp"
#include "support/documents.hpp"
#include "world.hpp"

namespace mpi_tests {

using ssjoin::detail::corpus_scale;
using ssjoin::text::token_kind;
using support::texts;

const ssjoin::text::token_rules shingles{.kind = token_kind::shingle, .length = 3};
const ssjoin::text::token_rules trigrams{.kind = token_kind::qgram};
/// Hashes collide, the text goes to a file, and a load holds a few dozen records.
const corpus_scale cramped{.least_stored_bytes = 0, .hash_mask = 0x1F00, .spool_bytes = 2048, .working_bytes = 30'000};

struct inputs {
  std::vector<texts> sides;
  std::vector<texts> keys{};
  layout how = layout::even;

  [[nodiscard]] std::vector<ssjoin::text::column> columns() const {
    std::vector<ssjoin::text::column> all(sides.size());
    for (std::size_t side = 0; side < sides.size(); ++side) {
      all[side].texts = sides[side];
      if (!keys.empty()) all[side].keys = keys[side];
    }
    return all;
  }

  [[nodiscard]] inputs own() const {
    inputs part = *this;
    for (std::vector<texts>* kind : {&part.sides, &part.keys}) {
      for (texts& side : *kind) side = own_part(side, how);
    }
    return part;
  }
};

inputs documents_in(std::size_t sides, layout how = layout::even) {
  const texts all = support::documents(130, 3);
  if (sides == 1) return {{all}, {}, how};
  return {{{all.begin(), all.begin() + 50}, {all.begin() + 50, all.end()}}, {}, how};
}

ssjoin::mpi::column_join spread(const ssjoin::query& asked, const inputs& all, const corpus_scale& scale = {},
                                std::size_t wave_bytes = 1 << 20) {
  const inputs own = all.own();
  ssjoin::mpi::column_feed feed(world().all, asked, all.sides.size(), !all.keys.empty(), {}, scale,
                                {.wave_bytes = wave_bytes});
  for (std::size_t side = 0; const ssjoin::text::column& each : own.columns()) feed.add(side++, 0, each);
  return ssjoin::mpi::column_join(std::move(feed));
}

void check_every_answer(const ssjoin::query& asked, const inputs& all, const corpus_scale& scale = {},
                        std::size_t wave_bytes = 1 << 20) {
  CAPTURE(asked.similarity, asked.top, asked.tokens.kind, all.sides.size(), all.how, wave_bytes);
  ssjoin::column_join alone(asked, all.columns(), {.threads = 1});
  ssjoin::mpi::column_join together = spread(asked, all, scale, wave_bytes);
  const support::matches expected = alone.pairs();
  CHECK(!expected.empty());
  CHECK((gathered(together.pairs({.threads = 2})) == expected));
  CHECK(together.count() == expected.size());
  CHECK(together.matched() == own_part(alone.matched(), all.how));
  if (all.sides.size() == 1) CHECK(together.clusters() == own_part(alone.clusters(), all.how));
}

TEST_CASE("every measure on documents") {
  for (const std::size_t sides : {1U, 2U}) {
    for (const ssjoin::measure& similarity : support::all_measures(0.7, 4))
      check_every_answer({similarity, shingles}, documents_in(sides));
    for (const double threshold : {0.0, 0.3, 1.0}) {
      check_every_answer({ssjoin::jaccard{threshold}, shingles}, documents_in(sides, layout::first_empty_and_skewed));
    }
  }
}

TEST_CASE("documents in short waves and little memory") {
  for (const std::size_t sides : {1U, 2U}) {
    check_every_answer({ssjoin::jaccard{0.7}, shingles}, documents_in(sides), cramped, 2000);
    check_every_answer({ssjoin::containment{0.8}, shingles}, documents_in(sides, layout::all_on_last), cramped, 2000);
  }
}

TEST_CASE("tokens that repeat go by a dictionary") {
  for (const std::size_t sides : {1U, 2U}) {
    for (const ssjoin::measure& similarity :
         {ssjoin::measure(ssjoin::jaccard{0.8}), ssjoin::measure(ssjoin::jaccard{0}),
          ssjoin::measure(ssjoin::containment{0.9})}) {
      check_every_answer({similarity, trigrams}, documents_in(sides));
    }
  }
}

TEST_CASE("best matches and keys") {
  for (const std::size_t sides : {1U, 2U}) {
    inputs all = documents_in(sides);
    check_every_answer({ssjoin::jaccard{0}, trigrams, {}, 2}, all);
    check_every_answer({ssjoin::cosine{0.3}, shingles, {}, 1, true}, all, cramped);
    check_every_answer({ssjoin::containment{0.5}, trigrams, {}, 3}, all);
    for (const texts& side : all.sides) {
      texts& keys = all.keys.emplace_back();
      for (std::size_t row = 0; row < side.size(); ++row)
        keys.push_back(row % 7 == 0 ? "" : std::to_string(row % 5 == 0 ? row : row % 2));
    }
    check_every_answer({ssjoin::jaccard{0.5}, trigrams}, all);
    check_every_answer({ssjoin::jaccard{0}, shingles, {}, 2}, all);
  }
}

TEST_CASE("weights on text") {
  const std::vector<std::pair<std::string, double>> own{
      {"a b ab", 0}, {"RYE", 2.5}, {"rye", 2.5}, {"b a a", 7}, {"ery", 0}};
  ssjoin::text::token_rules repeats = trigrams;
  repeats.number_repeats = true;
  for (const std::size_t sides : {1U, 2U}) {
    for (const ssjoin::text::token_rules& tokens : {shingles, trigrams, repeats}) {
      check_every_answer({ssjoin::cosine{0.6}, tokens, ssjoin::idf}, documents_in(sides));
      check_every_answer({ssjoin::jaccard{0.6}, tokens, own}, documents_in(sides));
    }
    check_every_answer({ssjoin::overlap{40}, repeats, ssjoin::idf, 2},
                       documents_in(sides, layout::first_empty_and_skewed), {.spool_bytes = 0}, 3000);
  }
}

TEST_CASE("documents that cannot match do not travel") {
  texts unlike(100);
  for (std::size_t word = 0; word < 20'000; ++word)
    unlike[word % unlike.size()] += std::to_string(word) + std::string(40, 'x') + ' ';
  const auto bytes_with = [&](std::size_t pairs) {
    texts all = unlike;
    std::copy_n(unlike.begin(), pairs, all.rbegin());
    ssjoin::mpi::column_join join = spread({ssjoin::jaccard{0.8}, shingles}, {{all}, {}, layout::all_on_last});
    CHECK(join.count() == pairs);
    return summed(join.bytes_sent());
  };
  const std::uint64_t if_all_match = bytes_with(50);
  CHECK(5 * bytes_with(0) <= if_all_match);
  CHECK(4 * bytes_with(30) <= 3 * if_all_match);
}

TEST_CASE("a join of documents ends or fails on all ranks, and can then be asked again") {
  ssjoin::mpi::column_join join(world().all, {ssjoin::jaccard{0.5}, shingles},
                                inputs{{texts(40, "a b c d")}}.columns());
  const auto enough = [](std::span<const ssjoin::match>) { return false; };
  CHECK_FALSE(join.run(ssjoin::output::for_each{enough}).finished);
  const auto fail = [](double done) {
    if (world().last() && done > 0.3) throw std::domain_error("no luck");
  };
  CHECK(support::has(support::error_of<std::exception>([&] { return join.clusters({.progress = fail}); }), "no luck"));
  CHECK(join.clusters() == std::vector<std::uint64_t>(40, 0));
  CHECK(join.first_record(0) == 40 * static_cast<std::uint64_t>(world().rank));

  const auto refusal = [](const ssjoin::query& asked) {
    return support::error_of<std::invalid_argument>([&] { return spread(asked, documents_in(2)); });
  };
  CHECK(support::has(refusal({.similarity = ssjoin::jaccard{0.5}, .one_to_one = true}), "one_to_one"));
  if (world().size > 1)
    CHECK(support::has(refusal({ssjoin::jaccard{0.5}, world().last() ? shingles : trigrams}), "the same join"));
}

}  // namespace mpi_tests
