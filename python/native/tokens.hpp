// Python's values as text. Two tokens get the same bytes exactly if Python calls them equal: all but a string start
// with a byte that UTF-8 never has. Saved indexes hold these bytes, as docs/reference.md says.
#pragma once

#include <array>
#include <charconv>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/text/token_rules.hpp>
#include <string>
#include <string_view>

#include "interpreter.hpp"

namespace ssjoin::python {

inline constexpr char bytes_mark = '\xFD';
inline constexpr char tuple_mark = '\xFC';
inline constexpr char empty_mark = '\xFB';
inline constexpr char after_member = '\xFA';
inline constexpr char after_tuple = '\xF9';
inline constexpr char escape_mark = '\xF8';

/// A string where it lies, to be read without the GIL.
struct text_cell {
  const void* data = nullptr;
  std::size_t size : 60 = 0;
  /// The bytes of each code point, or 0 for UTF-8.
  std::size_t width : 4 = 0;

  static text_cell of(const void* data, std::size_t size, unsigned width = 0) noexcept {
    return {data, size & (SIZE_MAX >> 4), width & 7};
  }

  /// It lies in the string, or else in `copy`.
  static text_cell of(nb::handle string, [[maybe_unused]] nb::object& copy) {
    PyObject* const own = string.ptr();
#ifdef Py_LIMITED_API
    // The stable ABI gives only UTF-8. Unless that is ASCII, the string keeps it for good, which a long one should not.
    constexpr Py_ssize_t longest_kept = 256;
    const Py_ssize_t length = PyUnicode_GetLength(own);
    if (length <= longest_kept || string.attr("isascii")().is(Py_True)) {
      Py_ssize_t size = 0;
      if (const char* const data = PyUnicode_AsUTF8AndSize(own, &size)) return of(data, static_cast<std::size_t>(size));
    } else if ((copy = nb::steal(PyUnicode_AsUTF8String(own)))) {
      return of(PyBytes_AsString(copy.ptr()), static_cast<std::size_t>(PyBytes_Size(copy.ptr())));
    }
    PyErr_Clear();  // It has half of a surrogate pair.
    copy = checked([&] { return PyBytes_FromStringAndSize(nullptr, 4 * length); });
    auto* const codes = reinterpret_cast<Py_UCS4*>(PyBytes_AsString(copy.ptr()));
    if (PyUnicode_AsUCS4(own, codes, length, 0) == nullptr) throw nb::python_error();
    return of(codes, static_cast<std::size_t>(length), 4);
#else
#if PY_VERSION_HEX < 0x030C0000
    if (PyUnicode_READY(own) != 0) throw nb::python_error();
#endif
    return of(PyUnicode_DATA(own), static_cast<std::size_t>(PyUnicode_GET_LENGTH(own)),
              PyUnicode_IS_ASCII(own) ? 0U : static_cast<unsigned>(PyUnicode_KIND(own)));
#endif
  }

  [[nodiscard]] std::string_view bytes() const noexcept { return {static_cast<const char*>(data), size}; }

  void append_to(std::string& target) const {
    switch (width) {
      case 1: return append_codes<std::uint8_t>(target);
      case 2: return append_codes<std::uint16_t>(target);
      case 4: return append_codes<std::uint32_t>(target);
      default: target += bytes();
    }
  }

 private:
  template <std::unsigned_integral Code>
  void append_codes(std::string& target) const {
    const std::size_t start = target.size();
    target.resize(start + std::size_t{size} * (sizeof(Code) == 4 ? 4 : sizeof(Code) + 1));
    char* out = &target[start];
    for (std::uint32_t code : std::span(static_cast<const Code*>(data), size)) {
      if (code < 0x80) {
        *out++ = static_cast<char>(code);
        continue;
      }
      if (code >> 11 == 0xD800 >> 11) code = 0xFFFD;  // Half of a surrogate pair.
      int more = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
      *out++ = static_cast<char>(0xFF80U >> more | code >> 6 * more);
      while (more-- != 0) *out++ = static_cast<char>(0x80 | (code >> 6 * more & 0x3F));
    }
    target.resize(static_cast<std::size_t>(out - target.data()));
  }
};

inline void append_string_token(std::string& target, text_cell string) {
  string.size == 0 ? target.push_back(empty_mark) : string.append_to(target);
}

inline void append_bytes_token(std::string& target, std::string_view bytes) {
  target += bytes_mark;
  for (const char byte : bytes) {
    const bool marks = static_cast<unsigned char>(byte) >= static_cast<unsigned char>(escape_mark);
    target.append(marks ? 1 : 0, escape_mark).push_back(marks ? static_cast<char>(byte & 7) : byte);
  }
}

inline void append_real_token(std::string& target, double number) {
  std::array<char, 320> digits{};
  char* const first = digits.data();
  const bool whole = number == std::floor(number);
  const auto [last, error] =
      whole ? std::to_chars(first, first + digits.size(), number + 0.0, std::chars_format::fixed, 0)
            : std::to_chars(first, first + digits.size(), number);
  target.append(1, text::number_mark).append(first, last);
}

/// None, NaN, and the missing values of pandas and NumPy.
bool is_null(nb::handle value);

/// Returns false if the value is of no kind that can be a token.
bool append_token(std::string& target, nb::handle value, int depth = 0);

}  // namespace ssjoin::python
