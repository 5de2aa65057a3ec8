#include "process/inputs.hpp"

#include <algorithm>
#include <ssjoin/memory_limit.hpp>
#include <stdexcept>
#include <string>

#include "process/messages.hpp"
#include "reading/columnar_file.hpp"
#include "reading/load_arrow.hpp"
#include "writing/output_file.hpp"

namespace ssjoin::cli {

std::uint64_t label_capacity(const settings& chosen, std::uint64_t available) {
  constexpr std::uint64_t for_unexpected_ids = 4U << 20;  // A file may turn out to be FPS.
  const auto has_ids = [](const input_settings& each) {
    return each.id || each.format == input_format::pairs || each.format == input_format::fps ||
           each.format == input_format::files || is_fps(each.paths.front(), "") || each.carries();
  };
  const bool keeps_labels = chosen.output.show || chosen.output.histogram || chosen.writes_back() ||
                            std::ranges::any_of(chosen.inputs, has_ids);
  // For documents, it has where each record lies in its file.
  const bool may_read_again =
      chosen.tokens.kind == text::token_kind::shingle || chosen.tokens.kind == text::token_kind::qgram;
  return keeps_labels || may_read_again ? available : for_unexpected_ids;
}

namespace {

void tell_of_listing(const settings& chosen, const input& own) {
  const input_settings& settings = own.settings;
  if (own.files.empty()) {
    const bool has_globs = !settings.include.empty() || !settings.exclude.empty();
    const std::string finding =
        std::string("the folder holds no files") + (has_globs ? " that --include and --exclude let through" : "");
    if (!settings.is_right) reject(settings.paths.front(), finding);
    note(settings.paths.front(), finding + ", so nothing matches");
  }
  if (!own.left_out.empty())
    note(some_of(own.left_out),
         "left out, as not part of the data. " + settings.flag("include") + " chooses the files to read");
  if (own.reordered && chosen.output.keep) {
    note("the inputs are taken in the order of their paths, starting with " +
         display_name(own.files.front().file.path) +
         ", which may decide what is kept. To take them as they were given, add --in-order");
  }
}

/// Every rank goes by the first file, whether or not it will read any of that.
void find_carried_types(const settings& chosen, input& own) {
  if (own.files.empty() || !own.settings.carries()) return;
  input_file& first = own.files.front().file;
  std::vector<std::string> told_later;
  if (const std::optional<input_format> format = columnar_format_of(first, own.settings))
    own.typed = std::make_shared<columnar_file>(first.path, *format, own.settings,
                                                row_group_memory{chosen.memory}.bytes(), told_later);
}

}  // namespace

std::vector<input> list_inputs(const settings& chosen, spool& storage) {
  const output_settings& output = chosen.output;
  const auto spare = [&](const std::string& path, const char* flag, const std::string& target) {
    if (path == "-" || target.empty() || !same_file(path, target)) return;
    throw std::invalid_argument(flag + (" is " + target) + ", which is an input and would be lost");
  };
  if (chosen.weights != "idf") {
    spare(chosen.weights, "--output", output.path);
    spare(chosen.weights, "--removed", output.removed);
  }
  const bool writes_parquet = output.format == output_format::parquet && !chosen.writes_back();
  if (writes_parquet) load_arrow(output.path.empty() ? "--format" : output.path);
  if (output_format_by_name(output.removed) == output_format::parquet) load_arrow(output.removed);
  std::vector<input> inputs;
  for (const input_settings& each : chosen.inputs) {
    input& own = inputs.emplace_back(each, storage);
    tell_of_listing(chosen, own);
    const bool may_replace = inputs.size() == 1 && chosen.writes_back() && !own.many;
    for (const read_file& file : own.files) {
      if (!may_replace) spare(file.file.path, "--output", output.path);
      spare(file.file.path, "--removed", output.removed);
    }
    if (writes_parquet) find_carried_types(chosen, own);
  }
  return inputs;
}

std::uint64_t memory_for_join(const settings& chosen, std::span<const input> inputs) {
  constexpr std::uint64_t bytes_of_file = 1536;
  constexpr std::uint64_t to_spare = 8 * memory_limit::mebibyte;
  std::uint64_t files = 0;
  for (const input& each : inputs) files += each.settings.format == input_format::files ? each.files.size() : 0;
  if (chosen.memory == 0 || files * bytes_of_file <= to_spare) return chosen.memory;
  const std::uint64_t taken = files * bytes_of_file - to_spare;
  if (chosen.memory >= memory_limit::least + taken) return chosen.memory - taken;
  throw too_little_memory("what is kept for each of " + std::to_string(files) +
                          " files leaves too little memory. Raise --memory to " +
                          std::to_string((memory_limit::least + taken) / memory_limit::mebibyte + 1) + "M");
}

void check_tokens(const settings& chosen, std::span<const input> inputs) {
  const text::token_rules tokens = settled_tokens(chosen, std::ranges::all_of(inputs, &input::plain_by_default));
  for (const input& each : inputs) {
    if (tokens.kind != text::token_kind::plain && each.has_fingerprints) {
      throw std::invalid_argument("the tokens of a fingerprint are its bits, so it takes no --tokens");
    }
    if (tokens.kind != text::token_kind::plain || each.settings.delimiter || each.first_lines.empty()) continue;
    check_undelimited(display_name(each.files.front().file.path), each.first_lines);
  }
}

}  // namespace ssjoin::cli
