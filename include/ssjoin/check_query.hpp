// Which options of a join go together.
#pragma once

#include <cstddef>
#include <ssjoin/join_kind.hpp>
#include <ssjoin/options.hpp>
#include <ssjoin/query.hpp>
#include <stdexcept>
#include <string>

namespace ssjoin {

/// What a front end calls the options, for its messages.
struct query_names {
  std::string top = "top";
  std::string ties = "ties";
  std::string one_to_one = "one_to_one";
  std::string how = "how";
  std::string shard = "shard";
  std::string two_inputs = "two inputs";
  std::string match_short = "match_short";
};

/// Whether the query's tokens and measure suit `match_short`.
inline bool can_match_short(const query& asked) noexcept {
  const measure_kind kind = asked.similarity.kind();
  return asked.tokens.kind == text::token_kind::shingle && asked.similarity.threshold().numerator != 0 &&
         (kind == measure_kind::overlap || kind == measure_kind::containment);
}

/// Throws `std::invalid_argument` if the query cannot be asked of so many inputs, or of that shard.
inline void check_query(const query& asked, std::size_t inputs, shard part = {}, const query_names& names = {}) {
  const auto refuse = [](const std::string& option, const char* cause, const std::string& other) {
    throw std::invalid_argument(option + cause + other);
  };
  if (inputs != 1 && inputs != 2) throw std::invalid_argument("a join takes one column or two");
  if (asked.ties && asked.top == 0) refuse(names.ties, " needs ", names.top);
  if (asked.one_to_one && inputs == 1) refuse(names.one_to_one, " needs ", names.two_inputs);
  if (asked.one_to_one && asked.top != 0)
    refuse(names.one_to_one, " keeps one match of each record, so it takes no ", names.top);
  if (asked.match_short) {
    if (!can_match_short(asked))
      refuse(names.match_short, " needs shingles for tokens, and overlap or containment with a threshold above 0", "");
    if (asked.weights.any()) refuse(names.match_short, " takes no weights", "");
  }

  if (part.count == 1) return;
  constexpr const char* not_in_parts = " needs the whole join, so it takes no ";
  if (asked.top != 0) refuse(names.top, not_in_parts, names.shard);
  if (asked.one_to_one) refuse(names.one_to_one, not_in_parts, names.shard);
  if (asked.match_short) refuse(names.match_short, not_in_parts, names.shard);
  const join_kind how = asked.how;
  if (how == join_kind::inner) return;
  const char* const kind = how == join_kind::left ? " left" : how == join_kind::semi ? " semi" : " anti";
  refuse(names.how + kind, not_in_parts, names.shard);
}

}  // namespace ssjoin
