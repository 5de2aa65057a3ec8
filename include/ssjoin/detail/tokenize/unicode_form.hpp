// The normal form of a few characters, by utf8proc's tables.
#pragma once

#include <utf8proc.h>

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/tokenize/foldings.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ssjoin::detail {

class unicode_form {
 public:
  using code = utf8proc_int32_t;

  unicode_form(bool keep_case, bool strip_accents) noexcept : keep_case_(keep_case), strip_accents_(strip_accents) {}

  /// Valid until the next call. A byte that is not UTF-8 is a space.
  std::span<const code> of(std::string_view text) {
    decompose(text);
    if (!keep_case_) change_each([this](code each) { put_folded(each); });
    if (strip_accents_) change_each([this](code each) { put_stripped(each); });
    opens_ = opens_ && !codes_.empty() && opens_cluster(codes_.front());
    const auto size = utf8proc_normalize_utf32(codes_.data(), std::ssize(codes_), options(UTF8PROC_COMPOSE));
    return {codes_.data(), static_cast<std::size_t>(size)};
  }

  /// Whether nothing before the last text could change its form, or be changed by it.
  [[nodiscard]] bool was_independent() const noexcept { return opens_; }

 private:
  static utf8proc_option_t options(int flags) noexcept {
    return static_cast<utf8proc_option_t>(UTF8PROC_STABLE | flags);
  }
  static int combining_class(code each) noexcept {
    return each < 0x300 ? 0 : utf8proc_get_property(each)->combining_class;
  }

  static bool opens_cluster(code each) noexcept {
    return each < 0x10000 && combining_class(each) == 0 && !may_compose_backwards(static_cast<char32_t>(each));
  }

  static code plain(code each) noexcept { return static_cast<code>(plain_punctuation(static_cast<char32_t>(each))); }

  void expand(code each, int flags) {
    constexpr std::ptrdiff_t capacity = 18;  // U+FDFA is a whole phrase.
    const std::size_t size = codes_.size();
    codes_.resize(size + capacity);
    const auto added = utf8proc_decompose_char(each, &codes_[size], capacity,
                                               options(UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | flags), nullptr);
    if (added < 0 || added > capacity)
      throw std::runtime_error("utf8proc cannot decompose character " + std::to_string(each));
    codes_.resize(size + static_cast<std::size_t>(added));
  }

  void decompose(std::string_view text) {
    codes_.clear();
    while (!text.empty()) {
      code each = 0;
      const auto size = utf8proc_iterate(reinterpret_cast<const std::uint8_t*>(text.data()), std::ssize(text), &each);
      text.remove_prefix(size > 0 ? static_cast<std::size_t>(size) : 1);
      // Some quotation marks would decompose into other things, and some other things into quotation marks.
      size <= 0 || each < 0x80 ? codes_.push_back(size > 0 ? each : ' ') : expand(plain(each), UTF8PROC_IGNORE);
    }
    for (code& each : codes_) each = each < 0x80 ? each : plain(each);
    opens_ = !codes_.empty() && opens_cluster(codes_.front());
    // utf8proc's own ordering takes quadratic time on a long run of marks.
    for (auto first = codes_.begin(); first != codes_.end();) {
      const auto last = std::find_if(first, codes_.end(), [](code each) { return combining_class(each) == 0; });
      if (last - first > 1) std::ranges::stable_sort(first, last, {}, combining_class);
      first = last == codes_.end() ? last : last + 1;
    }
  }

  template <std::invocable<code> Put>
  void change_each(const Put& put) {
    earlier_.swap(codes_);
    codes_.clear();
    for (const code each : earlier_) put(each);
  }

  void put_folded(code each) {
    if (each < 0x80) return codes_.push_back(each >= 'A' && each <= 'Z' ? each | 0x20 : each);
    if (each != dot_above || !follows_i()) expand(each, UTF8PROC_CASEFOLD);
  }

  /// An i has its dot already, so the Turkish capital folds to a plain one.
  [[nodiscard]] bool follows_i() const noexcept {
    constexpr std::size_t most_marks_below = 4;
    for (std::size_t back = 1; back <= std::min(codes_.size(), most_marks_below); ++back) {
      const code before = codes_[codes_.size() - back];
      if (combining_class(before) == 0 || combining_class(before) == combining_class(dot_above)) return before == 'i';
    }
    return false;
  }

  void put_stripped(code each) {
    const auto character = static_cast<char32_t>(each);
    if (each < 0x80) return codes_.push_back(each);
    if (is_accent(character, combining_class(each) != 0)) return;
    // Unicode keeps the digits of a script together, from its zero up.
    code digits = 0;
    while (utf8proc_category(each - digits) == UTF8PROC_CATEGORY_ND) ++digits;
    const std::u32string_view letters = plain_letters(character);
    if (letters.empty()) codes_.push_back(digits != 0 ? '0' + (digits - 1) % 10 : each);
    for (const char32_t letter : letters) codes_.push_back(static_cast<code>(letter));
  }

  static constexpr code dot_above = 0x307;

  bool keep_case_;
  bool strip_accents_;
  bool opens_ = false;
  std::vector<code> codes_;
  std::vector<code> earlier_;
};

}  // namespace ssjoin::detail
