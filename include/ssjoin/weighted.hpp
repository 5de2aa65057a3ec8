#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/prepare/weigher.hpp>
#include <ssjoin/detail/prepare/weight_classes.hpp>
#include <ssjoin/measure.hpp>
#include <ssjoin/prepared.hpp>
#include <type_traits>
#include <utility>

namespace ssjoin {

/// The largest weight of a token, and the most that those of one row may add up to.
inline constexpr std::uint32_t most_weight = detail::most_set_weight;

struct idf_weights {};

/// A token weighs idf squared, where idf = 1 + ln((1 + n) / (1 + df)) if it is in df of the n rows of all inputs.
inline constexpr idf_weights idf{};

/// `idf`, or a range of pairs of a token and its weight, such as a map. Other tokens weigh 1, and 0 drops a token.
template <class Weights>
concept weight_source =
    std::same_as<std::remove_cvref_t<Weights>, idf_weights> || detail::weight_entries<std::remove_cvref_t<Weights>>;

/// A measure in which each token counts by its weight, as in `weighted(cosine{0.8}, idf)`. It goes wherever a measure
/// does. Weights are rounded once to a few decimal places, and from there on all is exact.
/// It refers to weights that are an lvalue, and keeps any others.
template <weight_source Weights>
struct weighted {
  weighted(const measure& plain, Weights&& of_tokens) : similarity(plain), weights(std::forward<Weights>(of_tokens)) {}

  measure similarity;
  Weights weights;
};

template <weight_source Weights>
weighted(const measure&, Weights&&) -> weighted<Weights>;

namespace detail {

template <class Type>
inline constexpr bool is_weighted = false;
template <weight_source Weights>
inline constexpr bool is_weighted<weighted<Weights>> = true;

template <class Similarity>
concept any_measure = is_weighted<Similarity> || std::convertible_to<const Similarity&, measure>;

template <any_measure Similarity>
measure plain_measure(const Similarity& similarity) {
  if constexpr (is_weighted<Similarity>) {
    return similarity.similarity;
  } else {
    return similarity;
  }
}

/// Weighs the sets of `left`, and those that it was prepared with in `right`. For a self-join, that is its own ids.
/// `class_of(token)` is a token's place among the `classes`.
template <token_type Token, std::invocable<Token> ClassOf>
weighed_sets weigh(const prepared<Token>& left, id_range right, const weight_classes& classes, const ClassOf& class_of,
                   thread_team& team) {
  buffer<std::uint32_t> class_of_token(left.sets().universe());
  for_pieces(team, class_of_token.size(), class_of_token.size(), [&](std::size_t first, std::size_t last, std::size_t) {
    for (auto id = static_cast<token_id>(first); id < last; ++id) class_of_token[id] = class_of(left.token(id));
  });
  return weigher<lazily<Token, void>>(left.sets(), left.ids(), right, team).weigh(std::move(class_of_token), classes);
}

template <token_type Token, weight_source Weights>
weighed_sets weigh(const prepared<Token>& left, id_range right, const Weights& weights, thread_team& team) {
  if constexpr (weight_entries<Weights>) {
    static_assert(comparable_tokens<Token, weighed_token<Weights>>,
                  "the tokens of the rows and of the weights must be all text or all integers");
    const own_weights<widest_key<Token>> own(weights);
    return weigh(left, right, own.classes(), [&](const Token& token) { return own.class_of(token); }, team);
  } else {
    const weigher<lazily<Token, void>> scale(left.sets(), left.ids(), right, team);
    buffer<std::uint32_t> frequencies = scale.frequencies();
    const weight_classes classes = weight_classes::by_idf(scale.rows(), frequencies);
    return scale.weigh(std::move(frequencies), classes);
  }
}

}  // namespace detail

}  // namespace ssjoin
