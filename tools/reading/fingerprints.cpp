#include "reading/fingerprints.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <concepts>
#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <ssjoin/text/bits.hpp>
#include <ssjoin/text/lines.hpp>
#include <ssjoin/text/normalizer.hpp>
#include <utility>
#include <vector>

#include "flags/values.hpp"
#include "process/messages.hpp"

namespace ssjoin::cli {
namespace {

constexpr std::size_t npos = std::string_view::npos;

/// Writes the records' places of ones, and holds all fingerprints of a file to one length.
class fingerprint_parser : public record_parser {
 public:
  explicit fingerprint_parser(std::string name) : name_(std::move(name)) {}

  void finish(std::vector<std::string>& /*notes*/) const override {
    std::map<std::size_t, std::size_t> by_line;
    for (const auto& [bits, line] : first_lines_) by_line[line] = bits;
    if (by_line.size() < 2) return;
    const auto& [line, bits] = *std::next(by_line.begin());
    refuse(line, "the fingerprint has " + std::to_string(bits) + " bits, but that on " + unit() + " " +
                     std::to_string(by_line.begin()->first) + " has " + std::to_string(by_line.begin()->second));
  }

  [[nodiscard]] std::optional<fingerprint_kind> fingerprints() const override {
    return fingerprint_kind{first_lines_.empty() ? 0 : first_lines_.begin()->first};
  }

 protected:
  /// `read(run, one)` gives the ones of a record, and returns its number of bits, or 0 for none.
  template <std::copy_constructible Read>
  void convert(records& result, const Read& read) {
    std::string lines;
    std::size_t done = 0;
    std::size_t length = 0;
    for (const line_run& run : result.lines) {
      lines.append(run.record - std::exchange(done, run.record + 1), '\n');
      const std::size_t bits = read(run, [&](std::size_t bit) {
        std::array<char, 24> digits;
        lines.append(digits.data(), std::to_chars(digits.data(), &digits.back(), bit).ptr).push_back(' ');
      });
      if (lines.ends_with(' ')) lines.pop_back();
      lines += '\n';
      if (bits == 0 || bits == std::exchange(length, bits)) continue;
      const std::scoped_lock lock(mutex_);
      std::size_t& first = first_lines_.try_emplace(bits, run.first).first->second;
      first = std::min(first, run.first);
    }
    result.texts.clear();
    text::for_each_line(result.as_lines.emplace(result.keep(lines)),
                        [&](std::string_view line) { result.texts.push_back(line); });
    result.plain_by_default = true;
    result.markers = {};
  }

  /// The lowest bit of the first byte is bit 0. `declared_bits` is 0 if the file does not say.
  template <std::invocable<std::size_t> One>
  [[nodiscard]] std::size_t read_hex(std::string_view hex, std::size_t declared_bits, std::size_t line,
                                     const One& one) const {
    if (hex.empty() || hex.size() % 2 != 0)
      refuse(line,
             "a fingerprint has two hexadecimal digits for each byte, but this has " + std::to_string(hex.size()));
    if (declared_bits != 0 && hex.size() / 2 != (declared_bits + 7) / 8) {
      refuse(line, "the fingerprint has " + std::to_string(4 * hex.size()) + " bits, but num_bits is " +
                       std::to_string(declared_bits));
    }
    for (std::size_t at = 0; at < hex.size(); at += 2) {
      if (hex[at] == '0' && hex[at + 1] == '0') continue;
      unsigned byte = 0;
      if (std::from_chars(&hex[at], hex.data() + at + 2, byte, 16).ptr != hex.data() + at + 2) {
        std::size_t end = at + 2;
        while (end < hex.size() && (hex[end] & 0xC0) == 0x80) ++end;
        refuse(line, "the fingerprint holds " + in_quotes(hex.substr(at, end - at)) + ", which is not hexadecimal");
      }
      for (; byte != 0; byte &= byte - 1) {
        const std::size_t bit = 4 * at + static_cast<std::size_t>(std::countr_zero(byte));
        if (declared_bits != 0 && bit >= declared_bits)
          refuse(line, "bit " + std::to_string(bit) + " is set, but num_bits is " + std::to_string(declared_bits));
        one(bit);
      }
    }
    return 4 * hex.size();
  }

  [[noreturn]] void refuse(std::size_t line, const std::string& cause) const {
    reject(place(name_, line, unit()), cause);
  }

 private:
  std::string name_;
  std::mutex mutex_;
  /// For each length, where it first occurs.
  std::map<std::size_t, std::size_t> first_lines_;
};

class bits_parser final : public fingerprint_parser {
 public:
  bits_parser(const std::string& name, bool hex, std::unique_ptr<record_parser> cells)
      : fingerprint_parser(name), hex_(hex), cells_(std::move(cells)) {
    if (!cells_) return;
    format = cells_->format;
    header_bytes = cells_->header_bytes;
    header_lines = cells_->header_lines;
    header_names = cells_->header_names;
    free_objects = cells_->free_objects;
  }

  [[nodiscard]] std::size_t whole_records_of(std::string_view text) const override {
    return cells_ ? cells_->whole_records_of(text) : whole_lines_of(text);
  }

  void parse(records& result) override {
    cells_ ? cells_->parse(result) : read_lines(result);
    convert(result, [&](const line_run& run, const auto& one) {
      const std::string_view text = trimmed(result.texts[run.record]);
      if (hex_) return text.empty() ? 0 : read_hex(text.substr(text.starts_with("0x") ? 2 : 0), 0, run.first, one);
      if (const std::optional<std::size_t> bits = text::read_bits(text, one)) return *bits;
      refuse(run.first, "--input-format bits takes only 0 and 1, but this is " + in_quotes(text) +
                            ". In a table, --column or --id tells the bits from the rest");
    });
  }

  void finish(std::vector<std::string>& notes) const override {
    if (cells_) cells_->finish(notes);
    fingerprint_parser::finish(notes);
  }

  [[nodiscard]] std::optional<fingerprint_kind> fingerprints() const override {
    return fingerprint_kind{fingerprint_parser::fingerprints().value_or(fingerprint_kind{}).bits, hex_};
  }

 private:
  static void read_lines(records& result) {
    text::for_each_line(result.source.text.view, [&](std::string_view line) {
      const std::size_t number = result.source.first_line + result.texts.size();
      result.lines.push_back({number, number, result.texts.size()});
      result.texts.push_back(line);
    });
  }

  bool hex_;
  std::unique_ptr<record_parser> cells_;
};

/// A header of lines like `#num_bits=166`, and then on each line the bytes in hexadecimal, a tab and the id.
class fps_parser final : public fingerprint_parser {
 public:
  explicit fps_parser(const document& head) : fingerprint_parser(head.name) {
    format = input_format::fps;
    const std::string_view text = head.text.view;
    while (text.substr(header_bytes).starts_with('#')) {
      const std::size_t end = find_line_end(text, header_bytes);
      ++header_lines;
      read_header_line(trimmed(text.substr(header_bytes, end - header_bytes)));
      header_bytes = std::min(text.size(), end + (text.substr(end).starts_with("\r\n") ? 2 : 1));
    }
    if (header_lines != 0) header_names = {std::to_string(declared_.bits), declared_.type};
  }

  void parse(records& result) override {
    std::size_t number = result.source.first_line;
    text::for_each_line(result.source.text.view, [&](std::string_view line) {
      const std::size_t own = number++;
      if (trimmed(line).empty()) return;
      if (line.starts_with('#')) refuse(own, "in FPS, the lines of the header must come before all fingerprints");
      const std::size_t tab = line.find('\t');
      if (tab == npos) refuse(own, "in FPS, a line has hexadecimal digits, a tab and an id, but this one has no tab");
      result.lines.push_back({own, own, result.texts.size()});
      result.texts.push_back(line.substr(0, tab));
      result.ids.push_back(result.keep(line.substr(tab + 1, line.find('\t', tab + 1) - tab - 1)));
    });
    convert(result, [&](const line_run& run, const auto& one) {
      return read_hex(result.texts[run.record], declared_.bits, run.first, one);
    });
  }

  [[nodiscard]] std::optional<fingerprint_kind> fingerprints() const override {
    if (declared_.bits != 0) return declared_;
    return fingerprint_kind{fingerprint_parser::fingerprints().value_or(declared_).bits, true, declared_.type};
  }

 private:
  void read_header_line(std::string_view line) {
    if (line.starts_with("#FPS") && line != "#FPS1")
      refuse(header_lines, "only version #FPS1 is known, not " + in_quotes(line));
    const std::size_t equals = std::min(line.find('='), line.size() - 1);
    const std::string_view name = trimmed(line.substr(0, equals));
    const std::string_view value = trimmed(line.substr(equals + 1));
    if (name == "#type") declared_.type = text::normalizer({.keep_case = true})(value);
    if (name != "#num_bits") return;
    declared_.bits = whole_number<std::uint32_t>(value).value_or(0);
    if (declared_.bits == 0)
      refuse(header_lines, "num_bits is " + in_quotes(value) + ", but must be a whole number above 0");
  }

  fingerprint_kind declared_;
};

}  // namespace

std::unique_ptr<record_parser> fps_parser_for(const document& head, const input_settings& input) {
  if (!input.columns.empty()) {
    reject(place(head.name, 1),
           "this is FPS, which has no columns. Leave out --column, or beside a table add --right-input-format fps");
  }
  return std::make_unique<fps_parser>(head);
}

std::unique_ptr<record_parser> bits_parser_for(const std::string& name, const input_settings& input,
                                               std::unique_ptr<record_parser> cells) {
  return std::make_unique<bits_parser>(name, input.format == input_format::hex, std::move(cells));
}

bool has_columns_of_bits(const document& head, const input_settings& input) {
  if (!input.columns.empty() || input.id || input.sort_column || !input.same.empty() || input.carries()) return true;
  const std::string_view first = head.text.view.substr(0, find_line_end(head.text.view, 0));
  // A damaged row of bits must not pass for a header, so most of its cells must be something else.
  const auto others = std::ranges::count_if(first, [](char byte) { return byte > '1' && byte != ';' && byte != '|'; });
  const auto gaps = std::ranges::count_if(first, [](char byte) { return byte == ',' || byte == ';' || byte == '\t'; });
  return input.header && !text::count_bits(first) &&
         (first.starts_with(',') || first.starts_with("0,1,2") || 2 * others > gaps + 1) &&
         (gaps != 0 || first.find_first_of("01") != 0);
}

void check_alike(const std::string& name, const fingerprint_kind& kind, const std::string& other_name,
                 const fingerprint_kind& other) {
  const std::size_t unit = kind.whole_bytes || other.whole_bytes ? 8 : 1;
  if (kind.bits != 0 && other.bits != 0 && (kind.bits + unit - 1) / unit != (other.bits + unit - 1) / unit) {
    reject(name, "its fingerprints have " + std::to_string(kind.bits) + " bits, but those of " + other_name + " have " +
                     std::to_string(other.bits) + ", so they cannot be compared");
  }
  if (!kind.type.empty() && !other.type.empty() && kind.type != other.type) {
    reject(name, "its fingerprints have the type \"" + printable(kind.type, 200) + "\", but those of " + other_name +
                     " have \"" + printable(other.type, 200) + "\", so they cannot be compared");
  }
}

}  // namespace ssjoin::cli
