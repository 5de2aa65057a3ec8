// The caller's weights, for tokens as they are once the text is normalised.
#pragma once

#include <algorithm>
#include <cstddef>
#include <ssjoin/detail/prepare/weight_classes.hpp>
#include <ssjoin/text/normalizer.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

using weight_list = std::vector<std::pair<std::string, double>>;

/// The rules must be settled. A bad weight is refused under the token as it was given.
inline weight_list normalised(const weight_list& given, const text::token_rules& rules) {
  static_cast<void>(own_weights<std::string_view>(given));
  if (!rules.normalised()) return given;
  const bool characters = rules.kind == text::token_kind::qgram;
  text::normalizer normalize({rules.keep_case, rules.strip_accents, rules.of_words()});
  weight_list normal;
  for (const auto& [token, weight] : given) {
    // A q-gram may begin or end with a space or with padding, which the normaliser would drop.
    const std::string_view edges = characters ? " \2\3" : "";
    const std::size_t first = std::min(token.find_first_not_of(edges), token.size());
    const std::size_t last = std::max(token.find_last_not_of(edges) + 1, first);
    std::string spelled = token.substr(0, first);
    spelled.append(normalize(std::string_view(token).substr(first, last - first))).append(token, last);
    if (!spelled.empty()) normal.emplace_back(std::move(spelled), weight);
  }
  return normal;
}

/// Every occurrence of a token has the token's weight.
inline std::string_view without_number(std::string_view token, const text::token_rules& rules) noexcept {
  return rules.number_repeats ? token.substr(0, token.rfind('#')) : token;
}

}  // namespace ssjoin::detail
