#include "reading/weights_file.hpp"

#include <charconv>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <ssjoin/input_warnings.hpp>
#include <ssjoin/memory_limit.hpp>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include "process/messages.hpp"
#include "reading/decompress.hpp"
#include "reading/file_cutter.hpp"
#include "reading/input_file.hpp"

namespace ssjoin::cli {
namespace {

double weight_in(std::string_view cell, const std::string& where, std::string_view token) {
  const std::string_view digits = cell.substr(cell.starts_with('+') ? 1 : 0);
  double weight = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), weight);
  const bool number = error == std::errc{} && end == digits.data() + digits.size();
  if (number && weight >= 0 && weight <= most_weight) return weight;
  reject(where, "the weight of " + in_quotes(token) + " is " + in_quotes(cell) + ", but must be a number from 0 to " +
                    std::to_string(most_weight));
}

void check_fit(const std::string& where, std::uint64_t bytes, const memory_limit& limit) {
  if (bytes <= memory_limit::least / 2 || bytes <= limit.for_weights()) return;
  reject(where, "the weights up to here take " + std::to_string(bytes / memory_limit::mebibyte) +
                    " MiB, which leaves too little of " + limit.spelled() + (limit.given() ? ". Raise --memory" : ""));
}

}  // namespace

void add_weights(const settings& chosen, query& asked) {
  const std::string& path = chosen.weights;
  if (path == "idf") asked.weights = idf;
  if (path.empty() || path == "idf") return;
  if (std::error_code unknown; !std::filesystem::exists(path, unknown)) {
    throw std::invalid_argument("--weights is " + in_quotes(path) + ", but must be idf, or the name of a file");
  }
  text::token_rules rules = chosen.tokens;
  if (rules.kind == text::token_kind::automatic)
    rules.kind = chosen.inputs.front().columns.empty() ? text::token_kind::plain : text::token_kind::qgram;
  const input_settings table{.format = input_format::table,
                             .columns = {"weight"},
                             .added = {"token"},
                             .most_record_bytes = chosen.inputs.front().most_record_bytes};
  std::vector<std::string> notes;
  file_cutter cutter(path, decompressed(input_file(path).open(), {chosen.memory}), table, notes);

  const memory_limit limit(chosen.memory);
  auto& weights = asked.weights.own.emplace();
  std::uint64_t bytes = 0;
  std::optional<std::string> warning;
  while (!cutter.done()) {
    const records rows = parse_piece({cutter.next(std::size_t{1} << 16)}, *cutter.parser());
    for (const line_run& run : rows.lines) {
      std::string_view token = rows.carried[run.record];
      token.remove_suffix(1);
      // Only a q-gram can begin or end with a space.
      if (rules.kind != text::token_kind::qgram) token = trimmed(token);
      const std::string where = place(path, run.first);
      check_fit(where, bytes += memory_limit::of_weight(token.size()), limit);
      weights.emplace_back(token, weight_in(trimmed(rows.texts[run.record]), where, token));
    }
    if (warning) continue;
    if (const auto found = warn_of_weights(std::span(weights).last(rows.lines.size()), rules, {"--tokens"}))
      warning = place(path, rows.lines[found->entry].first) + ": " + found->message;
  }
  cutter.parser()->finish(notes);
  if (warning) notes.push_back(*warning);
  for (const std::string& each : notes) note(each);
}

}  // namespace ssjoin::cli
