#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <iterator>
#include <ssjoin/index.hpp>
#include <stdexcept>
#include <string>
#include <system_error>
#include <vector>

#include "support/catch.hpp"
#include "support/random_rows.hpp"

namespace index_file_test {

using number_index = ssjoin::index<std::uint32_t>;
using hits = std::vector<ssjoin::hit>;

std::string cause_of_refusal(const std::string& bytes) {
  try {
    std::ignore = number_index::from_bytes(bytes);
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "";
}

TEST_CASE("a saved index answers as it did, and its ids go on", "[vectors]") {
  const support::rows rows = support::random_rows({400, 0, 30, 200}, 1);
  const ssjoin::measure similarity =
      GENERATE(ssjoin::measure(ssjoin::cosine{0.5}), ssjoin::overlap{3}, ssjoin::tversky{0.5, 0.9, 0.2});
  const bool weighs = GENERATE(false, true);
  number_index index =
      weighs ? number_index(rows, ssjoin::weighted(similarity, ssjoin::idf)) : number_index(rows, similarity);
  index.insert({7U, 4'000'000'000U});
  for (std::uint64_t id = rows.size(); id > 3; id -= 3) index.erase(id);
  index.insert({4'000'000'001U});

  ssjoin::index_notes notes;
  number_index loaded = number_index::from_bytes(index.to_bytes({{"made by", "a test"}}), &notes);
  CHECK(notes == ssjoin::index_notes{{"made by", "a test"}});
  CHECK(loaded.size() == index.size());
  CHECK(loaded.insert({1U, 2U, 3U, 999'999U}) == index.insert({1U, 2U, 3U, 999'999U}));
  CHECK(index.query_each(rows).size() > rows.size() / 2);
  CHECK(loaded.query_each(rows) == index.query_each(rows));
}

TEST_CASE("every cut and every flipped bit of a saved index is refused with its cause") {
  const std::string whole = number_index(support::rows{{1, 2, 3}, {2, 300}}, ssjoin::jaccard{0.5}).to_bytes();
  REQUIRE(cause_of_refusal(whole).empty());
  for (std::size_t size = 0; size < whole.size(); ++size) {
    CHECK(cause_of_refusal(whole.substr(0, size)).starts_with("it is cut off"));
  }
  for (std::size_t bit = 0; bit < 8 * whole.size(); ++bit) {
    std::string damaged = whole;
    damaged[bit / 8] = static_cast<char>(damaged[bit / 8] ^ 1 << bit % 8);
    CHECK(cause_of_refusal(damaged).starts_with(bit < 64 ? "it is not a saved index" : "it is damaged"));
  }
  CHECK(cause_of_refusal(whole + '\n').starts_with("it is damaged"));
  CHECK(
      cause_of_refusal(ssjoin::index<std::string>(ssjoin::jaccard{0.5}).to_bytes()).starts_with("its tokens are text"));
}

TEST_CASE("an index that has given out its last id refuses an insert, and can still be saved") {
  using envelope = ssjoin::detail::index_envelope<>;
  constexpr std::uint64_t last_id = (std::uint64_t{1} << 63) - 2;
  const std::string empty = number_index(ssjoin::jaccard{0.5}).to_bytes();
  // The body ends with the next id and the number of sets, here a byte each.
  ssjoin::detail::byte_writer body{std::string(envelope::body_of(empty))};
  body.bytes.resize(body.bytes.size() - 2);
  body.number(last_id);
  body.number(0);

  number_index index = number_index::from_bytes(envelope::around(body.bytes));
  CHECK(index.insert({1U}) == last_id);
  CHECK_THROWS_AS(index.insert({1U}), std::length_error);
  CHECK(number_index::from_bytes(index.to_bytes()).query({1U}) == hits{{last_id, 1}});
}

TEST_CASE("saving replaces the file, and leaves nothing beside it") {
  namespace fs = std::filesystem;
  const fs::path folder = fs::temp_directory_path() / ("ssjoin-saved-" + std::to_string(getpid()));
  fs::create_directory(folder);
  number_index index(ssjoin::jaccard{0.5});
  index.save(folder / "index");
  fs::create_hard_link(folder / "index", folder / "old");
  index.insert({1U});
  index.save(folder / "index");
  CHECK(number_index::load(folder / "old").size() == 0);
  CHECK(number_index::load(folder / "index").size() == 1);
  CHECK_THROWS_AS(index.save(folder / "none" / "index"), std::system_error);
  CHECK_THROWS_AS(number_index::load(folder / "none"), std::system_error);
  CHECK(std::distance(fs::directory_iterator(folder), {}) == 2);
  fs::remove_all(folder);
}

TEST_CASE("the first format still opens") {
  auto index = ssjoin::index<std::int64_t>::load(SSJOIN_TEST_DATA "/index-format-1/numbers.ssjoin");
  CHECK(index.query({-5, std::int64_t{1} << 40}) == hits{{0, 1}, {1, 0.5}});
  CHECK(index.insert({1}) == 3);
}

}  // namespace index_file_test
