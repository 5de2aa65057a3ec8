#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <ssjoin/filter/any.hpp>
#include <ssjoin/filter/signature.hpp>
#include <ssjoin/join_kind.hpp>
#include <ssjoin/measure.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <ssjoin/verifier/any.hpp>
#include <ssjoin/verifier/cpu.hpp>
#include <ssjoin/weighted.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin {

/// None, `idf`, or tokens with their weights, such as a map. Strings are normalised as the text is.
struct text_weights {
  text_weights() = default;
  text_weights(idf_weights /*idf*/) noexcept : by_idf(true) {}

  template <detail::weight_entries Table>
  text_weights(const Table& table) : own(std::in_place) {
    for (const auto& entry : table) {
      if constexpr (text_token<detail::weighed_token<Table>>) {
        own->emplace_back(std::string_view(entry.first), static_cast<double>(entry.second));
      } else {
        own->emplace_back(text::number_token(entry.first), static_cast<double>(entry.second));
      }
    }
  }

  [[nodiscard]] bool any() const noexcept { return by_idf || own; }

  bool by_idf = false;
  std::optional<std::vector<std::pair<std::string, double>>> own;
};

/// What to ask of columns of text, all of it chosen at run time.
struct query {
  measure similarity;
  text::token_rules tokens{};
  text_weights weights{};
  /// Only so many best matches of each left record. 0 keeps all.
  std::size_t top = 0;
  /// With `top`, also whatever ties with the last of them.
  bool ties = false;
  /// For two columns: pairs best first, skipping any whose left or right record is taken.
  bool one_to_one = false;
  ssjoin::filter::any filter = ssjoin::filter::signature{};
  ssjoin::verifier::any verifier = ssjoin::verifier::cpu{};
  /// The most bytes of memory to use, at least 64 MiB. What does not fit goes through temporary files. The default, 0,
  /// is what the machine or the container has free.
  std::uint64_t memory = 0;
  /// Where those files go. The default is `$TMPDIR`, or else /tmp.
  std::string temp_dir{};
  /// Which rows the answer has.
  join_kind how = join_kind::inner;
  /// For shingles with `overlap` or `containment`: a record with fewer words than a shingle is found in any that has
  /// those words in a row, and scores 1.
  bool match_short = false;
  /// Allows `column_join::cluster_scores`. Documents are then stored, and not read again from the input.
  bool cluster_scores = false;
};

}  // namespace ssjoin
