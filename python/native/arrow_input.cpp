// Rows from any Arrow column. Strings and lists of integers are read where they lie.
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <concepts>
#include <cstring>
#include <limits>
#include <stdexcept>
#include <utility>

#include "arrow.hpp"
#include "rows.hpp"

namespace ssjoin::python {
namespace {

/// Holds any of Arrow's integers, signed or not.
__extension__ using int128 = __int128;

/// One array with its type. It checks each offset and index that it follows.
class column {
 public:
  enum class kind : std::uint8_t { null, string, binary, integer, real, boolean, list, other };

  column(const arrow::schema& type, const arrow::array& values, const std::string& name)
      : format_(type.format), values_(values), name_(name), kind_(kind_of(format_)) {
    if (type.dictionary != nullptr) {
      inner_ = std::make_unique<column>(*type.dictionary, *values.dictionary, name);
    } else if (kind_ == kind::list || (format_ == "+s" && type.child_count == 1)) {
      inner_ = std::make_unique<column>(*type.children[0], *values.children[0], name);
    }
    if (format_.starts_with("+w:")) list_size_ = std::stoll(std::string(format_.substr(3)));
  }

  [[nodiscard]] kind holds() const noexcept { return kind_; }
  [[nodiscard]] std::string_view format() const noexcept { return format_; }
  [[nodiscard]] const column& items() const noexcept { return *inner_; }

  /// Where the values are: this column, its dictionary, or the one column of a table.
  [[nodiscard]] const column& source() const noexcept {
    return inner_ && kind_ != kind::list ? inner_->source() : *this;
  }

  /// The value's place in `source()`, or -1 if it is null.
  [[nodiscard]] std::int64_t place_of(std::int64_t at) const {
    check(at >= 0 && at < values_.length);
    if (kind_ == kind::null || (has_nulls() && !bit(0, at))) return -1;
    if (&source() == this) return at;
    return inner_->place_of(kind_ == kind::integer ? static_cast<std::int64_t>(integer(at)) : values_.offset + at);
  }

  [[nodiscard]] bool bit(int buffer, std::int64_t at) const noexcept {
    at += values_.offset;
    return (static_cast<const std::uint8_t*>(values_.buffers[buffer])[at / 8] >> at % 8 & 1) != 0;
  }

  [[nodiscard]] int128 integer(std::int64_t at) const noexcept {
    switch (format_.front()) {
      case 'c': return get<std::int8_t>(1, at);
      case 'C': return get<std::uint8_t>(1, at);
      case 's': return get<std::int16_t>(1, at);
      case 'S': return get<std::uint16_t>(1, at);
      case 'i': return get<std::int32_t>(1, at);
      case 'I': return get<std::uint32_t>(1, at);
      case 'l': return get<std::int64_t>(1, at);
      default: return get<std::uint64_t>(1, at);
    }
  }

  [[nodiscard]] double real(std::int64_t at) const noexcept {
    return format_ == "f" ? get<float>(1, at) : get<double>(1, at);
  }

  [[nodiscard]] std::string_view bytes(std::int64_t at) const {
    if (format_.front() != 'v') {
      const auto [first, last] = std::pair(offset(1, at), offset(1, at + 1));
      check(first >= 0 && first <= last && last <= offset(1, values_.length));
      return {static_cast<const char*>(values_.buffers[2]) + first, static_cast<std::size_t>(last - first)};
    }
    // A view holds a short string itself. The sizes of the buffers of the others are in a last one.
    const auto [size, prefix, buffer, first] = get<std::array<std::int32_t, 4>>(1, at);
    check(size >= 0);
    const auto length = static_cast<std::size_t>(size);
    if (size <= 12) return {static_cast<const char*>(values_.buffers[1]) + 16 * (values_.offset + at) + 4, length};
    check(buffer >= 0 && buffer < values_.buffer_count - 3 && first >= 0);
    check(std::int64_t{first} + size <=
          static_cast<const std::int64_t*>(values_.buffers[values_.buffer_count - 1])[buffer]);
    return {static_cast<const char*>(values_.buffers[2 + buffer]) + first, length};
  }

  /// The places of a list's items.
  [[nodiscard]] std::pair<std::int64_t, std::int64_t> list(std::int64_t at) const {
    const std::int64_t first = list_size_ >= 0 ? (values_.offset + at) * list_size_ : offset(1, at);
    check(first >= 0);
    const std::int64_t size = list_size_ >= 0     ? list_size_
                              : format_[1] == 'v' ? offset(2, at)
                                                  : offset(1, at + 1) - first;
    check(size >= 0 && size <= inner_->values_.length - first);
    return {first, first + size};
  }

  /// Whether it is lists, one after another, of the integers that `numbers` gives.
  template <std::integral Number>
  [[nodiscard]] bool is_plain_list_of() const noexcept {
    return kind_ == kind::list && format_[1] != 'v' && !has_nulls() && !inner_->inner_ && !inner_->has_nulls() &&
           inner_->format_ == (sizeof(Number) == 4 ? "i" : "l") &&
           reinterpret_cast<std::uintptr_t>(inner_->values_.buffers[1]) % sizeof(Number) == 0;
  }

  template <std::integral Number>
  [[nodiscard]] std::span<const Number> numbers() const noexcept {
    return {static_cast<const Number*>(values_.buffers[1]) + values_.offset, static_cast<std::size_t>(values_.length)};
  }

 private:
  static kind kind_of(std::string_view format) noexcept {
    const auto among = [&](std::initializer_list<std::string_view> formats) {
      return std::ranges::count(formats, format) != 0;
    };
    if (among({"u", "U", "vu"})) return kind::string;
    if (among({"z", "Z", "vz"})) return kind::binary;
    if (among({"c", "C", "s", "S", "i", "I", "l", "L"})) return kind::integer;
    if (among({"f", "g"})) return kind::real;
    if (among({"+l", "+L", "+vl", "+vL"}) || format.starts_with("+w:")) return kind::list;
    return format == "b" ? kind::boolean : format == "n" ? kind::null : kind::other;
  }

  [[nodiscard]] bool has_nulls() const noexcept {
    return values_.null_count != 0 && values_.buffer_count != 0 && values_.buffers[0] != nullptr;
  }

  template <std::regular Value>
  [[nodiscard]] Value get(int buffer, std::int64_t at) const noexcept {
    Value value;
    std::memcpy(&value,
                static_cast<const char*>(values_.buffers[buffer]) + (values_.offset + at) * std::int64_t{sizeof value},
                sizeof value);
    return value;
  }

  /// A capital letter stands for 64 bits.
  [[nodiscard]] std::int64_t offset(int buffer, std::int64_t at) const noexcept {
    return format_.back() <= 'Z' ? get<std::int64_t>(buffer, at) : get<std::int32_t>(buffer, at);
  }

  void check(bool holds) const {
    if (!holds) throw std::invalid_argument(name_ + " is a broken Arrow array: an offset or an index is out of range");
  }

  std::string_view format_;
  const arrow::array& values_;
  const std::string& name_;
  kind kind_;
  std::int64_t list_size_ = -1;
  std::unique_ptr<column> inner_;
};

rows read_texts(const column& all, std::int64_t count) {
  rows result{.kind = row_kind::texts, .count = static_cast<std::size_t>(count)};
  result.has_bytes = all.source().holds() == column::kind::binary;
  result.texts.reserve(result.count);
  for (std::int64_t row = 0; row < count; ++row) {
    const std::int64_t at = all.place_of(row);
    const std::string_view text = at < 0 ? std::string_view() : all.source().bytes(at);
    result.texts.push_back(text_cell::of(text.data(), text.size()));
    result.bytes += text.size();
  }
  return result;
}

template <std::integral Number>
rows read_numbers(const column& lists, std::int64_t count) {
  rows result{
      .kind = row_kind::numbers, .count = static_cast<std::size_t>(count), .numbers = lists.items().numbers<Number>()};
  result.offsets.front() = static_cast<std::uint64_t>(lists.list(0).first);
  for (std::int64_t row = 0; row < count; ++row)
    result.offsets.push_back(static_cast<std::uint64_t>(lists.list(row).second));
  result.bytes = (result.offsets.back() - result.offsets.front()) * sizeof(Number);
  return result;
}

/// The item at `at` of `values` is number `place` of its list.
void add_item(list_builder& lists, const column& values, std::int64_t at, std::int64_t place) {
  if (values.holds() == column::kind::integer) {
    const int128 number = values.integer(at);
    if (number <= std::numeric_limits<std::int64_t>::max()) return lists.add(static_cast<std::int64_t>(number));
    lists.add_other([&](std::string& text) { text += text::number_token(static_cast<std::uint64_t>(number)); });
  } else if (values.holds() == column::kind::boolean) {
    if (values.bit(1, at)) lists.add(place);
  } else if (values.holds() == column::kind::real) {
    if (!std::isnan(values.real(at)))
      lists.add_other([&](std::string& text) { append_real_token(text, values.real(at)); });
  } else {
    const std::string_view bytes = values.bytes(at);
    if (values.holds() == column::kind::binary)
      return lists.add_other([&](std::string& text) { append_bytes_token(text, bytes); });
    if (bytes.find(text::item_mark) != std::string_view::npos)
      throw std::invalid_argument("an Arrow string is not UTF-8");
    lists.add_other([&](std::string& text) { append_string_token(text, text_cell::of(bytes.data(), bytes.size())); });
  }
}

rows read_lists(const column& all, std::int64_t count) {
  const column& items = all.source().items();
  list_builder lists;
  for (std::int64_t row = 0; row < count; ++row) {
    const std::int64_t list = all.place_of(row);
    const auto [first, last] = list < 0 ? std::pair<std::int64_t, std::int64_t>() : all.source().list(list);
    for (std::int64_t item = first; item < last; ++item) {
      if (const std::int64_t at = items.place_of(item); at >= 0) add_item(lists, items.source(), at, item - first);
    }
    lists.end_row();
  }
  return std::move(lists).finish();
}

bool holds_only_nulls(const column& all, std::int64_t count) {
  for (std::int64_t row = 0; row < count; ++row) {
    const std::int64_t at = all.place_of(row);
    if (at >= 0 && (all.source().holds() != column::kind::real || !std::isnan(all.source().real(at)))) return false;
  }
  return true;
}

shared_rows read_array(const arrow::schema& type, arrow::owned<arrow::array> values, const std::string& name) {
  using enum column::kind;
  const column all(type, *values, name);
  const column& source = all.source();
  const std::int64_t count = values->length;
  const column::kind items = source.holds() == list ? source.items().source().holds() : other;
  const bool texts = source.holds() == string || source.holds() == binary;
  if (count == 0 || (!texts && (items == list || items == other))) {
    if (holds_only_nulls(all, count)) return std::make_shared<rows>(rows{.count = static_cast<std::size_t>(count)});
    refuse_type(name + (source.format() == "+s"
                            ? " is a table, so choose one of its columns with on="
                            : " has the Arrow type \"" + std::string(source.format()) +
                                  "\", but a column must hold strings, or lists of strings or numbers"));
  }
  auto result = std::make_shared<rows>();
  const bool narrow = all.is_plain_list_of<std::int32_t>();
  const bool wide = all.is_plain_list_of<std::int64_t>();
  {
    const without_gil released;
    *result = texts    ? read_texts(all, count)
              : narrow ? read_numbers<std::int32_t>(all, count)
              : wide   ? read_numbers<std::int64_t>(all, count)
                       : read_lists(all, count);
  }
  if (texts || narrow || wide) result->owner = std::move(values);
  return result;
}

template <arrow::part Part>
arrow::owned<Part> take_from(nb::handle capsule, const std::string& name) {
  if (PyCapsule_IsValid(capsule.ptr(), Part::capsule_name) == 0)
    refuse_type(name + " gave no " + Part::capsule_name + " capsule");
  auto* const held = static_cast<Part*>(PyCapsule_GetPointer(capsule.ptr(), Part::capsule_name));
  if (held->release == nullptr) throw std::invalid_argument(name + " gave Arrow data that has been read before");
  arrow::owned<Part> taken(new Part(*held));
  held->release = nullptr;
  return taken;
}

class stream_reader {
 public:
  stream_reader(nb::handle capsule, std::string name)
      : name_(std::move(name)), stream_(take_from<arrow::stream>(capsule, name_)) {
    check(stream_->get_schema(stream_.get(), type_.get()));
  }

  /// Null after the last chunk.
  shared_rows next() {
    arrow::owned<arrow::array> values(new arrow::array);
    check([&] {
      const without_gil released;
      return outliving_exit([&] { return stream_->get_next(stream_.get(), values.get()); });
    }());
    return values->release == nullptr ? nullptr : read_array(*type_, std::move(values), name_);
  }

 private:
  void check(int error) const {
    if (error == 0) return;
    const char* const cause = stream_->get_last_error(stream_.get());
    const std::string message = "cannot read " + name_ + ": " + (cause != nullptr ? cause : std::strerror(error));
    PyErr_SetObject(
        error == EINVAL   ? PyExc_ValueError
        : error == ENOMEM ? PyExc_MemoryError
                          : PyExc_OSError,
        checked([&] { return PyUnicode_DecodeUTF8(message.data(), std::ssize(message), "replace"); }).ptr());
    throw nb::python_error();
  }

  std::string name_;
  arrow::owned<arrow::stream> stream_;
  arrow::owned<arrow::schema> type_{new arrow::schema};
};

}  // namespace

void bind_arrow_input(nb::module_& module) {
  module.def("rows_of_arrow", [](nb::handle type, nb::handle values, const std::string& name) {
    return read_array(*take_from<arrow::schema>(type, name), take_from<arrow::array>(values, name), name);
  });
  nb::class_<stream_reader>(module, "ArrowStream")
      .def(nb::init<nb::handle, std::string>())
      .def("next", &stream_reader::next);
}

}  // namespace ssjoin::python
