// The syntax of JSON, as Python writes it too: with NaN and Infinity, and with halves of surrogate pairs. The usual
// libraries refuse both.
#pragma once

#include <utf8proc.h>

#include <algorithm>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

#include "reading/json_escapes.hpp"

namespace ssjoin::cli {

struct json_fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Steps through one object of valid UTF-8. A value is valid until the next is read.
class json_scanner {
 public:
  void start(std::string_view line) noexcept {
    text_ = line;
    at_ = 0;
  }

  /// The first byte of what comes next, or 0 at the end.
  char peek() noexcept {
    while (at_ < text_.size() && (text_[at_] == ' ' || text_[at_] == '\t' || text_[at_] == '\n' || text_[at_] == '\r'))
      ++at_;
    return at_ < text_.size() ? text_[at_] : '\0';
  }

  [[nodiscard]] std::string_view passed() const noexcept { return text_.substr(0, at_); }

  /// All that is still to come.
  std::string_view rest() noexcept {
    peek();
    return text_.substr(at_);
  }

  bool skip(char expected) noexcept {
    const bool found = peek() == expected;
    at_ += found ? 1U : 0U;
    return found;
  }

  void expect(char expected, const char* what) {
    if (!skip(expected)) fail(std::string("expected ") + what);
  }

  void expect_end() {
    if (peek() != '\0') fail("text follows the object");
  }

  std::string_view string() {
    expect('"', "a string in double quotes");
    const std::size_t first = at_;
    at_ = find_byte(text_, at_, is_special_in_string);
    if (at_ < text_.size() && text_[at_] == '"') return text_.substr(first, at_++ - first);
    // No escape is shorter than what it stands for.
    unescaped_.resize(std::max(unescaped_.size(), text_.size() - first + 64));
    char* const start = unescaped_.data();
    at_ = first;
    return {start, unescape_to(start)};
  }

  /// A number or a truth value as it is written. `null` and NaN are empty.
  std::string_view scalar() {
    for (const std::string_view word : {"null", "NaN", "true", "false", "Infinity", "-Infinity"}) {
      if (!text_.substr(at_).starts_with(word)) continue;
      at_ += word.size();
      return word == "null" || word == "NaN" ? "" : word;
    }
    const std::size_t first = at_;
    skip_one_of("-");
    if (!skip_one_of("0")) skip_digits("expected a value");
    if (skip_one_of(".")) skip_digits("expected a digit after the point");
    if (skip_one_of("eE")) {
      skip_one_of("+-");
      skip_digits("expected a digit in the exponent");
    }
    const std::string_view number = text_.substr(first, at_ - first);
    return number == "-0" ? "0" : number;
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    const std::size_t feed = text_.substr(0, at_).rfind('\n');
    throw json_fault("not valid JSON at byte " + std::to_string(at_ - feed) + ": " +
                     (at_ < text_.size() ? cause
                      : feed < at_       ? "the file ends within the object"
                                         : "the line ends within the object"));
  }

  bool skip_one_of(std::string_view bytes) noexcept {
    const bool found = at_ < text_.size() && bytes.find(text_[at_]) != std::string_view::npos;
    at_ += found ? 1U : 0U;
    return found;
  }

  void skip_digits(const char* otherwise) {
    const std::size_t first = at_;
    while (at_ < text_.size() && text_[at_] >= '0' && text_[at_] <= '9') ++at_;
    if (at_ == first) fail(otherwise);
  }

  /// Moves past the closing quote, and returns the end of what it wrote.
  char* unescape_to(char* end) {
    for (;;) {
      // Scripts beyond ASCII are often written as one escape after another.
      if (!text_.substr(at_).starts_with("\\u")) end = copy_unescaped_(text_, at_, end);
      if (skip_one_of("\r")) {  // Writers that escape by hand often forget this one.
        *end++ = '\r';
        continue;
      }
      if (at_ == text_.size() || (text_[at_] != '"' && text_[at_] != '\\')) fail("a control character must be escaped");
      if (text_[at_++] == '"') return end;
      if (skip_one_of("u")) {
        end += utf8proc_encode_char(escaped_character(), reinterpret_cast<std::uint8_t*>(end));
      } else if (at_ < text_.size() && short_escapes[static_cast<unsigned char>(text_[at_])] != 0) {
        *end++ = short_escapes[static_cast<unsigned char>(text_[at_++])];
      } else {
        fail("no such escape");
      }
    }
  }

  std::int32_t four_hex_digits() {
    const std::string_view digits = text_.substr(at_, 4);
    std::uint32_t unit = 0;
    const char* const end = std::from_chars(digits.data(), digits.data() + digits.size(), unit, 16).ptr;
    if (end - digits.data() != 4) fail("\\u must be followed by four hexadecimal digits");
    at_ += 4;
    return static_cast<std::int32_t>(unit);
  }

  /// Half of a surrogate pair is the replacement character.
  std::int32_t escaped_character() {
    constexpr std::int32_t replacement = 0xFFFD;
    const std::int32_t unit = four_hex_digits();
    if (unit < 0xD800 || unit > 0xDFFF) return unit;
    if (unit > 0xDBFF || text_.substr(at_, 2) != "\\u") return replacement;
    at_ += 2;
    const std::int32_t low = four_hex_digits();
    if (low >= 0xDC00 && low <= 0xDFFF) return 0x10000 + ((unit - 0xD800) << 10) + (low - 0xDC00);
    at_ -= 6;
    return replacement;
  }

  decltype(unescaper()) copy_unescaped_ = unescaper();
  std::string_view text_;
  std::size_t at_ = 0;
  std::string unescaped_;
};

}  // namespace ssjoin::cli
