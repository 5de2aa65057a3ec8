// Finds where JSON objects begin and end, without parsing them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <utility>

#include "reading/records.hpp"

namespace ssjoin::cli {

/// Whether a text is an array of objects, or objects that are indented over several lines.
inline bool has_free_objects(std::string_view text) noexcept {
  text = trimmed(text.substr(0, 4096));
  if (text.starts_with('{')) return trimmed(text.substr(0, find_line_end(text, 0))) == "{";
  return text.starts_with('[') && (trimmed(text.substr(1)).starts_with('{') || trimmed(text.substr(1)) == "]");
}

/// Is given the characters that lie among and within the outermost objects.
class object_finder {
 public:
  enum class event : std::uint8_t { none, opens, closes };

  event step(char byte) noexcept {
    if (std::exchange(escaped_, false)) return event::none;
    if (byte == '"' && depth_ != 0) in_string_ = !in_string_;
    escaped_ = in_string_ && byte == '\\';
    if (in_string_) return event::none;
    if (byte == '{') return depth_++ == 0 ? event::opens : event::none;
    if (byte != '}' || depth_ == 0) return event::none;
    return --depth_ == 0 ? event::closes : event::none;
  }

  /// Moves `at` past the next brace that opens or closes one, or else to the end of the text.
  event advance(std::string_view text, std::size_t& at) noexcept {
    const auto matters = [](bytes16 bytes) {
      return (bytes == '"') | (bytes == '\\') | (bytes == '{') | (bytes == '}');
    };
    while ((at = escaped_ ? at : find_byte(text, at, matters)) < text.size()) {
      if (const event found = step(text[at++]); found != event::none) return found;
    }
    return event::none;
  }

  [[nodiscard]] bool within() const noexcept { return depth_ != 0; }

 private:
  std::size_t depth_ = 0;
  bool in_string_ = false;
  bool escaped_ = false;
};

/// Of the object that starts at `first`, or `npos`.
inline std::size_t end_of_object(std::string_view text, std::size_t first) noexcept {
  object_finder finder;
  finder.advance(text, first);
  return finder.advance(text, first) == object_finder::event::closes ? first : std::string_view::npos;
}

/// Up to the start of the last object, in a text that starts before one and goes on. 0 if that is also the first.
inline std::size_t whole_objects_of(std::string_view text) noexcept {
  object_finder finder;
  std::size_t whole = 0;
  bool any_closed = false;
  for (std::size_t at = 0; at < text.size();) {
    const object_finder::event found = finder.advance(text, at);
    any_closed = any_closed || found == object_finder::event::closes;
    if (found == object_finder::event::opens && any_closed) whole = at - 1;
  }
  return whole;
}

}  // namespace ssjoin::cli
