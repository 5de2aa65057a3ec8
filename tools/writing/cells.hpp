// Users' text as a CSV cell or a JSON string.
#pragma once

#include <algorithm>
#include <charconv>
#include <string>
#include <string_view>

#include "reading/records.hpp"

namespace ssjoin::cli {

/// A record's text, with commas between the items of a list.
inline std::string readable(std::string_view text) {
  std::string result;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] != item_mark) {
      result += text[at];
    } else if (at > 0 && text[at - 1] == item_mark) {
      result += ',';
    }
  }
  return result;
}

/// Whether a spreadsheet would run the cell. A signed number is safe.
inline bool is_formula(std::string_view text) {
  if (text.starts_with('\t') || text.starts_with('\r')) return true;
  text = trimmed(text);
  if (text.empty() || std::string_view("=+-@").find(text.front()) == std::string_view::npos) return false;
  if (text.front() == '=' || text.front() == '@' || text.size() == 1) return true;
  if (text[1] != '.' && (text[1] < '0' || text[1] > '9')) return true;
  double number = 0;
  return std::from_chars(text.data() + 1, text.data() + text.size(), number).ptr != text.data() + text.size();
}

/// Returns whether it put an apostrophe before the text.
inline bool append_csv(std::string& out, std::string_view text, bool allow_formulas, char delimiter = ',') {
  // A semicolon or a tab is the delimiter to many spreadsheets, and could start a cell of its own there.
  const auto special = [delimiter](char byte) {
    return byte == '"' || (byte >= '\t' && byte <= '\r') || (delimiter == ',' && (byte == ',' || byte == ';'));
  };
  const bool quote = std::ranges::any_of(text, special) || text.starts_with(' ') || text.ends_with(' ');
  if (quote) out += '"';
  const bool guarded = !allow_formulas && is_formula(text);
  if (guarded) out += '\'';
  for (std::size_t at = 0; (at = text.find('"')) != std::string_view::npos; text.remove_prefix(at + 1)) {
    out.append(text.substr(0, at + 1)).append(1, '"');
  }
  out += text;
  if (quote) out += '"';
  return guarded;
}

inline void append_json(std::string& out, std::string_view text) {
  out += '"';
  for (const char byte : text) {
    if (byte == '"' || byte == '\\') {
      out.append({'\\', byte});
    } else if (static_cast<unsigned char>(byte) >= 0x20) {
      out += byte;
    } else if (byte == '\n' || byte == '\t' || byte == '\r') {
      out += byte == '\n' ? "\\n" : byte == '\t' ? "\\t" : "\\r";
    } else {
      out.append("\\u00").append({"01"[byte >> 4], "0123456789abcdef"[byte & 15]});
    }
  }
  out += '"';
}

}  // namespace ssjoin::cli
