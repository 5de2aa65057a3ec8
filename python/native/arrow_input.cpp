// Rows from any Arrow column. Strings and lists of integers are read where they lie.
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>

#include <cerrno>
#include <cmath>
#include <concepts>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "arrow.hpp"
#include "columnar/arrow_text.hpp"
#include "rows.hpp"

namespace ssjoin::python {
namespace {

using columnar::arrow_column;
using columnar::arrow_value;
using columnar::value_kind;

/// A column, or the one column of a table.
class single_column {
 public:
  single_column(const arrow::schema& type, const arrow::array& values)
      : all_(type, values), in_table_(only_field(type) != nullptr) {}

  static const arrow::schema* only_field(const arrow::schema& type) noexcept {
    const arrow::schema& own = columnar::decoded(type);
    return kind_of(own) == value_kind::structure && own.child_count == 1 ? own.children[0] : nullptr;
  }

  [[nodiscard]] std::int64_t size() const noexcept { return all_.size(); }

  arrow_value operator[](std::int64_t row) const {
    const arrow_value value = all_[row];
    return in_table_ && !value.is_null() ? value[0] : value;
  }

 private:
  arrow_column all_;
  bool in_table_;
};

bool is_text(value_kind kind) noexcept { return kind == value_kind::string || kind == value_kind::binary; }

bool is_token(const arrow::schema& type) noexcept {
  using enum value_kind;
  const value_kind kind = kind_of(type);
  return is_text(kind) || kind == null || kind == integer || kind == boolean || kind == real;
}

double real_of(const arrow_value& value) {
  const std::string_view bytes = value.bytes();
  if (bytes.size() == 2) return columnar::from_half(columnar::number_in<std::uint16_t>(bytes));
  return bytes.size() == 4 ? columnar::number_in<float>(bytes) : columnar::number_in<double>(bytes);
}

rows read_texts(const single_column& all, value_kind kind) {
  rows result{.kind = row_kind::texts, .count = static_cast<std::size_t>(all.size())};
  result.has_bytes = kind == value_kind::binary;
  result.texts.reserve(result.count);
  for (std::int64_t row = 0; row < all.size(); ++row) {
    const arrow_value value = all[row];
    const std::string_view text = value.is_null() ? std::string_view() : value.bytes();
    result.texts.push_back(text_cell::of(text.data(), text.size()));
    result.bytes += text.size();
  }
  return result;
}

/// Whether it is lists, one after another, of such integers.
template <std::integral Number>
bool is_plain_list_of(const arrow::schema& type, const arrow::array& values) noexcept {
  const auto is_plain = [](const arrow::array& own) {
    return own.dictionary == nullptr && (own.null_count == 0 || own.buffers[0] == nullptr);
  };
  const std::string_view format = type.format;
  return (format == "+l" || format == "+L" || format.starts_with("+w:")) && is_plain(values) &&
         std::string_view(type.children[0]->format) == (sizeof(Number) == 4 ? "i" : "l") &&
         is_plain(*values.children[0]) &&
         reinterpret_cast<std::uintptr_t>(values.children[0]->buffers[1]) % sizeof(Number) == 0;
}

template <std::integral Number>
rows read_numbers(const single_column& lists) {
  rows result{.kind = row_kind::numbers, .count = static_cast<std::size_t>(lists.size())};
  const Number* first = nullptr;
  for (std::int64_t row = 0; row < lists.size(); ++row) {
    const arrow_value list = lists[row];
    const auto size = static_cast<std::uint64_t>(list.size());
    if (first == nullptr && size != 0) first = reinterpret_cast<const Number*>(list[0].bytes().data());
    result.offsets.push_back(result.offsets.back() + size);
  }
  result.numbers = std::span(first, result.offsets.back());
  result.bytes = result.offsets.back() * sizeof(Number);
  return result;
}

/// The item is number `place` of its list.
void add_item(list_builder& lists, const arrow_value& item, std::int64_t place) {
  if (item.is_null()) return;
  if (item.kind() == value_kind::integer) {
    const std::int64_t number = item.number();
    if (number >= 0 || *item.type().format != 'L') return lists.add(number);
    lists.add_other([&](std::string& text) { text += text::number_token(static_cast<std::uint64_t>(number)); });
  } else if (item.kind() == value_kind::boolean) {
    if (item.truth()) lists.add(place);
  } else if (item.kind() == value_kind::real) {
    const double number = real_of(item);
    if (!std::isnan(number)) lists.add_other([&](std::string& text) { append_real_token(text, number); });
  } else {
    const std::string_view bytes = item.bytes();
    if (item.kind() == value_kind::binary)
      return lists.add_other([&](std::string& text) { append_bytes_token(text, bytes); });
    if (bytes.find(text::item_mark) != std::string_view::npos)
      throw std::invalid_argument("an Arrow string is not UTF-8");
    lists.add_other([&](std::string& text) { append_string_token(text, text_cell::of(bytes.data(), bytes.size())); });
  }
}

rows read_lists(const single_column& all) {
  list_builder lists;
  for (std::int64_t row = 0; row < all.size(); ++row) {
    std::int64_t place = 0;
    if (const arrow_value list = all[row]; !list.is_null())
      list.for_each_item([&](const arrow_value& item) { add_item(lists, item, place++); });
    lists.end_row();
  }
  return std::move(lists).finish();
}

bool holds_only_nulls(const single_column& all) {
  for (std::int64_t row = 0; row < all.size(); ++row) {
    const arrow_value value = all[row];
    if (!value.is_null() && (value.kind() != value_kind::real || !std::isnan(real_of(value)))) return false;
  }
  return true;
}

shared_rows read_array(const arrow::schema& type, arrow::owned<arrow::array> values, const std::string& name) try {
  const single_column all(type, *values);
  const arrow::schema* const field = single_column::only_field(type);
  const arrow::schema& own = columnar::decoded(field != nullptr ? *field : type);
  const value_kind kind = kind_of(own);
  if (all.size() == 0 || (!is_text(kind) && (kind != value_kind::list || !is_token(*own.children[0])))) {
    if (holds_only_nulls(all)) return std::make_shared<rows>(rows{.count = static_cast<std::size_t>(all.size())});
    refuse_type(name + (kind == value_kind::structure
                            ? " is a table, so choose one of its columns with on="
                            : " has the Arrow type \"" + std::string(own.format) +
                                  "\", but a column must hold strings, or lists of strings or numbers"));
  }
  auto result = std::make_shared<rows>();
  const bool narrow = is_plain_list_of<std::int32_t>(type, *values);
  const bool wide = is_plain_list_of<std::int64_t>(type, *values);
  {
    const without_gil released;
    *result = is_text(kind) ? read_texts(all, kind)
              : narrow      ? read_numbers<std::int32_t>(all)
              : wide        ? read_numbers<std::int64_t>(all)
                            : read_lists(all);
  }
  if (is_text(kind) || narrow || wide) result->owner = std::move(values);
  return result;
} catch (const std::out_of_range& error) {
  throw std::invalid_argument(name + " is a broken Arrow array: " + error.what());
}

template <arrow::part Part>
arrow::owned<Part> take_from(nb::handle capsule, const std::string& name) {
  if (PyCapsule_IsValid(capsule.ptr(), capsule_name<Part>) == 0)
    refuse_type(name + " gave no " + capsule_name<Part> + " capsule");
  auto* const held = static_cast<Part*>(PyCapsule_GetPointer(capsule.ptr(), capsule_name<Part>));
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
