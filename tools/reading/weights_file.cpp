#include "reading/weights_file.hpp"

#include <charconv>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <ssjoin/input_warnings.hpp>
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

}  // namespace

text_weights weights_of(const settings& chosen) {
  const std::string& path = chosen.weights;
  if (path.empty()) return {};
  if (path == "idf") return idf;
  if (std::error_code unknown; !std::filesystem::exists(path, unknown)) {
    throw std::invalid_argument("--weights is " + in_quotes(path) + ", but must be idf, or the name of a file");
  }
  byte_window bytes = decompressed(input_file(path).open());
  const input_settings table{.format = input_format::table, .columns = {"weight"}, .added = {"token"}};
  const records rows = parse_whole(path, bytes.take(bytes.peek(SIZE_MAX).size()), table);

  text::token_rules rules = chosen.tokens;
  if (rules.kind == text::token_kind::automatic)
    rules.kind = chosen.inputs.front().columns.empty() ? text::token_kind::plain : text::token_kind::qgram;
  std::vector<std::pair<std::string, double>> weights;
  for (const line_run& run : rows.lines) {
    std::string_view token = rows.carried[run.record];
    token.remove_suffix(1);
    // Only a q-gram can begin or end with a space.
    if (rules.kind != text::token_kind::qgram) token = trimmed(token);
    weights.emplace_back(token, weight_in(trimmed(rows.texts[run.record]), place(path, run.first), token));
  }
  if (const auto warning = warn_of_weights(weights, rules, {"--tokens"}))
    note(place(path, rows.lines[warning->entry].first), warning->message);
  return weights;
}

}  // namespace ssjoin::cli
