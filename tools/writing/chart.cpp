#include "writing/chart.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "process/messages.hpp"
#include "writing/cells.hpp"
#include "writing/row_formatter.hpp"

namespace ssjoin::cli {
namespace {

constexpr std::size_t longest_bar = 24;

std::string shortest(double number) {
  std::array<char, 64> digits{};
  return {digits.data(),
          std::to_chars(digits.data(), digits.data() + digits.size(), number, std::chars_format::fixed).ptr};
}

std::string drawn(std::uint64_t pairs, std::uint64_t most) {
  const double share = pairs == 0 ? 0 : static_cast<double>(pairs) / static_cast<double>(most);
  const auto length = static_cast<std::size_t>(std::ceil(share * longest_bar));
  std::string bar;
  for (std::size_t at = 0; at < longest_bar; ++at) bar += at < length ? "\u2588" : " ";
  return bar;
}

std::string example(const record_labels& side, std::uint64_t record) {
  const std::string id = side.numbered() ? std::to_string(side.number_of(record)) : printable((*side.ids)[record], 24);
  return id + " \"" + printable(readable((*side.texts)[record]), 40) + '"';
}

std::string as_json(std::span<const score_bar> bars, const result_format& given) {
  result_format format{given.settings, given.left, given.right};
  format.settings.show = false;
  row_formatter example(format, row_kind::pair);
  std::string json;
  std::uint64_t so_far = 0;
  for (std::size_t at = bars.size(); at-- != 0;) {
    json.append(R"({"score":)").append(shortest(bars[at].least));
    json.append(R"(,"pairs":)").append(std::to_string(bars[at].pairs));
    json.append(R"(,"total":)").append(std::to_string(so_far += bars[at].pairs));
    if (bars[at].pairs != 0) {
      example.clear();
      example.pair(bars[at].example);
      json.append(R"(,"example":)").append(example.text()).pop_back();
    }
    json += "}\n";
  }
  return json;
}

}  // namespace

std::string chart_of(std::span<const score_bar> bars, const result_format& format) {
  if (format.settings.format == output_format::jsonl) return as_json(bars, format);
  const std::uint64_t most = std::ranges::max(bars, {}, &score_bar::pairs).pairs;
  std::vector<std::array<std::string, 4>> rows{{"score", "pairs", "total", drawn(0, 0) + "  example"}};
  std::uint64_t so_far = 0;
  for (std::size_t at = bars.size(); at-- != 0;) {
    const auto& [least, pairs, first] = bars[at];
    rows.push_back({shortest(std::round(least * 1e6) / 1e6), std::to_string(pairs), std::to_string(so_far += pairs)});
    if (pairs != 0)
      rows.back()[3] =
          drawn(pairs, most) + "  " + example(format.left, first.left) + "  " + example(format.right, first.right);
  }
  std::array<std::size_t, 3> widths{};
  for (const auto& row : rows) {
    for (std::size_t column = 0; column < widths.size(); ++column)
      widths[column] = std::max(widths[column], row[column].size());
  }
  std::string chart;
  for (const auto& row : rows) {
    chart.append(row[0]).append(widths[0] - row[0].size(), ' ');
    for (const std::size_t column : {1U, 2U})
      chart.append(widths[column] + 2 - row[column].size(), ' ').append(row[column]);
    chart.append(row[3].empty() ? "" : "  ").append(row[3]).push_back('\n');
  }
  return chart;
}

}  // namespace ssjoin::cli
