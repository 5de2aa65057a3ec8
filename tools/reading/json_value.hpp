// A JSON value by its text, for the paths that a single pass cannot follow. It checks no syntax, and is safe on any.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <string>
#include <string_view>

#include "reading/json_scanner.hpp"
#include "reading/lines.hpp"

namespace ssjoin::cli {

class json_value {
 public:
  json_value() = default;
  /// The value at the start of the text.
  explicit json_value(std::string_view text) noexcept : text_(text.substr(0, end_of_value(text))) {}

  [[nodiscard]] bool is_null() const noexcept { return text_.empty() || text_ == "null"; }
  [[nodiscard]] bool is_list() const noexcept { return text_.starts_with('['); }
  [[nodiscard]] bool is_object() const noexcept { return text_.starts_with('{'); }
  [[nodiscard]] std::string_view written() const noexcept { return text_; }

  /// Of an object, each name and then its value.
  template <std::invocable<json_value> Visit>
  void for_each_item(const Visit& visit) const {
    for (std::size_t at = 1; (at = text_.find_first_not_of(" \t\r\n,:", at)) < text_.size() - 1;) {
      const json_value item(text_.substr(at));
      at += std::max<std::size_t>(item.text_.size(), 1);
      visit(item);
    }
  }

  [[nodiscard]] json_value member(std::string_view name) const {
    json_value found;
    std::string scratch;
    std::size_t place = 0;
    bool is_next = false;
    for_each_item([&](json_value item) {
      if (is_next) found = item;
      is_next = place++ % 2 == 0 && text_of(item, scratch) == name;
    });
    return found;
  }

  /// Throws `json_fault` if it is malformed.
  friend std::string_view text_of(const json_value& value, std::string& scratch) {
    const std::string_view text = value.text_;
    if (value.is_null() || value.is_list() || value.is_object()) return {};
    if (text.starts_with('"') && text.find('\\') == std::string_view::npos) return text.substr(1, text.size() - 2);
    json_scanner scanner;
    scanner.start(text);
    return scratch = text.starts_with('"') ? scanner.string() : scanner.scalar();
  }

 private:
  static std::size_t end_of_value(std::string_view text) noexcept {
    if (text.substr(0, 1).find_first_of("\"[{") != 0) return text.find_first_of(" \t\r\n,:]}");
    std::size_t at = 0;
    for (std::size_t depth = 0; at < text.size() && (at == 0 || depth != 0); ++at) {
      if (text[at] == '"') at = end_of_string(text, at + 1);
      if (at >= text.size()) break;
      depth += text[at] == '[' || text[at] == '{' ? 1U : 0U;
      depth -= text[at] == ']' || text[at] == '}' ? 1U : 0U;
    }
    return at;
  }

  static std::size_t end_of_string(std::string_view text, std::size_t at) noexcept {
    for (; at < text.size(); at += 2) {
      at = find_byte(text, at, [](bytes16 bytes) { return (bytes == '"') | (bytes == '\\'); });
      if (at == text.size() || text[at] == '"') break;
    }
    return at;
  }

  std::string_view text_;
};

}  // namespace ssjoin::cli
