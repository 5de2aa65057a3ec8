// Every answer of a `column_join` against the double loop, on one process or on many.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <map>
#include <random>
#include <ssjoin/column_join.hpp>
#include <ssjoin/filter/all_pairs.hpp>
#include <ssjoin/filter/group_join.hpp>
#include <ssjoin/filter/ppjoin.hpp>

#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/documents.hpp"
#include "support/random_rows.hpp"
#include "support/search_reference.hpp"

namespace support {

using ssjoin::detail::tuning;

inline const tuning by_dictionary{.least_stored_bytes = SIZE_MAX};
inline const tuning colliding{.least_stored_bytes = 0, .hash_mask = 0x1F00};
/// Most goes to files, a part holds a few dozen records, and a result a few dozen pairs.
inline const tuning spilling{
    .least_stored_bytes = 0, .exchange_bytes = 4096, .part_bytes = 14'000, .result_bytes = 4000};
inline const tuning cramped{
    .least_stored_bytes = 0, .hash_mask = 0x300, .exchange_bytes = 0, .part_bytes = 14'000, .result_bytes = 9000};
/// The sets are in memory, but not their pairs.
inline const tuning few_results{.least_stored_bytes = SIZE_MAX, .exchange_bytes = 0, .result_bytes = 2000};

enum class weighing : std::uint8_t { none, idf, own };

/// Where and how a query runs, none of which may change its answer.
struct way {
  tuning tuned{};
  std::shared_ptr<ssjoin::communicator> ranks = std::make_shared<ssjoin::communicator>();
  /// The first rank has no records, and the second most.
  bool skewed = false;
  ssjoin::options settings{};

  [[nodiscard]] std::size_t start(std::size_t rank, std::size_t count) const {
    if (rank == ranks->size()) return count;
    return !skewed ? count * rank / ranks->size() : rank < 2 ? 0 : count - (count >> (rank + 1));
  }

  /// In batches of seven, which come last first. Most can be read again.
  [[nodiscard]] ssjoin::column_join join(const ssjoin::query& asked, const std::vector<const texts*>& sides,
                                         const texts* keys = nullptr) const {
    ssjoin::column_feed feed(ranks, asked, sides.size(), keys != nullptr, settings);
    if (settings.shard.count == 1 || tuned.part_bytes) loader_of(feed).space.tuned = tuned;
    loader_of(feed).space.tuned.least_stored_bytes = tuned.least_stored_bytes;
    for (std::size_t side = 0; side < sides.size(); ++side) {
      const std::size_t first = start(ranks->rank(), sides[side]->size());
      const std::size_t own = start(ranks->rank() + 1, sides[side]->size()) - first;
      for (std::size_t batch = own / 7 + 1; batch-- != 0;) {
        const std::size_t size = std::min<std::size_t>(7, own - 7 * batch);
        ssjoin::text::column records{std::span(*sides[side]).subspan(first + 7 * batch, size)};
        if (keys != nullptr) records.keys = std::span(*keys).subspan(first + 7 * batch, size);
        if (batch % 3 != 0) {
          records.read_again = [all = sides[side], keys, start = first + 7 * batch](auto places, const auto& take) {
            for (const std::size_t at : places) take((*all)[start + at], keys != nullptr ? (*keys)[start + at] : "");
          };
        }
        feed.add(side, batch, records);
      }
    }
    return ssjoin::column_join(std::move(feed));
  }

  [[nodiscard]] std::vector<bool> gather(const std::vector<bool>& own) const {
    const std::vector<std::uint8_t> all = ranks->gather(std::vector<std::uint8_t>(own.begin(), own.end()));
    return {all.begin(), all.end()};
  }
};

/// By the tokenizer and a `std::map`.
inline rows rows_of_texts(const texts& all, const ssjoin::text::token_rules& rules,
                          std::map<std::string, std::uint32_t>& ids) {
  rows result;
  for (const std::string& text : all) {
    const auto add = [&, &own = result.emplace_back()](std::string_view token) {
      own.push_back(ids.try_emplace(std::string(token), ids.size()).first->second);
    };
    ssjoin::text::unicode_tokenizer cut(rules);
    rules.number_repeats ? ssjoin::text::numbered(cut)(text, add) : cut(text, add);
  }
  return result;
}

/// All that follows from the pairs that a query keeps.
inline void check_pairs_and_records(const ssjoin::query& asked, const way& how, const std::vector<const texts*>& sides,
                                    const texts* keys, const matches& pairs) {
  CAPTURE(sides.size(), asked.top, asked.ties, asked.one_to_one, asked.how);
  ssjoin::column_join join = how.join(asked, sides, keys);
  std::vector<bool> matched(sides[0]->size());
  for (const ssjoin::match& pair : pairs)
    matched[pair.left] = matched[join.unordered() ? pair.right : pair.left] = true;
  std::vector<bool> alone(matched.size());
  matches listed = pairs;
  for (std::size_t record = 0; record < alone.size(); ++record) {
    alone[record] = asked.how != ssjoin::join_kind::inner && matched[record] == (asked.how == ssjoin::join_kind::semi);
    if (alone[record] && asked.how == ssjoin::join_kind::left) listed.push_back({record, ssjoin::match::none, 0});
  }
  std::ranges::stable_sort(listed, {}, &ssjoin::match::left);

  CHECK(how.gather(join.without_partner(how.settings)) == alone);
  if (asked.how == ssjoin::join_kind::semi || asked.how == ssjoin::join_kind::anti) {
    CHECK(join.count(how.settings) == static_cast<std::uint64_t>(std::count(alone.begin(), alone.end(), true)));
    return;
  }
  CHECK(join.count(how.settings) == listed.size());
  CHECK(difference(how.ranks->gather(join.read_pairs(how.settings).rest()), listed).empty());
  if (asked.how == ssjoin::join_kind::left) return;
  CHECK(difference(how.ranks->gather(join.pairs(how.settings)), pairs).empty());
  CHECK((join.histogram(how.settings) == ssjoin::histogram_of(pairs, asked.similarity)));
}

struct answer_case {
  ssjoin::query asked;
  weighing weights = weighing::none;
  bool keyed = false;
  std::size_t left_records = 80;
  std::uint64_t seed = 1;
};

/// Each kind of pairs takes one `join_kind` beside `inner`, as the seed picks. Returns the number of pairs.
inline std::size_t check_every_answer(answer_case tried, const way& how) {
  ssjoin::query& asked = tried.asked;
  CAPTURE(asked.similarity, asked.tokens.kind, asked.tokens.length, tried.weights, tried.keyed, tried.seed, how.skewed);
  const texts all = documents(tried.left_records + 50, tried.seed);
  const texts left(all.begin(), all.end() - 50);
  const texts right(all.end() - 50, all.end());
  std::map<std::string, std::uint32_t> ids;
  const rows left_rows = rows_of_texts(left, asked.tokens, ids);
  const rows right_rows = rows_of_texts(right, asked.tokens, ids);
  scale of_one;
  scale of_two;
  if (tried.weights == weighing::idf) {
    asked.weights = ssjoin::idf;
    of_one = idf_of(left_rows);
    of_two = idf_of(left_rows, right_rows);
  } else if (tried.weights == weighing::own) {
    of_one = of_two = random_weights(static_cast<std::uint32_t>(ids.size()), 5);
    std::map<std::string, double> table;
    for (const auto& [token, id] : ids) table[token] = static_cast<double>(of_one.total(std::array{id})) / 10;
    asked.weights = table;
  }

  texts key_texts;
  search_reference::keys keys;
  for (std::size_t at = 0; at < all.size(); ++at) {
    const std::string& key =
        key_texts.emplace_back(tried.keyed ? std::array{"a", "b", "a", "a", ""}[at * at % 7 % 5] : "a");
    keys.push_back(key.empty() ? std::nullopt : std::optional<int>(key.front()));
  }
  const texts* const given_keys = tried.keyed ? &key_texts : nullptr;
  const graded directed =
      search_reference::within_keys(graded_self_join(left_rows, asked.similarity, of_one), keys, keys);
  const graded across =
      search_reference::within_keys(graded_join(left_rows, right_rows, asked.similarity, of_two), keys, keys);
  const matches within = once_each(directed, asked.similarity);

  ssjoin::column_join self = how.join(asked, {&left}, given_keys);
  const std::vector<std::uint64_t> labels = tried.seed % 2 == 0
                                                ? self.clusters(how.settings)
                                                : self.read_clusters(ssjoin::linkage::single, how.settings).to_vector();
  CHECK(how.ranks->gather(labels) == search_reference::labels_of(within, left.size()));
  CHECK(how.ranks->gather(self.clusters(ssjoin::linkage::leader, how.settings)) ==
        leaders_of(within, left.size(), false));
  CHECK(how.ranks->gather(self.clusters(ssjoin::linkage::butina, how.settings)) ==
        leaders_of(within, left.size(), true));

  std::uint64_t turn = tried.seed;
  const auto check = [&](const std::vector<const texts*>& sides, const matches& pairs) {
    for (const auto kind : {ssjoin::join_kind::inner, static_cast<ssjoin::join_kind>(1 + turn++ % 3)}) {
      asked.how = kind;
      check_pairs_and_records(asked, how, sides, given_keys, pairs);
    }
  };
  check({&left}, within);
  check({&left, &right}, pairs_of(across));
  asked.top = 1 + tried.seed % 3;
  asked.ties = tried.seed % 2 == 0;
  check({&left}, top_of(directed, asked.top, asked.ties));
  asked.ties = !asked.ties;
  check({&left, &right}, top_of(across, asked.top, asked.ties));
  asked.top = 0;
  asked.ties = false;
  asked.one_to_one = true;
  check({&left, &right}, one_to_one_of(across));
  return within.size() + across.size();
}

/// A query and a way drawn from the seed.
inline std::size_t check_random_query(std::uint64_t seed, way how = {}) {
  using enum ssjoin::text::token_kind;
  std::mt19937_64 random(seed);
  const auto one_of = [&](const auto& all) { return all[random() % all.size()]; };
  const auto [threshold, overlap] =
      one_of(std::vector<std::pair<double, std::uint32_t>>{{0, 0}, {0.05, 1}, {0.3, 2}, {0.6, 5}, {0.8, 9}, {1, 20}});
  answer_case tried{{one_of(all_measures(threshold, overlap))},
                    one_of(std::array{weighing::none, weighing::none, weighing::idf, weighing::own}),
                    random() % 3 == 0,
                    one_of(std::array<std::size_t, 3>{1, 30, 70}),
                    seed};
  tried.asked.tokens = one_of(
      std::array<ssjoin::text::token_rules, 6>{{{plain}, {words}, {qgram, 3}, {qgram, 8}, {shingle, 2}, {shingle, 4}}});
  tried.asked.tokens.number_repeats = tried.weights != weighing::own && random() % 5 == 0;
  if (random() % 3 == 0) tried.asked.filter = one_of(every_filter());
  how.tuned = one_of(std::array{by_dictionary, few_results, colliding, spilling, cramped});
  if (how.tuned.part_bytes) how.tuned.part_bytes = tried.asked.tokens.kind == qgram ? 50'000 : 14'000;
  how.tuned.longest_counted_list = one_of(std::array{1U, 3U, 16U, 1000U});
  how.skewed = random() % 3 == 0;
  how.settings.threads = 1 + random() % 3;
  return check_every_answer(tried, how);
}

}  // namespace support
