#include "process/inputs.hpp"

#include <algorithm>
#include <stdexcept>
#include <string>

#include "process/messages.hpp"
#include "writing/output_file.hpp"

namespace ssjoin::cli {

std::uint64_t label_capacity(const settings& chosen, std::uint64_t available) {
  constexpr std::uint64_t for_unexpected_ids = 4U << 20;  // A file may turn out to be FPS.
  const auto has_ids = [](const input_settings& each) {
    return each.id || each.format == input_format::pairs || each.format == input_format::fps ||
           is_fps(each.paths.front(), "") || each.carries();
  };
  const bool keeps_labels = chosen.output.show || chosen.output.histogram || chosen.writes_back() ||
                            std::ranges::any_of(chosen.inputs, has_ids);
  // For documents, it has where each record lies in its file.
  const bool may_read_again =
      chosen.tokens.kind == text::token_kind::shingle || chosen.tokens.kind == text::token_kind::qgram;
  return keeps_labels || may_read_again ? available : for_unexpected_ids;
}

std::vector<input> list_inputs(const settings& chosen, spool& storage) {
  const auto spare = [&](const std::string& path) {
    if (path == "-" || !same_file(path, chosen.output.path)) return;
    throw std::invalid_argument("--output is " + chosen.output.path + ", which is an input and would be lost");
  };
  if (chosen.weights != "idf") spare(chosen.weights);
  std::vector<input> inputs;
  for (const input_settings& each : chosen.inputs) {
    const input& own = inputs.emplace_back(each, storage);
    if (own.files.empty() && inputs.size() == 1) reject(each.paths.front(), "the folder holds no files");
    if (own.files.empty()) note(each.paths.front(), "the folder holds no files, so nothing matches");
    if (inputs.size() == 1 && chosen.writes_back() && !own.many) continue;
    for (const read_file& file : own.files) spare(file.file.path);
  }
  return inputs;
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
