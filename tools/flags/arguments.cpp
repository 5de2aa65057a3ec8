#include "flags/arguments.hpp"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <memory>
#include <ssjoin/check_query.hpp>
#include <sstream>
#include <stdexcept>

#include "flags/file_names.hpp"
#include "flags/flags.hpp"
#include "policies/policies.hpp"

namespace ssjoin::cli {
namespace {

void require(bool holds, const char* otherwise) {
  if (!holds) throw std::invalid_argument(otherwise);
}

bool among(const std::vector<std::string>& names, const std::string& name) {
  return std::ranges::find(names, name) != names.end();
}

void add_flag(CLI::App& command, const std::string& group, const flag& each) {
  const bool repeats = each.value_name.ends_with("...");
  const auto take = [name = each.long_name(), act = each.take, repeats](const CLI::results_t& values) {
    if (!repeats && values.size() > 1) {
      throw std::invalid_argument(name + " takes one value, but is given more than once: " + listed(values));
    }
    for (const std::string& value : values) act({name, value});
    return true;
  };
  if (each.value_name.empty()) {
    command.add_flag_callback(each.names, [take] { take({""}); }, each.help)->group(group);
    return;
  }
  command.add_option(each.names, CLI::callback_t(take), each.help)
      ->group(group)
      ->option_text(each.value_name)
      ->take_all();
}

void add_flags(CLI::App& command, const std::vector<std::string>& lacking, given_flags& given) {
  const auto add_group = [&](const std::string& group, const std::vector<flag>& flags) {
    for (const flag& each : flags) {
      if (!among(lacking, each.long_name())) add_flag(command, group, each);
    }
  };
  add_group("Query", query_flags(given));
  add_group("Input", input_flags(given.left));
  add_group("Input", {on_switch("--in-order", "Number the inputs in the order given, and not by their paths",
                                given.left.in_order)});
  if (!given.result.cluster) add_group("RIGHT", right_flags(given));
  add_group("Tokens", token_flags(given.result.tokens));
  add_group("Output", output_flags(given));
  add_group("Speed", speed_flags(given.result));
}

void add_path(CLI::App& command, const std::string& name, const std::string& help, input_settings& input) {
  const auto take = [&input, name](const CLI::results_t& values) {
    input.paths = values;
    if (among(values, "")) flag_value{name, ""}.refuse("the name of a file or a folder, or - for standard input");
    require(std::ranges::count(values, "-") <= 1, "standard input can be named only once");
    return true;
  };
  CLI::Option* option = command.add_option(name, CLI::callback_t(take), help)->required(name != "RIGHT");
  if (name == "FILE") option->expected(1, -1)->allow_extra_args()->take_all();
}

bool has_columns(input_format format) noexcept {
  return format != input_format::lines && format != input_format::fps && format != input_format::files;
}

std::vector<input_settings> inputs_of(const given_flags& given) {
  const input_settings& left = given.left;
  const input_settings& own = given.right;
  if (own.paths.empty()) {
    if (!given.for_right.empty())
      throw std::invalid_argument("--right-" + *given.for_right.begin() + " needs a second file");
    require(own.added.empty(), "--right-add needs a second file");
    return {left};
  }
  require(left.paths.front() != "-" || own.paths.front() != "-", "only one of the two files can be standard input");
  require(!left.same.empty() || own.same.empty(), "--right-same needs --same");
  require(own.same.empty() || own.same.size() == left.same.size(), "--right-same must be given as often as --same");
  input_settings right = left;
  right.paths = own.paths;
  right.is_right = true;
  const auto has_own = [&](const char* name) { return given.for_right.contains(name); };
  if (has_own("input-format")) right.format = own.format;
  if (right.format != left.format && !has_columns(right.format)) {
    right.columns.clear();
    right.id.reset();
  }
  if (has_own("column")) right.columns = own.columns;
  if (has_own("include")) right.include = own.include;
  if (has_own("exclude")) right.exclude = own.exclude;
  if (has_own("id")) right.id = own.id;
  if (has_own("same")) right.same = own.same;
  if (has_own("missing")) right.missing = own.missing;
  if (has_own("delimiter")) right.delimiter = own.delimiter;
  if (has_own("quoting")) right.quoting = own.quoting;
  if (has_own("encoding")) right.encoding = own.encoding;
  if (has_own("header") || has_own("no-header")) right.header = own.header;
  if (!own.added.empty()) right.added = own.added;
  right.may_lack_added = own.added.empty();
  std::vector both{left, right};
  for (input_settings& each : both) each.encoding_is_shared = !has_own("encoding");
  return both;
}

measure similarity_of(const given_flags& given) {
  if (!given.threshold) throw std::invalid_argument("--threshold is required, as in: -t 0.8");
  const measure plain = given.threshold->threshold(given.measure);
  if (given.measure != measure_kind::tversky) {
    require(!given.alpha && !given.beta, "--alpha and --beta need --measure tversky");
    return plain;
  }
  if (given.alpha && given.beta) return tversky{plain.threshold(), *given.alpha, *given.beta};
  throw std::invalid_argument("--measure tversky needs --alpha and --beta, as in: --alpha 0.9 --beta 0.1");
}

/// Whether the query, the kind of answer and its form go together.
void check_answer(const settings& chosen, bool names_a_format) {
  const output_settings& output = chosen.output;
  const bool carries = std::ranges::any_of(chosen.inputs, &input_settings::carries);
  check_query({.similarity = chosen.similarity,
               .tokens = chosen.tokens,
               .weights = chosen.weights.empty() ? text_weights() : idf,
               .top = chosen.top,
               .ties = chosen.ties,
               .one_to_one = chosen.one_to_one,
               .how = chosen.how,
               .match_short = chosen.match_short},
              chosen.inputs.size(), chosen.options.shard,
              {"--top", "--ties", "--one-to-one", "--how", "--shard", "a second file", "--match-short"});
  require(!output.keep || (!output.count && !output.show && !names_a_format),
          "--keep or --keep-first writes the input back as it is, so it takes no --count, --show or --format");
  require(output.removed.empty() || output.keep, "--removed needs --keep");
  require(output.removed != "-" || (!output.path.empty() && output.path != "-"),
          "--removed and the kept records cannot both go to standard output. Name a file for one");
  require(output.format != output_format::parquet || chosen.writes_back() || (!output.count && !output.histogram),
          "--count and --histogram write text, and not Parquet");
  require(!chosen.filters_left() || (!output.show && !output.unordered && !names_a_format),
          "--how semi and anti write LEFT back as it is, so they take no --show, --unordered or --format");
  require(!carries || !chosen.writes_back(), "the input is written back with all its columns, so --add does not apply");
  require(!output.histogram || (!output.count && !carries && chosen.how == join_kind::inner),
          "--histogram takes the place of the pairs, so it takes no --count, --add or --how");
}

void check_input(const input_settings& input) {
  const bool has_cells = !input.columns.empty() || input.format == input_format::bits ||
                         input.format == input_format::wet || has_extension(input.paths.front(), {".wet"});
  require(input.format != input_format::files || (input.columns.empty() && !input.id && !input.delimiter),
          "--input-format files makes a record of each file, named by its path, so it takes no --column, --id or "
          "--delimiter");
  require(has_cells || (!input.id && input.same.empty()), "--id and --same need a table: add --column");
  require(has_cells || !input.carries(), "--add and --add-all need a table: add --column");
  require(has_cells || !input.sort_column, "--keep max: and min: need a table: add --column");
  require(input.columns.empty() || input.format != input_format::fps, "--input-format fps takes no --column");
  require(input.format != input_format::pairs || (!input.carries() && !input.sort_column),
          "--input-format pairs makes one record of many rows, so it takes no --add, and no column for --keep");
  require(!input.add_all || input.added.empty(), "--add-all carries every column, so it takes no --add or --right-add");
  require(has_cells || input.header || input.is_right, "--no-header needs a table: add --column");
  require(input.columns.empty() || input.format != input_format::lines, "--input-format lines takes no --column");
}

settings checked(const given_flags& given) {
  settings result = given.result;
  result.similarity = similarity_of(given);
  result.inputs = inputs_of(given);
  result.output.format = given.format.value_or(output_format_by_name(result.output.path));
  for (input_settings& input : result.inputs) {
    std::error_code unknown;
    if (input.paths.size() > 1 || std::filesystem::is_directory(input.paths.front(), unknown))
      input.encoding_is_shared = true;
    if (result.memory != 0)
      input.most_record_bytes = std::min<std::size_t>(longest_record, memory_limit(result.memory).for_one_record());
    if (result.tokens.kind == text::token_kind::split) input.column_gap = result.tokens.separator;
    check_input(input);
  }
  const engine_settings& engine = result.engine;
  require(engine.scan == filter::scan::automatic || engine.filter == filter_kind::signature,
          "--scan needs --filter signature");
  require(
      engine.verifier.kind != verifier_kind::cpu || (engine.verifier.block == 0 && engine.verifier.device_memory == 0),
      "--block and --device-memory need a GPU verifier: add --verifier a, b, c or auto");
  require(engine.verifier.kind == verifier_kind::cpu || built_with_cuda(),
          "this program was built without CUDA, so --verifier must be cpu");
  check_answer(result, given.format.value_or(output_format::csv) != output_format::csv);
  return result;
}

}  // namespace

parsed_arguments parse_arguments(const program& about, int argc, const char* const* argv) {
  given_flags given;
  CLI::App app(about.description, about.name);
  app.footer(about.examples);
  app.require_subcommand(0, 1);
  app.set_version_flag("--version", [&] { return about.name + " " + version_text(); });
  app.get_formatter()->column_width(28);

  // A command gets its flags only once it is named.
  CLI::App& join = *app.add_subcommand("join", "Find the pairs of similar records, within one file or between two");
  join.preparse_callback([&](std::size_t) {
    add_path(join, "LEFT", "A file, compressed or not, a folder, or - for standard input", given.left);
    add_path(join, "RIGHT", "A second input. Without it, LEFT is joined with itself", given.right);
    add_flags(join, {"--keep", "--keep-first", "--removed", "--linkage"}, given);
  });
  CLI::App* cluster = app.add_subcommand("cluster", "Group the records that a chain of similar pairs connects");
  cluster->preparse_callback([&, cluster](std::size_t) {
    given.result.cluster = true;
    add_path(*cluster, "FILE", "Files, compressed or not, folders, or - for standard input", given.left);
    add_flags(*cluster,
              {"--top", "--ties", "--one-to-one", "--how", "--right-add", "--histogram", "--unordered", "--shard"},
              given);
  });

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    std::ostringstream reply;
    app.exit(request, reply, reply);
    return {.reply = reply.str()};
  } catch (const CLI::ParseError& error) {
    const std::string command = app.get_subcommands().empty() ? "" : " " + app.get_subcommands().front()->get_name();
    throw std::invalid_argument(std::string(error.what()) + "\nSee: " + about.name + command + " --help");
  }
  if (app.get_subcommands().empty()) {
    throw std::invalid_argument("a command is required, as in: " + about.name +
                                " join FILE -t 0.8\nSee: " + about.name + " --help");
  }
  return {.settings = checked(given)};
}

}  // namespace ssjoin::cli
