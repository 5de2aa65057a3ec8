// What the flags ask for.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <ssjoin/filter/scan.hpp>
#include <ssjoin/join_kind.hpp>
#include <ssjoin/keep_order.hpp>
#include <ssjoin/linkage.hpp>
#include <ssjoin/measure.hpp>
#include <ssjoin/options.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <string>
#include <vector>

#include "flags/verifier_settings.hpp"

namespace ssjoin::cli {

enum class input_format : std::uint8_t {
  automatic,
  lines,
  table,
  jsonl,
  pairs,
  fps,
  bits,
  hex,
  wet,
  files,
  parquet,
  arrow
};

constexpr bool is_columnar(input_format format) noexcept {
  return format == input_format::parquet || format == input_format::arrow;
}

/// These say only what the cells hold, so the format of the file is still detected.
constexpr bool has_fingerprint_cells(input_format format) noexcept {
  return format == input_format::bits || format == input_format::hex;
}

/// For a message.
constexpr const char* name_of(input_format format) noexcept {
  switch (format) {
    case input_format::table: return "CSV";
    case input_format::jsonl: return "JSON";
    case input_format::fps: return "FPS";
    case input_format::wet: return "WET";
    case input_format::parquet: return "Parquet";
    case input_format::arrow: return "Arrow";
    default: return "plain text";
  }
}

enum class quoting : std::uint8_t { automatic, csv, backslash, none };

/// The most bytes in a line, or in a table's row, unless `--memory` allows fewer.
inline constexpr std::size_t longest_record = std::size_t{128} << 20;

struct input_settings {
  std::vector<std::string> paths{};  ///< Of files or folders. "-" is standard input.
  std::vector<std::string> include{};
  std::vector<std::string> exclude{};
  bool in_order = false;
  input_format format = input_format::automatic;
  std::vector<std::string> columns{};
  std::string column_gap = " ";              ///< Stands between the texts of several columns.
  std::optional<std::string> sort_column{};  ///< That of `--keep max:` or `min:`.
  std::optional<std::string> id{};
  std::vector<std::string> same{};
  std::vector<std::string> missing{};  ///< Cells with one of these texts are empty.
  std::vector<std::string> added{};    ///< Columns to carry into the result.
  bool add_all = false;
  bool may_lack_added = false;  ///< They were named for LEFT.
  std::optional<char> delimiter{};
  cli::quoting quoting = cli::quoting::automatic;
  std::string encoding{};           ///< Empty to detect it.
  bool encoding_is_shared = false;  ///< It was named for several files, and may not be meant for each.
  bool header = true;
  bool is_right = false;
  std::size_t most_record_bytes = longest_record;

  /// For a message: how to give an input flag for this input.
  [[nodiscard]] std::string flag(const std::string& name) const {
    return is_right ? "--" + name + " (for this file alone, --right-" + name + ")" : "--" + name;
  }

  [[nodiscard]] bool carries() const noexcept { return add_all || !added.empty(); }
};

enum class filter_kind : std::uint8_t { signature, all_pairs, ppjoin, group_join };

struct engine_settings {
  filter_kind filter = filter_kind::signature;
  ssjoin::filter::scan scan = ssjoin::filter::scan::automatic;
  verifier_settings verifier{};
};

enum class output_format : std::uint8_t { csv, tsv, jsonl, parquet };

struct output_settings {
  std::string path{};  ///< Empty or "-" for standard output.
  output_format format = output_format::csv;
  bool count = false;
  bool show = false;
  bool histogram = false;
  bool unordered = false;
  std::optional<keep_rule> keep{};
  std::string removed{};  ///< A path, or empty.
  bool allow_formulas = false;
};

struct settings {
  bool cluster = false;
  std::vector<input_settings> inputs{};  ///< One or two.
  text::token_rules tokens{};
  measure similarity = jaccard{1};
  std::string weights{};  ///< "idf", the path of a file, or empty for none.
  std::size_t top = 0;    ///< 0 for all pairs.
  bool ties = false;
  bool one_to_one = false;
  bool match_short = false;
  ssjoin::linkage linkage = ssjoin::linkage::single;
  join_kind how = join_kind::inner;
  std::uint64_t memory = 0;  ///< 0 for what is free.
  std::string temp_dir{};
  engine_settings engine{};
  output_settings output{};
  ssjoin::options options{};  ///< With `threads` and `shard` set.
  bool stats = false;
  bool progress = false;

  [[nodiscard]] bool filters_left() const noexcept { return how == join_kind::semi || how == join_kind::anti; }
  /// Only some of the pairs are wanted, which are known only at the end.
  [[nodiscard]] bool selects() const noexcept { return top != 0 || one_to_one; }

  /// The answer is some of the first input's records, as they were read.
  [[nodiscard]] bool writes_back() const noexcept { return output.keep || (filters_left() && !output.count); }
};

inline text::token_rules settled_tokens(const settings& chosen, bool plain_by_default) {
  return text::settled(chosen.tokens, plain_by_default, {"--tokens", "--pad", "--strip-accents"});
}

}  // namespace ssjoin::cli
