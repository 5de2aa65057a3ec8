// Every flag: its help, and what it sets.
#pragma once

#include <bit>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <set>
#include <ssjoin/memory_limit.hpp>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "flags/settings.hpp"
#include "flags/values.hpp"

namespace ssjoin::cli {

/// The flags as they were given, before they are checked against each other.
struct given_flags {
  settings result;
  input_settings left;
  input_settings right;
  std::set<std::string> for_right;  ///< The names of the input flags that RIGHT has of its own.
  std::optional<flag_value> threshold;
  std::optional<output_format> format;
  std::optional<fraction> alpha;
  std::optional<fraction> beta;
  measure_kind measure = measure_kind::jaccard;
};

struct flag {
  std::string names;       ///< The long one last.
  std::string value_name;  ///< Empty if it takes no value. It ends in "..." if the flag may be repeated.
  std::string help;
  std::function<void(const flag_value&)> take;

  [[nodiscard]] std::string long_name() const { return names.substr(names.rfind("--")); }
};

inline flag on_switch(std::string name, std::string help, bool& target, bool value = true) {
  return {std::move(name), "", std::move(help), [&target, value](const flag_value&) { target = value; }};
}

inline std::vector<flag> query_flags(given_flags& given) {
  using enum measure_kind;
  return {
      {"-t,--threshold", "T", "Least similarity, such as 0.8 or 2/3; for overlap, a whole number (required)",
       [&](const flag_value& value) { given.threshold = value; }},
      {"-m,--measure", "NAME", "jaccard (default), cosine, dice, overlap, containment, overlap-coefficient or tversky",
       [&](const flag_value& value) {
         given.measure = value.one_of<measure_kind>({{"jaccard", jaccard},
                                                     {"cosine", cosine},
                                                     {"dice", dice},
                                                     {"overlap", overlap},
                                                     {"containment", containment},
                                                     {"overlap-coefficient", overlap_coefficient},
                                                     {"tversky", measure_kind::tversky}});
       }},
      {"--alpha", "A", "For tversky: how much a token counts that only the left record has",
       [&](const flag_value& value) { given.alpha = value.factor(); }},
      {"--beta", "B", "The same for the right record", [&](const flag_value& value) { given.beta = value.factor(); }},
      {"--weights", "idf|FILE", "Let rare tokens count more, or take weights from CSV with the header token,weight",
       [&](const flag_value& value) {
         if (value.text.empty() || value.text == "-") value.refuse("idf, or the name of a file");
         given.result.weights = value.text;
       }},
      {"--top", "K", "Keep only the K best matches of each left record",
       [&](const flag_value& value) { given.result.top = value.whole(1, UINT32_MAX); }},
      on_switch("--ties", "With --top, also keep whatever ties with the K-th", given.result.ties),
      on_switch("--one-to-one", "Take pairs best first, and use no record of either input twice",
                given.result.one_to_one),
      on_switch("--match-short", "With shingles and overlap or containment, find shorter records within others too",
                given.result.match_short),
      {"--how", "KIND",
       "inner (default) for the pairs; left to add the unmatched left records; semi or anti for LEFT with only its "
       "matched or unmatched records",
       [&](const flag_value& value) {
         using enum join_kind;
         given.result.how = value.one_of<join_kind>({{"inner", inner}, {"left", left}, {"semi", semi}, {"anti", anti}});
       }},
      {"--linkage", "KIND",
       "single (default) follows chains of matches; with leader or butina, each record matches the one that is kept",
       [&](const flag_value& value) {
         using enum linkage;
         given.result.linkage = value.one_of<linkage>({{"single", single}, {"leader", leader}, {"butina", butina}});
       }},
  };
}

inline std::vector<flag> input_flags(input_settings& input) {
  using enum input_format;
  return {
      {"-c,--column", "NAME...",
       "Compare this column of a table or JSON: a name, a number from 1, or a path such as messages[0].content",
       [&](const flag_value& value) { input.columns.push_back(value.text); }},
      {"--id", "NAME", "Name records by this column, in place of their numbers",
       [&](const flag_value& value) { input.id = value.text; }},
      {"--same", "NAME...", "Compare only records that have the same value in this column",
       [&](const flag_value& value) { input.same.push_back(value.text); }},
      {"--missing", "TEXT...", "Take a cell with this text, such as NA, for an empty one",
       [&](const flag_value& value) { input.missing.push_back(value.text); }},
      {"--input-format", "NAME",
       "auto (default), lines, csv, jsonl, parquet, arrow, wet, files (each is one record), pairs (an id and a token "
       "on each line), fps, bits (0 and 1) or hex",
       [&](const flag_value& value) {
         input.format = value.one_of<input_format>({{"auto", automatic},
                                                    {"lines", lines},
                                                    {"csv", table},
                                                    {"fps", fps},
                                                    {"bits", bits},
                                                    {"parquet", parquet},
                                                    {"arrow", arrow},
                                                    {"wet", wet},
                                                    {"files", files},
                                                    {"hex", hex},
                                                    {"jsonl", jsonl},
                                                    {"pairs", pairs}});
       }},
      {"--include", "GLOB...", "In a folder, read only the files that match",
       [&](const flag_value& value) { input.include.push_back(value.text); }},
      {"--exclude", "GLOB...", "In a folder, leave out the files that match",
       [&](const flag_value& value) { input.exclude.push_back(value.text); }},
      {"-d,--delimiter", "CHAR", "What separates cells or, without --column, tokens: a character, tab or space",
       [&](const flag_value& value) { input.delimiter = value.delimiter(); }},
      {"--quoting", "NAME", "auto (default), csv for doubled quotes, backslash for escapes, or none for plain text",
       [&](const flag_value& value) {
         input.quoting = value.one_of<quoting>({{"auto", quoting::automatic},
                                                {"csv", quoting::csv},
                                                {"backslash", quoting::backslash},
                                                {"none", quoting::none}});
       }},
      {"--encoding", "NAME", "A name that iconv knows, such as latin2 (default: detected)",
       [&](const flag_value& value) { input.encoding = value.text; }},
      on_switch("--no-header", "The table starts with data, so columns go by number", input.header, false),
  };
}

/// Each input flag once more, for RIGHT alone.
inline std::vector<flag> right_flags(given_flags& given) {
  std::vector<flag> flags = input_flags(given.right);
  flags.push_back(on_switch("--header", "", given.right.header));
  for (flag& each : flags) {
    const std::string name = each.long_name().substr(2);
    each.names = "--right-" + name;
    each.help = name == "header" ? "RIGHT has a header, despite --no-header" : "--" + name + " for RIGHT alone";
    each.take = [&given, name, take = std::move(each.take)](const flag_value& value) {
      given.for_right.insert(name);
      take(value);
    };
  }
  return flags;
}

inline std::vector<flag> token_flags(text::token_rules& tokens) {
  return {
      {"--tokens", "KIND",
       "plain (default for lines), words, qgram:N (qgram:3 for a column), shingle:N, or split:CHAR for items",
       [&](const flag_value& value) {
         if (!text::set_kind(tokens, value.text)) value.refuse(std::string(text::kinds_of_tokens));
       }},
      on_switch("--pad", "Pad the text at both ends before cutting q-grams", tokens.pad),
      on_switch("--keep-case", "Tell upper from lower case", tokens.keep_case),
      on_switch("--strip-accents", "Ignore accents, ligatures, and variants of letters and digits",
                tokens.strip_accents),
      on_switch("--number-repeats", "Let a token count as often as it occurs in a record", tokens.number_repeats),
  };
}

inline void set_keep_rule(given_flags& given, const flag_value& value) {
  using enum keep_rule;
  std::optional<keep_rule>& rule = given.result.output.keep;
  if (rule) throw std::invalid_argument("--keep-first is --keep first, so give only one of the two");
  for (const auto& [name, each] :
       {std::pair{"first", first}, {"last", last}, {"longest", longest}, {"shortest", shortest}}) {
    if (value.text == name) rule = each;
  }
  if (value.text.size() > 4 && (value.text.starts_with("max:") || value.text.starts_with("min:"))) {
    rule = value.text.starts_with("max:") ? max : min;
    given.left.sort_column = value.text.substr(4);
  }
  if (!rule) value.refuse("first, last, longest, shortest, max:COLUMN or min:COLUMN");
}

inline std::vector<flag> output_flags(given_flags& given) {
  settings& all = given.result;
  output_settings& output = all.output;
  return {
      {"-o,--output", "FILE",
       "Write here, replacing the file only on success; compressed if it ends in .gz, .zst, .xz or .bz2",
       [&](const flag_value& value) {
         if (value.text.empty()) value.refuse("the name of a file, or - for standard output");
         output.path = value.text;
       }},
      {"--format", "NAME", "csv, tsv, jsonl or parquet (default: by the name of the output, or else csv)",
       [&](const flag_value& value) {
         using enum output_format;
         given.format =
             value.one_of<output_format>({{"parquet", parquet}, {"tsv", tsv}, {"csv", csv}, {"jsonl", jsonl}});
       }},
      on_switch("--count", "Print only the number of results", output.count),
      on_switch("--show", "Add the text of the records", output.show),
      {"--add", "NAME...", "Carry this column into the result",
       [&](const flag_value& value) { given.left.added.push_back(value.text); }},
      {"--right-add", "NAME...", "--add for RIGHT",
       [&](const flag_value& value) { given.right.added.push_back(value.text); }},
      on_switch("--add-all", "Carry every column into the result", given.left.add_all),
      on_switch("--histogram", "In place of the pairs, draw a bar chart of their scores, with examples",
                output.histogram),
      on_switch("--unordered", "Write pairs as they are found, in bounded memory", output.unordered),
      {"--keep", "RULE",
       "Write the input back with one record of each cluster: the first, last, longest, shortest, max:COLUMN or "
       "min:COLUMN",
       [&](const flag_value& value) { set_keep_rule(given, value); }},
      {"--keep-first", "", "The same as --keep first",
       [&](const flag_value& value) { set_keep_rule(given, {value.flag, "first"}); }},
      {"--removed", "FILE", "With --keep, list each dropped record here, with the kept one and their score",
       [&](const flag_value& value) {
         if (value.text.empty()) value.refuse("the name of a file, or - for standard output");
         output.removed = value.text;
       }},
      on_switch("--allow-formulas", "Put no apostrophe before cells that a spreadsheet would run",
                output.allow_formulas),
      on_switch("--progress", "Write a line to standard error at each stage and each tenth of the work", all.progress),
      on_switch("--stats", "Write counts and times to standard error, as a line of JSON", all.stats),
  };
}

inline std::vector<flag> speed_flags(settings& all) {
  engine_settings& engine = all.engine;
  return {
      {"--threads", "N", "Default: one for each core",
       [&](const flag_value& value) { all.options.threads = value.whole(0, 4096); }},
      {"--memory", "SIZE",
       "The most memory to use, such as 4G; the rest goes through temporary files (default: what is free)",
       [&](const flag_value& value) {
         all.memory = value.bytes();
         if (all.memory < memory_limit::least) value.refuse("at least 64M");
       }},
      {"--temp-dir", "DIR", "Where those files go (default: $TMPDIR, or /tmp)",
       [&](const flag_value& value) {
         if (std::error_code unknown; !std::filesystem::is_directory(value.text, unknown)) value.refuse("a folder");
         all.temp_dir = value.text;
       }},
      {"--shard", "K/N", "Compute only part K of N, counting from 1",
       [&](const flag_value& value) { all.options.shard = value.shard(); }},
      {"--filter", "NAME", "signature (default), allpairs, ppjoin or groupjoin",
       [&](const flag_value& value) {
         using enum filter_kind;
         engine.filter = value.one_of<filter_kind>(
             {{"signature", signature}, {"allpairs", all_pairs}, {"ppjoin", ppjoin}, {"groupjoin", group_join}});
       }},
      {"--scan", "NAME", "For signature: automatic (default), suffix, list-columns, partitions, columns or direct",
       [&](const flag_value& value) {
         using enum filter::scan;
         engine.scan = value.one_of<filter::scan>({{"automatic", automatic},
                                                   {"suffix", suffix},
                                                   {"list-columns", list_columns},
                                                   {"partitions", partitions},
                                                   {"columns", columns},
                                                   {"direct", direct}});
       }},
      {"--verifier", "NAME", "cpu (default), or on a GPU the kernel a, b, c or auto",
       [&](const flag_value& value) {
         using enum verifier_kind;
         engine.verifier.kind =
             value.one_of<verifier_kind>({{"cpu", cpu}, {"a", a}, {"b", b}, {"c", c}, {"auto", automatic}});
       }},
      {"--block", "N", "GPU threads in a block",
       [&](const flag_value& value) {
         const unsigned block = whole_number<unsigned>(value.text).value_or(0);
         if (!std::has_single_bit(block) || block < 32 || block > 1024) value.refuse("a power of two from 32 to 1024");
         engine.verifier.block = block;
       }},
      {"--device-memory", "SIZE", "The most GPU memory to use, such as 512M",
       [&](const flag_value& value) { engine.verifier.device_memory = value.bytes(); }},
  };
}

}  // namespace ssjoin::cli
