#include "reading/decode.hpp"

#include <iconv.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <ssjoin/thread_team.hpp>
#include <string_view>
#include <utility>
#include <vector>

#include "flags/file_names.hpp"
#include "process/messages.hpp"
#include "reading/lines.hpp"

namespace ssjoin::cli {
namespace {

using namespace std::literals;

struct unicode_form {
  const char* name;
  std::string_view mark;
  std::size_t width;
  bool big_endian;
};

// The mark of UTF-32LE begins with that of UTF-16LE, so it comes first.
constexpr std::array<unicode_form, 5> forms{{{"UTF-8", "\xEF\xBB\xBF", 1, false},
                                             {"UTF-32LE", "\xFF\xFE\0\0"sv, 4, false},
                                             {"UTF-32BE", "\0\0\xFE\xFF"sv, 4, true},
                                             {"UTF-16LE", "\xFF\xFE", 2, false},
                                             {"UTF-16BE", "\xFE\xFF", 2, true}}};

void refuse_known_binary(const std::string& name, std::string_view bytes) {
  constexpr std::array<std::pair<std::string_view, const char*>, 5> kinds{{
      {"PK\3\4",
       "a zip archive or a workbook: extract it, save the sheet as CSV, or in Python pass pandas.read_excel(FILE) to "
       "ssjoin.merge"},
      {"\xD0\xCF\x11\xE0",
       "an Excel workbook: save the sheet as CSV, or in Python pass pandas.read_excel(FILE) to ssjoin.merge"},
      {"PAR1\x15",
       "Parquet, which is read only from a regular file that is not compressed as a whole, and with --input-format "
       "auto, parquet, bits or hex"},
      {"ARROW1\0\0"sv,
       "Arrow, which is read only from a regular file that is not compressed as a whole, and with --input-format auto, "
       "arrow, bits or hex"},
      {"%PDF-", "a PDF"},
  }};
  for (const auto& [start, kind] : kinds) {
    if (bytes.starts_with(start)) reject(place(name, 1), "this is a binary file, not text. It is "s + kind);
  }
}

/// UTF-16 text without a mark shows in its ASCII characters, each of which has a zero on the same side.
const unicode_form* unmarked_utf16(std::string_view bytes) {
  bytes = bytes.substr(0, 4096);
  std::array<std::size_t, 2> ascii{};
  for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
    if (bytes[at] != 0 && bytes[at + 1] != 0) continue;
    const auto other = static_cast<unsigned char>(bytes[at] | bytes[at + 1]);
    if (other < '\t') return nullptr;
    ++ascii[bytes[at] == 0 ? 1 : 0];
  }
  for (const std::size_t side : {0U, 1U}) {
    if (ascii[side] * 5 > bytes.size() && ascii[side] > 8 * ascii[1 - side]) return &forms[3 + side];
  }
  return nullptr;
}

/// Of a form and its mirror image, the one in which the text has more line feeds.
const unicode_form* by_line_feeds(std::string_view bytes, const unicode_form* little) {
  std::array<std::size_t, 2> feeds{};
  for (std::size_t at = 0; at + little->width <= bytes.size(); at += little->width) {
    const std::string_view unit = bytes.substr(at, little->width);
    if (std::ranges::count(unit, '\0') + 1 != std::ssize(unit)) continue;
    feeds[0] += unit.front() == '\n' ? 1U : 0U;
    feeds[1] += unit.back() == '\n' ? 1U : 0U;
  }
  return feeds[1] > feeds[0] ? little + 1 : little;
}

/// Where the first byte beyond ASCII, or the first NUL, is.
std::size_t end_of_ascii(std::string_view text, std::size_t at) {
  if (at == text.size() || static_cast<signed char>(text[at]) <= 0) return at;
  const auto other = [](bytes16 bytes) { return bytes <= 0; };
  while (at + 64 <= text.size() && signs_in_block(&text[at], other) == 0) at += 64;
  return find_byte(text, at, other);
}

/// The same from the start, on many threads: this is the first pass over a file, and most files are all ASCII.
std::size_t ascii_prefix(std::string_view text, std::size_t threads) {
  constexpr std::size_t piece_size = std::size_t{1} << 20;
  if (threads == 1 || text.size() < 2 * piece_size) return end_of_ascii(text, 0);
  std::vector<std::size_t> ends(text.size() / piece_size);
  thread_team(threads).run(ends.size(), [&](std::size_t piece, std::size_t) {
    const std::size_t last = text.size() * (piece + 1) / ends.size();
    const std::size_t end = end_of_ascii(text.substr(0, last), text.size() * piece / ends.size());
    ends[piece] = end == last ? text.size() : end;
  });
  return std::ranges::min(ends);
}

/// Up to the first NUL, if there is one.
struct utf8_survey {
  std::size_t characters = 0;  ///< Valid ones beyond ASCII.
  std::size_t bad_bytes = 0;
  std::size_t first_bad = 0;
  std::size_t end = 0;
};

/// Where a byte is a NUL, or cannot follow the three before it in UTF-8.
bytes16 faults_at(const char* first) noexcept {
  using bytes = unsigned char __attribute__((vector_size(16)));
  const auto back = [&](int count) { return __builtin_bit_cast(bytes, load_bytes(first - count)); };
  const bytes own = back(0);
  const bytes last = back(1);
  const auto must_continue = (last >= 0xC0) | (back(2) >= 0xE0) | (back(3) >= 0xF0);
  const auto out_of_range = ((last == 0xE0) & (own < 0xA0)) | ((last == 0xED) & (own >= 0xA0)) |
                            ((last == 0xF0) & (own < 0x90)) | ((last == 0xF4) & (own >= 0x90));
  return as_bytes((must_continue ^ ((own & 0xC0) == 0x80)) | out_of_range | ((own & 0xFE) == 0xC0) | (own > 0xF4) |
                  (own == 0));
}

/// Goes on from the end of a valid character to that of a later one, for as long as blocks are valid and not all ASCII.
void skip_valid(std::string_view text, utf8_survey& found) {
  std::size_t& at = found.end;
  const std::size_t start = at;
  for (; at >= 3 && at + 64 <= text.size(); at += 64) {
    const char* const block = &text[at];
    const std::uint64_t leads = signs_in_block(block, [](bytes16 bytes) { return (bytes >= -64) & bytes; });
    if (leads == 0 ||
        signs_of(faults_at(block) | faults_at(block + 16) | faults_at(block + 32) | faults_at(block + 48)) != 0)
      break;
    found.characters += static_cast<std::size_t>(std::popcount(leads));
  }
  if (at == start || (text[at - 1] & 0x80) == 0) return;
  // The last character may not be whole.
  while ((text[--at] & 0xC0) == 0x80) continue;
  --found.characters;
}

utf8_survey survey(std::string_view text, std::size_t from) {
  utf8_survey found;
  std::size_t& at = found.end;
  for (at = end_of_ascii(text, from); at < text.size() && text[at] != 0;) {
    utf8proc_int32_t code = 0;
    const auto size = utf8proc_iterate(reinterpret_cast<const std::uint8_t*>(&text[at]),
                                       static_cast<utf8proc_ssize_t>(text.size() - at), &code);
    if (size > 0) ++found.characters;
    if (size <= 0 && found.bad_bytes++ == 0) found.first_bad = at;
    at += size > 0 ? static_cast<std::size_t>(size) : 1;
    if (found.bad_bytes == 0) skip_valid(text, found);
    if (at < text.size() && (text[at] & 0x80) == 0) at = end_of_ascii(text, at);
  }
  return found;
}

std::string binary_with(const char* sign) { return "this is a binary file, not text: it holds "s + sign; }

std::string bad_byte(char byte, const std::string& encoding) {
  std::array<char, 8> hex{};
  std::snprintf(hex.data(), hex.size(), "0x%02X", static_cast<unsigned char>(byte));
  return "the byte "s + hex.data() + " is not valid " + encoding +
         " here. Mend the file, or name its encoding with --encoding";
}

std::string cut_off(const std::string& encoding) {
  return "the file ends within a " + encoding + " character, so it is cut off";
}

std::string key_of(std::string name) {
  std::erase_if(name, [](char byte) { return byte == '-' || byte == '_' || byte == ' '; });
  name = in_lower_case(name);
  return name == "utf8sig" || name == "u8" ? "utf8" : name == "ucs2" || name == "unicode" ? "utf16" : name;
}

/// It takes Python's spellings too, such as `latin-1`, `euc_jp` and `mac_roman`.
std::shared_ptr<void> converter_from(const std::string& encoding) {
  std::string hyphenated = encoding;
  std::ranges::replace(hyphenated, '_', '-');
  const std::string key = key_of(encoding);
  for (const std::string& name : {encoding, hyphenated,
                                  key == "macroman"   ? "macintosh"
                                  : key == "latin"    ? "latin1"
                                  : key == "shiftjis" ? "sjis"
                                                      : key}) {
    if (name.empty()) continue;
    const auto handle = iconv_open("UTF-8", name.c_str());
    if (reinterpret_cast<std::intptr_t>(handle) != -1) return {handle, [](iconv_t open) { iconv_close(open); }};
  }
  throw std::invalid_argument("--encoding is " + in_quotes(encoding) +
                              ", but must be one that `iconv -l` lists, such as utf-8, utf-16 or windows-1252");
}

/// iconv reads two ASCII bytes of Shift JIS as a yen sign and an overline, which no other bytes there stand for. Those
/// who write such files mean a backslash and a tilde. Returns the new size.
std::size_t restore_ascii(char* text, std::size_t size) noexcept {
  std::size_t kept = 0;
  for (std::string_view rest(text, size); !rest.empty();) {
    const std::size_t taken = rest.starts_with("\u00A5") ? 2 : rest.starts_with("\u203E") ? 3 : 1;
    text[kept++] = taken == 1 ? rest.front() : taken == 2 ? '\\' : '~';
    rest.remove_prefix(taken);
  }
  return kept;
}

byte_window converted(byte_window bytes, const std::string& encoding) {
  const std::shared_ptr<void> owner = converter_from(encoding);
  const auto original = std::make_shared<byte_window>(std::move(bytes));
  const bool shift_jis = key_of(encoding) == "shiftjis" || key_of(encoding) == "sjis";
  return byte_window([original, owner, encoding, shift_jis](char* target, std::size_t size) -> std::size_t {
    for (;;) {
      const std::string_view ahead = original->peek(std::size_t{1} << 18);
      char* next = const_cast<char*>(ahead.data());
      std::size_t rest = ahead.size();
      std::size_t free = size;
      // Some encodings hold a letter back, in case an accent follows, so the end is a call too.
      const bool failed = iconv(owner.get(), ahead.empty() ? nullptr : &next, &rest, &target, &free) == SIZE_MAX;
      const int cause = failed ? errno : 0;
      original->skip(ahead.size() - rest);
      // A fault is met again by the next call, when the text before it has been counted.
      if (free != size || ahead.empty())
        return shift_jis ? restore_ascii(target - (size - free), size - free) : size - free;
      if (rest == ahead.size()) throw stream_fault(cause == EINVAL ? cut_off(encoding) : bad_byte(*next, encoding));
    }
  });
}

/// Whether text that is all ASCII means the same in this encoding. The probe ends with the shifts of those that it does
/// not.
bool extends_ascii(const std::string& encoding) try {
  std::string probe;
  for (char byte = ' '; byte <= '~'; ++byte) probe += byte;
  probe += "\t\r\n\x1B$B$\"\x1B(B\x1B$)C\x0E!!\x0F+AOk-~{!!~}";
  return converted(byte_window({probe}), encoding).peek(SIZE_MAX) == probe;
} catch (const stream_fault&) {
  return false;
}

/// The first form of Unicode that a name such as "utf16" or "UTF-16BE" may stand for.
const unicode_form* named_form(const std::string& encoding) {
  const std::string wanted = key_of(encoding);
  if (wanted.size() < "utf8"sv.size()) return nullptr;
  const auto* found =
      std::ranges::find_if(forms, [&](const unicode_form& form) { return key_of(form.name).starts_with(wanted); });
  return found != forms.end() ? found : nullptr;
}

constexpr std::size_t evidence = std::size_t{4} << 20;

/// A last character that we cut in two is no fault.
bool is_valid(const utf8_survey& found, std::string_view text, std::size_t asked_size) {
  return found.bad_bytes == 0 || (text.size() == asked_size && found.first_bad + 3 >= text.size());
}

}  // namespace

void reject_long_record(const std::string& name, std::size_t line, std::size_t most_bytes, const char* unit) {
  const std::string limit = most_bytes % (1U << 20) == 0 ? std::to_string(most_bytes >> 20) + " MiB"
                                                         : std::to_string(most_bytes >> 10) + " KiB";
  reject(place(name, line, unit),
         "the record is longer than the limit of " + limit +
             (most_bytes < longest_record ? ", its share of --memory. Raise that, or leave it out" : ""));
}

bool is_utf8(std::string_view text) {
  for (std::size_t from = 0; from < text.size();) {
    const utf8_survey found = survey(text, from);
    if (found.bad_bytes != 0) return false;
    from = found.end + 1;
  }
  return true;
}

std::string path_as_text(const std::string& path) {
  constexpr std::string_view digits = "0123456789ABCDEF";
  if (is_utf8(path)) return path;
  std::string text;
  for (const char byte : path)
    (byte & 0x80) == 0 ? text.append(1, byte) : text.append({'%', digits[byte >> 4 & 15], digits[byte & 15]});
  return text;
}

void check_text(const document& piece, std::size_t threads) {
  if (piece.checked) return;
  const std::string_view text = piece.text.view;
  const utf8_survey found = survey(text, ascii_prefix(text, threads));
  const auto where = [&](std::size_t at) {
    return place(piece.name, piece.first_line + count_line_ends(text.substr(0, at)));
  };
  if (found.end != text.size()) reject(where(found.end), binary_with("a NUL byte"));
  if (found.bad_bytes == 0) return;
  const auto lead = static_cast<unsigned char>(text[found.first_bad]);
  const std::size_t whole = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  const bool cut = lead >= 0xC2 && found.bad_bytes < whole && found.first_bad + found.bad_bytes == text.size();
  reject(where(found.first_bad), cut ? cut_off("UTF-8") : bad_byte(text[found.first_bad], "UTF-8"));
}

text_window::text_window(std::string name, byte_window bytes, const input_settings& input,
                         std::vector<std::string>& notes)
    : name_(std::move(name)), bytes_(std::move(bytes)), input_(input), notes_(notes) {
  const std::string_view start = peek_bytes(4096);
  refuse_known_binary(name_, start);
  const auto* marked =
      std::ranges::find_if(forms, [&](const unicode_form& form) { return start.starts_with(form.mark); });
  const unicode_form* const shown = marked != forms.end() ? marked : unmarked_utf16(start);
  const unicode_form* const named = named_form(input.encoding);
  const bool wide = named != nullptr && named->width > 1;
  const unicode_form* form = named;
  if (marked != forms.end() || input.encoding.empty() || (shown != nullptr && input.encoding_is_shared && !wide)) {
    form = shown;
    if (form != nullptr && form != marked) {
      notes_.push_back(name_ + ": read as " + form->name + ", though it has no byte-order mark. " +
                       (input.encoding.empty() ? "--encoding" : "--right-encoding") + " overrides this");
    }
  } else if (wide && input.encoding_is_shared && start.find('\0') == std::string_view::npos &&
             start.find('\n') != std::string_view::npos && is_valid(survey(start, 0), start, 4096)) {
    form = forms.data();
    tell_other_encoding();
  } else if (wide && key_of(named->name) != key_of(input.encoding)) {
    form = shown != nullptr && named->width == 2 ? shown : by_line_feeds(start, named);
    // Unicode says that such text is big-endian, so if it also looks so, nothing is guessed.
    if (form != shown || !form->big_endian) {
      notes_.push_back(name_ + ": it has no byte-order mark, and is read as " + form->name + ". To be sure, give " +
                       input.flag("encoding") + " with LE or BE");
    }
  }
  if (form == nullptr) {
    if (!input.encoding.empty()) use_named_encoding();
    return;
  }
  settled_ = true;
  units_ = {form->name, form->width, form->big_endian, form == marked ? form->mark.size() : 0};
  // Programs that add a mark do not always look whether there is one.
  while (units_.mark != 0 && start.substr(units_.mark).starts_with(form->mark)) units_.mark += form->mark.size();
  bytes_.skip(units_.mark);
  if (form->width > 1) convert_from(form->name);
}

/// Where it can, it waits for the first byte beyond ASCII, which may show the text to be UTF-8 after all.
void text_window::use_named_encoding() {
  if (extends_ascii(input_.encoding)) return;
  const std::string_view text = peek_bytes(evidence);
  const std::size_t beyond = end_of_ascii(text, 0);
  beyond < text.size() ? settle_encoding(beyond) : convert_from(input_.encoding);
}

void text_window::convert_from(const std::string& encoding) {
  settled_ = true;
  units_.encoding = encoding;
  bytes_ = converted(std::move(bytes_), encoding);
  checked_ = 0;
}

void text_window::tell_other_encoding() {
  notes_.push_back(name_ + ": this is valid UTF-8, so it is read as that, and not as " + input_.encoding +
                   ". With --right-encoding beside --encoding, or one file at a time, the name is always followed");
}

std::string text_window::place_after(std::string_view text) const {
  return place(name_, line_ + count_line_ends(text));
}

std::string_view text_window::peek_bytes(std::size_t size) try {
  return bytes_.peek(size);
} catch (const stream_fault& fault) {
  reject(place_after(bytes_.at_hand()), fault.what());
}

std::string_view text_window::peek(std::size_t size, std::size_t threads) {
  const std::string_view text = peek_bytes(size);
  if (settled_ || text.size() <= checked_) return text;
  checked_ += ascii_prefix(text.substr(checked_), threads);
  if (checked_ == text.size()) return text;
  settle_encoding(checked_);
  return peek_bytes(size);
}

/// Text that is not UTF-8 is taken for Windows-1252, unless it looks like damaged UTF-8 or like no text at all.
void text_window::settle_encoding(std::size_t first_beyond_ascii) {
  settled_ = true;
  const std::string_view text = peek_bytes(first_beyond_ascii + evidence);
  const utf8_survey found = survey(text, first_beyond_ascii);
  const bool valid = is_valid(found, text, first_beyond_ascii + evidence);
  checked_ = found.bad_bytes == 0 ? found.end : found.first_bad;
  if (!input_.encoding.empty()) {
    const bool seems_utf8 = valid && found.characters != 0;
    if (seems_utf8 && input_.encoding_is_shared) return tell_other_encoding();
    if (seems_utf8)
      notes_.push_back(name_ + ": read as " + input_.encoding + ", as --encoding says, though it is valid UTF-8");
    return convert_from(input_.encoding);
  }
  if (valid || found.characters >= found.bad_bytes) return;

  const std::string where = place_after(text.substr(0, found.first_bad));
  const auto is_control = [](char byte) { return (byte > 0 && byte < '\t') || (byte > '\r' && byte < '\x1A'); };
  if (static_cast<std::size_t>(std::ranges::count_if(text, is_control)) * 100 > text.size()) {
    reject(where, binary_with("many control characters"));
  }
  convert_from("Windows-1252");
  notes_.push_back(where + ": not UTF-8, so the file is read as Windows-1252. " + input_.flag("encoding") +
                   " overrides this");
}

document text_window::take(std::size_t size, bool counted) {
  document piece{name_, bytes_.take(size), line_, size <= checked_, true, input_.most_record_bytes};
  checked_ -= std::min(checked_, size);
  if (counted) line_ += count_line_ends(piece.text.view);
  return piece;
}

}  // namespace ssjoin::cli
