// From the caller's weights to whole numbers. Tokens of one weight share a class, and each class is rounded once.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <ranges>
#include <span>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/basics/phrase.hpp>
#include <ssjoin/detail/basics/threshold.hpp>
#include <ssjoin/rows.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace ssjoin::detail {

/// Rounds to some number of decimal places, and counts in units of the last.
struct rounding {
  int places = 0;

  [[nodiscard]] std::uint64_t unit() const noexcept {
    std::uint64_t power = 1;
    for (int place = 0; place < places; ++place) power *= 10;
    return power;
  }

  [[nodiscard]] bool fits(double total) const noexcept {
    return total * static_cast<double>(unit()) <= most_set_weight;
  }

  /// As many of these places as leave room for a set of this weight, but at least 0.
  [[nodiscard]] rounding fitting(double total) const noexcept {
    rounding coarser = *this;
    while (coarser.places > 0 && !coarser.fits(total)) --coarser.places;
    return coarser;
  }

  /// Only 0 becomes 0. A weight that is too large belongs to no set, or that would have been refused.
  std::uint32_t operator()(double weight) const noexcept {
    const double units = std::round(weight * static_cast<double>(unit()));
    return weight == 0 ? 0 : static_cast<std::uint32_t>(std::clamp<double>(units, 1, most_set_weight));
  }
};

[[noreturn]] inline void reject_set_weight(double total, double most) {
  reject_argument({"the weights of a set add up to ", to_text(total), ", but that total must be at most ",
                   to_text(most), ". Scale the weights down"});
}

/// Of a token that is in so many of the records.
inline double idf_weight(std::uint64_t records, std::uint64_t with) noexcept {
  const double idf = 1 + std::log(static_cast<double>(1 + records) / static_cast<double>(1 + with));
  return idf * idf;
}

struct weight_classes {
  std::vector<double> weights;
  rounding finest;

  /// Class `n` is that of the tokens in `n` of the records.
  static weight_classes by_idf(std::uint64_t records, std::uint64_t most_with_a_token) {
    weight_classes classes{std::vector<double>(most_with_a_token + 1), {3}};
    for (std::size_t with = 0; with < classes.weights.size(); ++with) classes.weights[with] = idf_weight(records, with);
    return classes;
  }

  static weight_classes by_idf(std::uint64_t records, std::span<const std::uint32_t> frequencies) {
    return by_idf(records, frequencies.empty() ? 0 : *std::max_element(frequencies.begin(), frequencies.end()));
  }

  [[nodiscard]] double heaviest() const noexcept { return *std::max_element(weights.begin(), weights.end()); }

  /// Throws `std::invalid_argument` if not even whole numbers leave room for the heaviest set.
  [[nodiscard]] rounding rounding_for(double heaviest_set) const {
    if (heaviest_set > most_set_weight) reject_set_weight(heaviest_set, most_set_weight);
    return finest.fitting(heaviest_set);
  }

  [[nodiscard]] std::vector<std::uint32_t> rounded(rounding round) const {
    std::vector<std::uint32_t> units(weights.size());
    std::transform(weights.begin(), weights.end(), units.begin(), round);
    return units;
  }
};

/// Such as a map from tokens to numbers.
template <class Table>
concept weight_entries = std::ranges::input_range<const Table> && requires(std::ranges::range_value_t<Table> entry) {
  requires token_type<std::remove_cvref_t<decltype(entry.first)>>;
  requires number<std::remove_cvref_t<decltype(entry.second)>>;
};

template <weight_entries Table>
using weighed_token = std::remove_cvref_t<decltype(std::declval<std::ranges::range_value_t<Table>>().first)>;

/// The type in which any two tokens of one kind can be compared.
template <token_type Token>
using widest_key = std::conditional_t<text_token<Token>, std::string_view, int128>;

template <token_type Token>
[[noreturn]] void reject_weight(const Token& token, const std::string& cause) {
  if constexpr (text_token<Token>) {
    const std::string spelled{std::string_view(token)};
    const std::string named = spelled.starts_with(text::number_mark) ? spelled.substr(1) : '"' + spelled + '"';
    reject_argument({"the weight of ", named, " is ", cause});
  } else {
    reject_argument({"the weight of ", to_text(token), " is ", cause});
  }
}

/// The caller's own weights, checked. Classes ascend by weight, so they do not depend on the order of the entries.
template <token_key Key>
class own_weights {
 public:
  template <weight_entries Table>
  explicit own_weights(const Table& table) {
    std::vector<double> by_code;
    for (const auto& entry : table) {
      const auto weight = static_cast<double>(entry.second);
      if (std::isnan(weight) || weight < 0 || weight > most_set_weight) {
        reject_weight(entry.first, to_text(entry.second) + ", but must be from 0 to " + to_text(most_set_weight));
      }
      const std::uint32_t code = tokens_.code_of(Key(entry.first));
      if (code == by_code.size()) by_code.push_back(weight);
      if (by_code[code] != weight) {
        reject_weight(entry.first, "given as both " + to_text(by_code[code]) + " and " + to_text(weight));
      }
    }
    std::vector<double>& weights = classes_.weights = by_code;
    weights.push_back(1);
    std::sort(weights.begin(), weights.end());
    weights.erase(std::unique(weights.begin(), weights.end()), weights.end());
    classes_.finest = finest_rounding();
    for (const double weight : by_code) class_of_code_.push_back(class_with(weight));
    others_ = class_with(1);
  }

  [[nodiscard]] const weight_classes& classes() const noexcept { return classes_; }
  [[nodiscard]] const key_list<Key>& tokens() const noexcept { return tokens_.keys(); }
  [[nodiscard]] std::uint32_t class_of_others() const noexcept { return others_; }

  [[nodiscard]] std::uint32_t class_of(Key token) const noexcept {
    const std::optional<std::uint32_t> code = tokens_.find(token);
    return code ? class_of_code_[*code] : others_;
  }

 private:
  [[nodiscard]] std::uint32_t class_with(double weight) const noexcept {
    const std::vector<double>& weights = classes_.weights;
    return static_cast<std::uint32_t>(std::lower_bound(weights.begin(), weights.end(), weight) - weights.begin());
  }

  /// The fewest places, up to nine, that lose nothing. Failing that, five digits of the lightest weight.
  [[nodiscard]] rounding finest_rounding() const {
    const std::vector<double>& weights = classes_.weights;
    for (rounding trial; trial.places <= 9; ++trial.places) {
      const auto unit = static_cast<double>(trial.unit());
      const auto exact = [unit](double weight) { return std::round(weight * unit) / unit == weight; };
      if (std::all_of(weights.begin(), weights.end(), exact)) return trial;
    }
    const double lightest = weights[weights.front() == 0 ? 1 : 0];
    rounding enough;
    while (enough.places < 18 && lightest * static_cast<double>(enough.unit()) < 10'000) ++enough.places;
    return enough;
  }

  code_table<Key> tokens_;
  weight_classes classes_;
  std::vector<std::uint32_t> class_of_code_;
  std::uint32_t others_ = 0;
};

}  // namespace ssjoin::detail
