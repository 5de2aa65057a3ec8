// From bytes to UTF-8.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "flags/settings.hpp"
#include "reading/byte_window.hpp"

namespace ssjoin::cli {

/// How the original bytes spell text.
struct code_units {
  std::string encoding = "UTF-8";
  std::size_t width = 1;
  bool big_endian = false;
  std::size_t mark = 0;  ///< The size of the byte-order mark.
};

/// Whole lines of a file, with no byte-order mark.
struct document {
  std::string name{};
  shared_bytes text{};
  std::size_t first_line = 1;
  bool checked = false;  ///< Known to be valid UTF-8 with no NUL.
  bool last = true;      ///< Of its file.
  std::size_t most_record_bytes = longest_record;
};

[[noreturn]] void reject_long_record(const std::string& name, std::size_t line, std::size_t most_bytes,
                                     const char* unit = "line");

/// It may hold a NUL.
bool is_utf8(std::string_view text);

/// The output is UTF-8, which a path need not be. If it is not, its bytes beyond ASCII are written as in a URL.
std::string path_as_text(const std::string& path);

/// Refuses text that is not valid UTF-8, or that holds a NUL.
void check_text(const document& piece, std::size_t threads);

/// A file's text. With no encoding named, it goes by the byte-order mark, then tries UTF-8, and then guesses and says
/// so. The first bytes beyond ASCII, with what follows them, settle it.
class text_window {
 public:
  text_window(std::string name, byte_window bytes, const input_settings& input, std::vector<std::string>& notes);

  /// The next `size` bytes, or all that are left, which `threads` may look through. Valid until the next call.
  std::string_view peek(std::size_t size, std::size_t threads = 1);

  /// Moves past bytes that have been peeked at. Unless they are `counted`, `line()` is lost.
  document take(std::size_t size, bool counted = true);

  /// Whether all of the file, if it is valid UTF-8, will be read as that.
  [[nodiscard]] bool takes_utf8() const noexcept {
    return units_.encoding == "UTF-8" && (settled_ || input_.encoding.empty() || input_.encoding_is_shared);
  }

  /// Goes on with other bytes of the file, which are valid UTF-8.
  void jump_to(byte_window bytes, std::size_t line) {
    bytes.on_passing = std::move(bytes_.on_passing);
    bytes_ = std::move(bytes);
    settled_ = true;
    checked_ = bytes_.at_hand().size();
    line_ = line;
  }

  [[nodiscard]] std::size_t line() const noexcept { return line_; }
  /// How many of the bytes ahead are known to be valid.
  [[nodiscard]] std::size_t checked() const noexcept { return checked_; }
  [[nodiscard]] const code_units& units() const noexcept { return units_; }
  /// The size of the rest, if it is all at hand, or else 0.
  [[nodiscard]] std::size_t size_if_whole() const noexcept { return bytes_.whole() ? bytes_.at_hand().size() : 0; }

 private:
  std::string_view peek_bytes(std::size_t size);
  void use_named_encoding();
  void convert_from(const std::string& encoding);
  void tell_other_encoding();
  void settle_encoding(std::size_t first_beyond_ascii);
  [[nodiscard]] std::string place_after(std::string_view text) const;

  std::string name_;
  byte_window bytes_;
  const input_settings& input_;
  std::vector<std::string>& notes_;
  code_units units_;
  bool settled_ = false;
  std::size_t checked_ = 0;
  std::size_t line_ = 1;
};

}  // namespace ssjoin::cli
