// Reads the values of an Arrow array where they lie. It needs nothing but the C data interface.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <stdexcept>
#include <string_view>
#include <utility>
#include <vector>

#include "columnar/arrow_abi.hpp"

namespace ssjoin::columnar {

enum class value_kind : std::uint8_t {
  null,
  string,
  binary,
  fixed_binary,
  boolean,
  integer,
  real,
  decimal,
  temporal,
  list,  ///< Also a map, which is a list of keys with their values.
  structure,
  other,
};

/// The type of the values, which for a dictionary or for run-length encoding is another than that of the array.
inline const schema& decoded(const schema& type) noexcept {
  const schema* values = &type;
  while (values->dictionary != nullptr || std::string_view(values->format) == "+r")
    values = values->dictionary != nullptr ? values->dictionary : values->children[1];
  return *values;
}

inline std::string_view name_of(const schema& type) noexcept { return type.name != nullptr ? type.name : ""; }

inline value_kind kind_of(const schema& type) noexcept {
  using enum value_kind;
  const std::string_view format = decoded(type).format;
  const auto among = [&](std::initializer_list<std::string_view> formats) {
    return std::ranges::count(formats, format) != 0;
  };
  if (among({"u", "U", "vu"})) return string;
  if (among({"z", "Z", "vz"})) return binary;
  if (among({"c", "C", "s", "S", "i", "I", "l", "L"})) return integer;
  if (among({"e", "f", "g"})) return real;
  if (among({"+l", "+L", "+vl", "+vL", "+m"}) || format.starts_with("+w:")) return list;
  if (format.starts_with("w:")) return fixed_binary;
  if (format.starts_with("d:")) return decimal;
  if (format.starts_with('t') && !format.starts_with("ti")) return temporal;
  return format == "+s" ? structure : format == "b" ? boolean : format == "n" ? null : other;
}

/// The number at this place among those after the colon of a format such as `d:19,4,256`.
inline std::int64_t parameter_of(std::string_view format, std::size_t place, std::int64_t otherwise = 0) noexcept {
  std::size_t start = format.find(':') + 1;
  for (; place != 0 && start != 0; --place) start = format.find(',', start) + 1;
  if (start != 0) std::from_chars(format.data() + start, format.data() + format.size(), otherwise);
  return otherwise;
}

class arrow_value;

/// One array with its type, both of which must outlive it. An offset or an index that is out of range throws
/// `std::out_of_range`.
class arrow_column {
 public:
  arrow_column(const schema& type, const array& values)
      : type_(&type), values_(&values), format_(type.format), kind_(kind_of(type)), width_(width_of(format_)) {
    check(type.child_count == values.child_count && (type.dictionary == nullptr) == (values.dictionary == nullptr));
    if (type.dictionary != nullptr) children_.emplace_back(*type.dictionary, *values.dictionary);
    for (std::int64_t at = 0; at < type.child_count; ++at)
      children_.emplace_back(*type.children[at], *values.children[at]);
  }

  [[nodiscard]] std::int64_t size() const noexcept { return values_->length; }
  arrow_value operator[](std::int64_t at) const;

 private:
  friend class arrow_value;

  static void check(bool holds) {
    if (!holds) throw std::out_of_range("an offset or an index is out of range");
  }

  /// The bytes of a value or an offset, or the items of a list whose size is fixed.
  static std::int64_t width_of(std::string_view format) noexcept {
    if (format.starts_with("d:")) return parameter_of(format, 2, 128) / 8;
    if (format.starts_with("w:") || format.starts_with("+w:")) return parameter_of(format, 0);
    if (format.starts_with('t')) return format == "tdD" || format == "tts" || format == "ttm" ? 4 : 8;
    if (format.starts_with('+')) return format.ends_with('L') ? 8 : 4;
    const auto among = [&](std::string_view letters) { return letters.find(format) != std::string_view::npos; };
    return among("cC") ? 1 : among("sSe") ? 2 : among("iIfuz") ? 4 : 8;
  }

  [[nodiscard]] const char* address(std::int64_t buffer, std::int64_t at, std::int64_t width) const noexcept {
    return static_cast<const char*>(values_->buffers[buffer]) + (values_->offset + at) * width;
  }

  template <std::regular Value>
  [[nodiscard]] Value get(int buffer, std::int64_t at) const noexcept {
    Value value;
    std::memcpy(&value, address(buffer, at, sizeof value), sizeof value);
    return value;
  }

  [[nodiscard]] bool bit(int buffer, std::int64_t at) const noexcept {
    at += values_->offset;
    return (static_cast<const std::uint8_t*>(values_->buffers[buffer])[at / 8] >> at % 8 & 1) != 0;
  }

  [[nodiscard]] std::int64_t number(int buffer, std::int64_t at) const noexcept {
    if (format_ == "C") return get<std::uint8_t>(buffer, at);
    if (format_ == "S") return get<std::uint16_t>(buffer, at);
    if (format_ == "I") return get<std::uint32_t>(buffer, at);
    if (width_ < 4) return width_ == 1 ? get<std::int8_t>(buffer, at) : get<std::int16_t>(buffer, at);
    return width_ == 4 ? get<std::int32_t>(buffer, at) : get<std::int64_t>(buffer, at);
  }

  [[nodiscard]] std::int64_t run_of(std::int64_t at) const noexcept {
    const arrow_column& ends = children_.front();
    std::int64_t first = 0;
    for (std::int64_t last = ends.size(); first < last;) {
      const std::int64_t middle = (first + last) / 2;
      ends.number(1, middle) <= values_->offset + at ? first = middle + 1 : last = middle;
    }
    return first;
  }

  [[nodiscard]] std::string_view bytes(std::int64_t at) const {
    if (kind_ != value_kind::string && kind_ != value_kind::binary)
      return {address(1, at, width_), static_cast<std::size_t>(width_)};
    if (format_.front() != 'v') {
      const auto [first, last] = std::pair(number(1, at), number(1, at + 1));
      check(first >= 0 && first <= last && last <= number(1, size()));
      return {static_cast<const char*>(values_->buffers[2]) + first, static_cast<std::size_t>(last - first)};
    }
    // A view holds a short string itself. The sizes of the buffers of the others are in a last one.
    const auto [length, prefix, buffer, first] = get<std::array<std::int32_t, 4>>(1, at);
    check(length >= 0);
    if (length <= 12) return {address(1, at, 16) + 4, static_cast<std::size_t>(length)};
    const auto* const sizes = static_cast<const std::int64_t*>(values_->buffers[values_->buffer_count - 1]);
    check(buffer >= 0 && buffer < values_->buffer_count - 3 && first >= 0 &&
          std::int64_t{first} + length <= sizes[buffer]);
    return {static_cast<const char*>(values_->buffers[2 + buffer]) + first, static_cast<std::size_t>(length)};
  }

  /// The place of a list's first item, and their number.
  [[nodiscard]] std::pair<std::int64_t, std::int64_t> list(std::int64_t at) const {
    if (format_[1] == 'w') return {(values_->offset + at) * width_, width_};
    const std::int64_t first = number(1, at);
    check(first >= 0);
    const std::int64_t count = format_[1] == 'v' ? number(2, at) : number(1, at + 1) - first;
    check(count >= 0 && count <= children_.front().size() - first);
    return {first, count};
  }

  const schema* type_;
  const array* values_;
  std::string_view format_;
  value_kind kind_;
  std::int64_t width_;
  /// Or the dictionary.
  std::vector<arrow_column> children_;
};

/// One value, with any dictionary looked up. It refers to its column.
class arrow_value {
 public:
  arrow_value() = default;
  arrow_value(const arrow_column& column, std::int64_t at) noexcept : column_(&column), at_(at) {}

  [[nodiscard]] value_kind kind() const noexcept { return column_ != nullptr ? column_->kind_ : value_kind::null; }
  [[nodiscard]] bool is_null() const noexcept { return column_ == nullptr; }
  [[nodiscard]] bool is_list() const noexcept { return kind() == value_kind::list; }
  [[nodiscard]] bool is_object() const noexcept { return kind() == value_kind::structure; }

  /// None of the rest may be asked of a null.
  [[nodiscard]] const schema& type() const noexcept { return *column_->type_; }
  [[nodiscard]] bool truth() const noexcept { return column_->bit(1, at_); }
  /// Of an integer or a temporal value. One of the format `L` must be cast back to unsigned.
  [[nodiscard]] std::int64_t number() const noexcept { return column_->number(1, at_); }
  /// Of a string, of binary data, or of any value of a fixed width but a boolean.
  [[nodiscard]] std::string_view bytes() const { return column_->bytes(at_); }

  /// The items of a list, or the fields of a struct.
  [[nodiscard]] std::int64_t size() const { return is_list() ? column_->list(at_).second : type().child_count; }
  arrow_value operator[](std::int64_t place) const {
    if (is_list()) return column_->children_.front()[column_->list(at_).first + place];
    return column_->children_[static_cast<std::size_t>(place)][column_->values_->offset + at_];
  }

  template <std::invocable<arrow_value> Visit>
  void for_each_item(const Visit& visit) const {
    const auto [first, count] = column_->list(at_);
    for (std::int64_t place = first; place < first + count; ++place) visit(column_->children_.front()[place]);
  }

  /// Null if the struct has no such field.
  [[nodiscard]] arrow_value member(std::string_view name) const {
    for (std::int64_t place = 0; place < type().child_count; ++place) {
      if (name_of(*type().children[place]) == name) return (*this)[place];
    }
    return {};
  }

 private:
  const arrow_column* column_ = nullptr;
  std::int64_t at_ = 0;
};

inline arrow_value arrow_column::operator[](std::int64_t at) const {
  check(at >= 0 && at < size());
  if (format_ == "+r") return children_.back()[run_of(at)];
  if (kind_ == value_kind::null) return {};
  // A union has no validity bitmap.
  const bool has_nulls = values_->null_count != 0 && !format_.starts_with("+u") && values_->buffers[0] != nullptr;
  if (has_nulls && !bit(0, at)) return {};
  return type_->dictionary != nullptr ? children_.front()[number(1, at)] : arrow_value(*this, at);
}

}  // namespace ssjoin::columnar
