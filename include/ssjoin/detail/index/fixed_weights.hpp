#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/index/set_store.hpp>
#include <ssjoin/detail/prepare/weight_classes.hpp>
#include <ssjoin/weighted.hpp>
#include <vector>

namespace ssjoin::detail {

/// The rounded weights of an index, which outlive the sets that they were worked out from.
template <token_key Key>
struct fixed_weights {
  code_table<Key> tokens;
  std::vector<std::uint32_t> by_code;
  std::uint32_t others = 1;
  rounding round;

  /// For these first sets, whose codes stand for `keys`.
  template <weight_source Weights>
  static fixed_weights of(const Weights& weights, const set_store<>& sets, const key_list<Key>& keys) {
    std::vector<std::uint32_t> class_of_code(keys.size());
    if constexpr (weight_entries<Weights>) {
      const own_weights<Key> own(weights);
      for (std::size_t code = 0; code < keys.size(); ++code) class_of_code[code] = own.class_of(keys[code]);
      fixed_weights result = rounded_for(sets, class_of_code, own.classes(), own.class_of_others());
      for (std::size_t at = 0; at < own.tokens().size(); ++at) {
        result.add(own.tokens()[at], result.round(own.classes().weights[own.class_of(own.tokens()[at])]));
      }
      return result;
    } else {
      for (const set_store<>::entry& set : sets.entries()) {
        for (const token_id token : sets.tokens_of(set)) ++class_of_code[mirrored(token)];
      }
      const weight_classes classes = weight_classes::by_idf(sets.live(), class_of_code);
      fixed_weights result = rounded_for(sets, class_of_code, classes, 0);
      for (std::size_t code = 0; code < keys.size(); ++code)
        result.add(keys[code], result.round(classes.weights[class_of_code[code]]));
      return result;
    }
  }

  void add(Key token, std::uint32_t weight) {
    if (tokens.code_of(token) == by_code.size()) by_code.push_back(weight);
  }

  std::uint32_t operator()(Key token) const noexcept {
    const std::optional<std::uint32_t> code = tokens.find(token);
    return code ? by_code[*code] : others;
  }

  /// Throws `std::invalid_argument` if a set may not weigh so much.
  [[nodiscard]] std::uint32_t checked(std::uint64_t total) const {
    if (total <= std::uint64_t{most_set_weight} + most_set_size) return static_cast<std::uint32_t>(total);
    const auto unit = static_cast<double>(round.unit());
    reject_set_weight(static_cast<double>(total) / unit, most_set_weight / unit);
  }

 private:
  /// It leaves room for later sets and queries that are heavier.
  static fixed_weights rounded_for(const set_store<>& sets, const std::vector<std::uint32_t>& class_of_code,
                                   const weight_classes& classes, std::uint32_t class_of_others) {
    double heaviest = 0;
    for (const set_store<>::entry& set : sets.entries()) {
      double total = 0;
      for (const token_id token : sets.tokens_of(set)) total += classes.weights[class_of_code[mirrored(token)]];
      heaviest = std::max(heaviest, total);
    }
    const rounding round = classes.rounding_for(heaviest).fitting(16 * std::max(heaviest, 64 * classes.heaviest()));
    return {{}, {}, round(classes.weights[class_of_others]), round};
  }
};

}  // namespace ssjoin::detail
