// Rows from Python's own objects.
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>

#include <bit>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

#include "rows.hpp"

namespace ssjoin::python {
namespace {

/// Set once, as the module is imported, and never released.
struct {
  nb::handle array, boolean, half, single, moment, duration;
  nb::handle dtype_name, tolist_name;
} numpy;

bool is_real(nb::handle value) {
  return value.type().is(numpy.single) || value.type().is(numpy.half) || PyFloat_Check(value.ptr());
}

bool is_boolean(nb::handle value) { return PyBool_Check(value.ptr()) || value.type().is(numpy.boolean); }

bool is_set_or_range(nb::handle value) {
  return PyAnySet_CheckExact(value.ptr()) || Py_IS_TYPE(value.ptr(), &PyRange_Type);
}

double real_in(nb::handle value) {
  return PyFloat_AsDouble(checked([&] { return PyNumber_Float(value.ptr()); }).ptr());
}

std::string_view bytes_in(nb::handle value) {
  return {PyBytes_AsString(value.ptr()), static_cast<std::size_t>(PyBytes_Size(value.ptr()))};
}

/// Null unless the value is an integer, of Python or of NumPy.
nb::object integer_in(nb::handle value) {
  if (PyLong_CheckExact(value.ptr())) return nb::borrow(value);
  if (is_boolean(value)) return nb::int_(PyObject_IsTrue(value.ptr()));
  if (PyIndex_Check(value.ptr()) == 0 || PySequence_Check(value.ptr()) != 0) return {};
  return checked([&] { return PyNumber_Index(value.ptr()); });
}

class object_reader {
 public:
  object_reader(const std::string& name, std::size_t first, nb::handle tokens_of)
      : name_(name), row_(first), tokens_of_(tokens_of) {}

  rows read(const nb::tuple& objects) {
    for (const nb::handle row : objects) {
      if (!is_null(row)) return is_text(row) ? read_texts(objects) : read_lists(objects);
    }
    return {.count = objects.size()};
  }

 private:
  static bool is_text(nb::handle row) { return PyUnicode_Check(row.ptr()) || PyBytes_Check(row.ptr()); }

  [[nodiscard]] std::string row_name() const {
    return name_ + (row_ == SIZE_MAX ? "" : "[" + std::to_string(row_) + "]");
  }
  [[noreturn]] void refuse(const std::string& cause) const { refuse_type(row_name() + " " + cause); }

  rows read_texts(const nb::tuple& objects) {
    nb::list owners;
    owners.append(objects);
    rows result{.kind = row_kind::texts, .count = objects.size(), .python_owner = owners};
    result.texts.reserve(result.count);
    for (const nb::handle row : objects) {
      text_cell& cell = result.texts.emplace_back();
      if (PyUnicode_Check(row.ptr())) {
        nb::object copy;
        cell = text_cell::of(row, copy);
        if (copy) owners.append(copy);
      } else if (PyBytes_Check(row.ptr())) {
        cell = text_cell::of(bytes_in(row).data(), bytes_in(row).size());
        result.has_bytes = true;
      } else if (!is_null(row)) {
        refuse("is " + type_of(row) + ", but the rows before it are texts");
      }
      result.bytes += cell.size;
      ++row_;
    }
    return result;
  }

  rows read_lists(const nb::tuple& objects) {
    for (const nb::handle row : objects) {
      if (is_text(row)) refuse("is a text, but the rows before it are collections of tokens");
      if (!add_collection(row) && !is_null(row)) add_other(row);
      lists_.end_row();
      ++row_;
      if (++work_ >= 1U << 16) let_others_run();
    }
    return std::move(lists_).finish();
  }

  void add_other(nb::handle row) {
    const nb::object tokens = other_tokens(row);
    if (PyDict_Check(tokens.ptr())) return add_counts(nb::borrow<nb::dict>(tokens));
    if (PyByteArray_Check(tokens.ptr()))
      return add_bits({PyByteArray_AsString(tokens.ptr()), static_cast<std::size_t>(PyByteArray_Size(tokens.ptr()))});
    if (!add_collection(tokens, row.type().is(numpy.array))) refuse("gave " + type_of(tokens) + " for its tokens");
  }

  nb::object other_tokens(nb::handle row) {
    nb::object dtype = row.type().is(numpy.array) ? nb::getattr(row, numpy.dtype_name) : nb::object();
    if (dtype && dtype.is(dtype_)) {
      nb::object items =
          checked([&] { return PyObject_CallMethodObjArgs(row.ptr(), numpy.tolist_name.ptr(), nullptr); });
      if (PyList_CheckExact(items.ptr())) return items;
    }
    const nb::int_ place(row_);
    nb::object items =
        checked([&] { return PyObject_CallFunctionObjArgs(tokens_of_.ptr(), row.ptr(), place.ptr(), nullptr); });
    dtype_ = std::move(dtype);
    return items;
  }

  /// Returns false unless it is of a type that is read here.
  bool add_collection(nb::handle row, bool from_array = false) {
    // One boolean alone may be a token, which equals 1 or 0.
    const std::size_t least_bits = from_array ? 1 : 2;
    if (PyList_CheckExact(row.ptr())) {
      add_sequence(nb::borrow<nb::list>(row), least_bits);
    } else if (PyTuple_CheckExact(row.ptr())) {
      add_sequence(nb::borrow<nb::tuple>(row), least_bits);
    } else if (is_set_or_range(row)) {
      add_sequence(nb::borrow<nb::tuple>(checked([&] { return PySequence_Tuple(row.ptr()); })), SIZE_MAX);
    } else {
      return false;
    }
    return true;
  }

  /// By index, and with a reference, since a token's own methods or another thread may change a list.
  template <std::derived_from<nb::object> Sequence>
  void add_sequence(const Sequence& items, std::size_t least_bits) {
    bool bits = items.size() >= least_bits;
    for (std::size_t at = 0; bits && at < items.size(); ++at) {
      const nb::object item = items[at];
      bits = item.is_none() || is_boolean(item);
    }
    for (std::size_t at = 0; at < items.size(); ++at) {
      const nb::object item = items[at];
      if (!bits) add(item);
      if (bits && PyObject_IsTrue(item.ptr()) == 1) lists_.add(static_cast<std::int64_t>(at));
    }
  }

  void add_bits(std::string_view packed) {
    for (std::size_t at = 0; at < packed.size(); ++at) {
      for (unsigned byte = static_cast<unsigned char>(packed[at]); byte != 0; byte &= byte - 1)
        lists_.add(static_cast<std::int64_t>(8 * at) + std::countr_zero(byte));
    }
    work_ += packed.size();
  }

  /// Each repeat is a token of its own, so an overlap is the sum of the lesser counts, as in RDKit. Saved indexes hold
  /// these tokens, as docs/reference.md says.
  void add_counts(const nb::dict& counts) {
    constexpr int count_bits = 20;
    for (const auto [feature, times] : counts) {
      const auto count = nb::cast<std::int64_t>(times);
      if (count < 1 || count > 1 << count_bits) {
        throw std::invalid_argument(row_name() + " has the count " + std::to_string(count) + ", but must have 0 to " +
                                    std::to_string(1 << count_bits));
      }
      add(feature);
      const std::uint64_t number = count == 1 ? 0 : nb::cast<std::uint64_t>(feature);
      for (std::int64_t repeat = 1; repeat < count; ++repeat) {
        if (number >> (63 - count_bits) == 0) {
          lists_.add(-static_cast<std::int64_t>(number << count_bits) - repeat);
        } else {
          add(-(feature << nb::int_(count_bits)) - nb::int_(repeat));
        }
      }
    }
  }

  void add(nb::handle token) {
    ++work_;
    if (const nb::object integer = PyUnicode_CheckExact(token.ptr()) ? nb::object() : integer_in(token)) {
      int overflow = 0;
      const std::int64_t number = PyLong_AsLongLongAndOverflow(integer.ptr(), &overflow);
      if (overflow == 0) return lists_.add(number);
    }
    if (is_null(token)) return;
    lists_.add_other([&](std::string& text) {
      if (append_token(text, token)) return;
      refuse("holds " + type_of(token) + ", but a token must be a string, a number, bytes, or a tuple of those");
    });
  }

  void let_others_run() {
    work_ = 0;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    const without_gil released;
  }

  const std::string& name_;
  std::size_t row_;
  nb::handle tokens_of_;
  /// That of the last array, which `tokens_of_` has accepted.
  nb::object dtype_;
  std::size_t work_ = 0;
  list_builder lists_;
};

}  // namespace

bool is_null(nb::handle value) {
  if (PyUnicode_CheckExact(value.ptr())) return false;
  if (value.is_none()) return true;
  if (is_real(value)) return std::isnan(real_in(value));
  const nb::handle type = value.type();
  if (type.is(numpy.moment) || type.is(numpy.duration))
    return checked([&] { return PyObject_RichCompare(value.ptr(), value.ptr(), Py_NE); }).equal(nb::bool_(true));
  // The others are all of classes that were made at run time.
  if ((PyType_GetFlags(Py_TYPE(value.ptr())) & Py_TPFLAGS_HEAPTYPE) == 0) return false;
  const std::string name = type_of(value);
  return name.ends_with(".NAType") || name.ends_with(".NaTType") || name.ends_with(".MaskedConstant");
}

bool append_token(std::string& target, nb::handle value, int depth) {
  constexpr int most_depth = 32;
  if (PyUnicode_Check(value.ptr())) {
    nb::object copy;
    append_string_token(target, text_cell::of(value, copy));
  } else if (PyBytes_Check(value.ptr())) {
    append_bytes_token(target, bytes_in(value));
  } else if (is_real(value)) {
    append_real_token(target, real_in(value));
  } else if (PyTuple_Check(value.ptr()) && depth < most_depth) {
    target += tuple_mark;
    for (const nb::handle member : nb::borrow<nb::tuple>(value)) {
      if (!member.is_none() && !append_token(target, member, depth + 1)) return false;
      target += after_member;
    }
    target += after_tuple;
  } else if (const nb::object integer = integer_in(value)) {
    target += text::number_mark;
    target += nb::borrow<nb::str>(checked([&] { return PyNumber_ToBase(integer.ptr(), 10); })).c_str();
  } else {
    return false;
  }
  return true;
}

rows rows_of_objects(const nb::tuple& objects, const std::string& name, std::size_t first, nb::handle tokens_of) {
  return object_reader(name, first, tokens_of).read(objects);
}

void bind_objects(nb::module_& module) {
  const nb::module_ library = nb::module_::import_("numpy");
  const auto kept = [&](const char* name) { return nb::object(library.attr(name)).release(); };
  numpy = {kept("ndarray"),
           kept("bool_"),
           kept("float16"),
           kept("float32"),
           kept("datetime64"),
           kept("timedelta64"),
           PyUnicode_InternFromString("dtype"),
           PyUnicode_InternFromString("tolist")};
  module.def("rows_of_objects",
             [](const nb::tuple& objects, const std::string& name, std::size_t first, nb::handle tokens_of) {
               return std::make_shared<rows>(rows_of_objects(objects, name, first, tokens_of));
             });
  module.def("is_null", is_null, nb::arg().none());
}

}  // namespace ssjoin::python
