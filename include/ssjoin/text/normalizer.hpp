// Needs utf8proc: link to the CMake target ssjoin::unicode.
#pragma once

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/tokenize/ascii_words.hpp>
#include <ssjoin/detail/tokenize/characters.hpp>
#include <ssjoin/detail/tokenize/grams.hpp>
#include <ssjoin/detail/tokenize/unicode_form.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace ssjoin::text {

/// Brings text that reads the same to the same bytes: Unicode's NFKC_Casefold, with the quotation marks and dashes of
/// ASCII, and one space for each run of white space within it. A byte that is not UTF-8 counts as white space.
class normalizer {
 public:
  struct rules {
    bool keep_case = false;
    /// Also folds ligatures, the digits of other scripts, and the variants of Arabic letters.
    bool strip_accents = false;
    /// All but letters, marks and numbers count as white space. In a script without spaces, each letter is a word.
    bool words_only = false;
  };

  explicit normalizer(rules chosen)
      : rules_(chosen),
        ascii_(!chosen.keep_case, chosen.words_only),
        form_(chosen.keep_case, chosen.strip_accents),
        known_(known_letters[(chosen.keep_case ? 1U : 0U) + (chosen.strip_accents ? 2U : 0U)].data()) {}

  /// Valid until the next call. `gram_slack` more bytes can be read, as the tokenizer needs.
  std::string_view operator()(std::string_view text) {
    if (const char* const end = put_short(text)) return without_end_spaces({short_.data(), end});
    result_ = ' ';
    stands_alone_ = false;
    while (!text.empty()) {
      const std::size_t beyond = detail::find_byte(text, 0, [](detail::bytes16 bytes) { return bytes; });
      // An ASCII character never combines with what comes before it, but may with what follows.
      const std::size_t first = beyond == text.size() || beyond == 0 ? beyond : beyond - 1;
      const std::size_t last = end_of_unicode(text, beyond);
      put_ascii(text.substr(0, first));
      put_unicode(text.substr(first, last - first));
      text.remove_prefix(last);
    }
    const std::size_t size = result_.size();
    return without_end_spaces({result_.append(detail::gram_slack, '\0').data(), size});
  }

 private:
  using code = detail::unicode_form::code;

  /// A character of the result, with flags above its code.
  using letter = std::uint32_t;
  static constexpr letter code_bits = 0x1F'FFFF;
  static constexpr letter is_space = 1U << 24;
  static constexpr letter is_symbol = 1U << 25;
  static constexpr letter is_mark = 1U << 26;
  static constexpr letter is_word = 1U << 27;
  /// In the table: it was looked up; it starts anew, whatever came before; it becomes just this one letter.
  static constexpr letter is_known = 1U << 28;
  static constexpr letter is_independent = 1U << 29;
  static constexpr letter is_single = 1U << 30;

  static constexpr std::size_t worth_vectors = 16;
  static constexpr std::size_t longest_short = 48;
  /// A space, and a character.
  static constexpr std::size_t most_letter_bytes = 5;

  /// What each character below U+10000 becomes, filled in as they are met. It needs no lock, so a fork cannot hurt.
  static inline std::array<std::array<std::atomic<letter>, 0x10000>, 4> known_letters{};

  /// A result starts with a space, so that there is always a byte to look back at.
  static std::string_view without_end_spaces(std::string_view text) noexcept {
    text.remove_prefix(1);
    return text.substr(0, text.size() - (text.ends_with(' ') ? 1 : 0));
  }

  /// Most cells are short, and have only characters that the table settles. Returns null for any other.
  const char* put_short(std::string_view text) {
    if (text.size() > longest_short) return nullptr;
    stands_alone_ = false;
    const letter gaps = rules_.words_only ? is_space | is_symbol : is_space;
    const std::atomic<letter>* const known = known_;
    char* end = &short_[1];
    for (std::size_t at = 0; at < text.size();) {
      // Spaces come at no pace that a branch could foresee.
      for (letter after_gap = end[-1] == ' ' ? 1 : 0; !stands_alone_ && static_cast<signed char>(text[at]) >= 0;) {
        const letter each = known[static_cast<unsigned char>(text[at])].load(std::memory_order_relaxed);
        if (each == 0) break;
        const letter gap = (each & gaps) != 0 ? 1 : 0;
        *end = static_cast<char>(each ^ ((each ^ ' ') & (0 - gap)));
        end += 1 - (gap & std::exchange(after_gap, gap));
        if (++at == text.size()) return end;
      }
      const letter each = look_up(text, at);
      if ((each & is_single) == 0) return nullptr;
      end = spell(each, end);
    }
    return end;
  }

  /// Where the next run of ASCII starts that is long enough to be taken apart.
  static std::size_t end_of_unicode(std::string_view text, std::size_t at) noexcept {
    std::size_t end = at;
    for (; at < text.size() && at < end + worth_vectors; ++at) {
      if (static_cast<unsigned char>(text[at]) >= 0x80) end = at + 1;
    }
    return end;
  }

  static letter letter_of(code each) noexcept {
    // Characters newer than utf8proc's tables are unassigned, which comes before the letters, marks and numbers.
    const utf8proc_category_t category = utf8proc_category(each);
    const auto own = static_cast<letter>(each);
    if (category >= UTF8PROC_CATEGORY_ZS && category <= UTF8PROC_CATEGORY_CC && each != 0x7F) return own | is_space;
    if (category > UTF8PROC_CATEGORY_NO) return own | is_symbol;
    if (category >= UTF8PROC_CATEGORY_MN && category <= UTF8PROC_CATEGORY_ME) return own | is_mark;
    return own | (category != UTF8PROC_CATEGORY_ND && detail::in_unspaced_script(own) ? is_word : 0);
  }

  /// Moves past one character, and returns its entry in the table. Those that have none depend on their neighbours.
  [[gnu::always_inline]] letter look_up(std::string_view text, std::size_t& at) {
    const std::size_t first = std::exchange(at, detail::character_end(text, at));
    const auto byte = [&](std::size_t place) -> letter { return static_cast<unsigned char>(text[first + place]); };
    const std::size_t size = at - first;
    const letter own = size == 1   ? byte(0)
                       : size == 2 ? (byte(0) & 0x1F) << 6 | (byte(1) & 0x3F)
                                   : (byte(0) & 0x0F) << 12 | (byte(1) & 0x3F) << 6 | (byte(2) & 0x3F);
    if (size != (own < 0x80 ? 1U : own < 0x800 ? 2U : 3U)) return 0;
    const letter entry = known_[own].load(std::memory_order_relaxed);
    return entry != 0 ? entry : learn(own, text.substr(first, size));
  }

  [[gnu::noinline]] letter learn(letter own, std::string_view character) {
    const std::span<const code> codes = form_.of(character);
    letter entry = is_known;
    if (form_.was_independent()) entry |= is_independent | (codes.size() == 1 ? is_single | letter_of(codes[0]) : 0);
    known_[own].store(entry, std::memory_order_relaxed);
    return entry;
  }

  /// Cuts the text before each independent character. Most of the pieces are one character, which the table has.
  void put_unicode(std::string_view text) {
    letter pending = 0;
    for (std::size_t start = 0, at = 0; start < text.size();) {
      const std::size_t end = at;
      const letter next = at < text.size() ? look_up(text, at) : is_independent;
      if ((next & is_independent) == 0) {
        pending = 0;
        continue;
      }
      if ((pending & is_single) != 0) {
        put(pending);
      } else if (end != start) {
        for (const code each : form_.of(text.substr(start, end - start))) put(letter_of(each));
      }
      start = end;
      pending = next;
    }
  }

  void put_ascii(std::string_view text) {
    if (!text.empty() && std::exchange(stands_alone_, false)) put_space();
    if (text.size() >= worth_vectors) return ascii_.append(text, result_);
    for (const char byte : text) {
      const bool alphabetic = (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z';
      if (alphabetic || detail::is_digit(byte) || (!rules_.words_only && byte > ' ')) {
        result_ += alphabetic && !rules_.keep_case ? static_cast<char>(byte | 0x20) : byte;
      } else {
        put_space();
      }
    }
  }

  void put_space() {
    if (result_.back() != ' ') result_ += ' ';
  }

  void put(letter each) {
    std::array<char, most_letter_bytes + 1> bytes{result_.back()};
    result_.append(&bytes[1], static_cast<std::size_t>(spell(each, &bytes[1]) - &bytes[1]));
  }

  char* spell(letter each, char* end) noexcept {
    const bool gap = (each & (rules_.words_only ? is_space | is_symbol : is_space)) != 0;
    const bool starts = rules_.words_only && (each & is_mark) == 0 &&
                        (std::exchange(stands_alone_, (each & is_word) != 0) || stands_alone_);
    if ((gap || starts) && end[-1] != ' ') *end++ = ' ';
    if (gap) return end;
    const letter own = each & code_bits;
    int more = own < 0x80 ? 0 : own < 0x800 ? 1 : own < 0x10000 ? 2 : 3;
    *end++ = static_cast<char>(more == 0 ? own : 0xFF80U >> more | own >> 6 * more);
    while (more-- != 0) *end++ = static_cast<char>(0x80 | (own >> 6 * more & 0x3F));
    return end;
  }

  rules rules_;
  detail::ascii_words ascii_;
  detail::unicode_form form_;
  std::atomic<letter>* known_;
  std::string result_;
  std::array<char, longest_short * most_letter_bytes + 1 + detail::gram_slack> short_{' '};
  bool stands_alone_ = false;  ///< The last character, with any marks that follow, is a word.
};

}  // namespace ssjoin::text
