#include "rows.hpp"

#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <utf8proc.h>

#include <algorithm>
#include <bit>
#include <ssjoin/text/list_warnings.hpp>
#include <stdexcept>
#include <utility>

namespace ssjoin::python {
namespace {

bool is_missing(std::string_view cell, std::span<const std::string> missing) {
  return std::ranges::any_of(missing,
                             [&](const std::string& marker) { return text::trimmed(marker) == text::trimmed(cell); });
}

bool is_utf8(std::string_view text) {
  unsigned char all_bits = 0;
  for (const char byte : text) all_bits |= static_cast<unsigned char>(byte);
  while (all_bits >= 0x80 && !text.empty()) {
    utf8proc_int32_t code = 0;
    const auto* const bytes = reinterpret_cast<const std::uint8_t*>(text.data());
    const auto size = *bytes < 0x80 ? 1 : utf8proc_iterate(bytes, std::ssize(text), &code);
    if (size <= 0) return false;
    text.remove_prefix(static_cast<std::size_t>(size));
  }
  return true;
}

template <std::integral Number>
using vector_of = nb::ndarray<const Number, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

/// The tokens are read in place. Another thread may change them meanwhile, so the offsets are copied and checked.
template <std::integral Number>
shared_rows rows_of_sparse(const vector_of<Number>& tokens, const vector_of<std::int64_t>& offsets,
                           const std::string& name) {
  rows result{.kind = row_kind::numbers, .bytes = tokens.nbytes(), .numbers = std::span(tokens.data(), tokens.size())};
  result.offsets.assign(offsets.data(), offsets.data() + offsets.size());
  if (result.offsets.empty() || !std::ranges::is_sorted(result.offsets) || result.offsets.back() > tokens.size()) {
    throw std::invalid_argument(name + " is a broken sparse matrix: its indptr falls, or leads past its indices");
  }
  result.count = result.offsets.size() - 1;
  result.owner = std::make_shared<vector_of<Number>>(tokens);
  return std::make_shared<rows>(std::move(result));
}

shared_rows rows_of_bits(const nb::ndarray<const std::uint8_t, nb::ndim<2>, nb::c_contig, nb::device::cpu>& packed,
                         bool highest_first) {
  auto result = std::make_shared<rows>(rows{.kind = row_kind::numbers, .count = packed.shape(0)});
  const std::size_t width = packed.shape(1);
  if (width >> 28 != 0) throw std::invalid_argument("a row may have fewer than 2^31 bits");
  const without_gil released;
  std::vector<std::int32_t> tokens;
  for (std::size_t row = 0; row < result->count; ++row) {
    for (std::size_t first = 0; first < width; first += 8) {
      std::uint64_t word = 0;
      const std::uint8_t* const bytes = packed.data() + row * width + first;
      first + 8 <= width ? std::memcpy(&word, bytes, 8) : std::memcpy(&word, bytes, width - first);
      for (; word != 0; word &= word - 1) {
        tokens.push_back(static_cast<std::int32_t>(8 * first) + (std::countr_zero(word) ^ (highest_first ? 7 : 0)));
      }
    }
    result->offsets.push_back(tokens.size());
  }
  result->own_numbers(std::move(tokens));
  return result;
}

}  // namespace

std::string_view rows::record(std::size_t row, std::span<const std::string> missing, std::string& scratch) const {
  scratch.clear();
  if (kind == row_kind::texts) {
    if (texts[row].width != 0) texts[row].append_to(scratch);
    const std::string_view text = texts[row].width != 0 ? scratch : texts[row].bytes();
    return is_missing(text, missing) ? std::string_view() : text;
  }
  if (kind == row_kind::lists) {
    std::string_view rest = std::string_view(items).substr(offsets[row], bytes_of(row));
    if (missing.empty()) return rest;
    while (!rest.empty()) {
      const std::string_view item = rest.substr(1, rest.find(text::item_mark, 1) - 1);
      if (!is_missing(item, missing)) text::append_item(scratch, item);
      rest.remove_prefix(item.size() + 2);
    }
  } else if (kind == row_kind::numbers) {
    const auto spell = [&](auto all) {
      for (std::size_t at = offsets[row]; at < offsets[row + 1]; ++at)
        text::append_item(scratch, text::number_token(all[at]));
    };
    std::visit(spell, numbers);
  }
  return scratch;
}

std::string_view rows::cell(std::size_t row, std::span<const std::string> missing, std::string& scratch) const {
  if (kind == row_kind::numbers) return scratch.assign(offsets[row + 1] - offsets[row], '0');
  std::string_view rest = record(row, missing, scratch);
  if (kind != row_kind::lists) return rest;
  std::string all;
  while (!rest.empty()) {
    const std::string_view item = rest.substr(1, rest.find(text::item_mark, 1) - 1);
    all += item.starts_with(text::number_mark) ? "0" : item;
    rest.remove_prefix(item.size() + 2);
  }
  return scratch = std::move(all);
}

std::optional<std::size_t> rows::first_binary() const {
  if (!has_bytes) return std::nullopt;
  const without_gil released;
  for (std::size_t row = 0; row < count; ++row) {
    if (texts[row].width == 0 && !is_utf8(texts[row].bytes())) return row;
  }
  return std::nullopt;
}

std::optional<std::string> rows::warning(const std::string& name, bool cut) const {
  if (kind == row_kind::numbers) {
    const auto of_bits = [&](auto all) {
      return text::warn_of_bits(all.subspan(offsets.front(), offsets.back() - offsets.front()), count, name,
                                "pass numpy.array(" + name + ")");
    };
    return std::visit(of_bits, numbers);
  }
  if (kind != row_kind::lists || cut) return std::nullopt;
  constexpr std::size_t most_rows = 1000;
  std::vector<std::string_view> sample;
  for (std::size_t row = 0; row < count; row += 1 + count / most_rows)
    sample.push_back(std::string_view(items).substr(offsets[row], bytes_of(row)));
  return text::warn_of_single_items(sample, name, {"tokens="});
}

void list_builder::spell_numbers() {
  all_numbers_ = false;
  const std::vector<std::uint64_t> ends = std::exchange(result_.offsets, {});
  std::size_t next = 0;
  for (const std::uint64_t end : ends) {
    while (next < end) add(numbers_[next++]);
    end_row();
  }
  while (next < numbers_.size()) add(numbers_[next++]);
  numbers_ = std::vector<std::int64_t>();
}

rows list_builder::finish() && {
  result_.count = result_.offsets.size() - 1;
  result_.kind = all_numbers_ ? row_kind::numbers : row_kind::lists;
  result_.bytes = result_.items.size();
  if (all_numbers_) result_.own_numbers(std::move(numbers_));
  return std::move(result_);
}

void bind_rows(nb::module_& module) {
  nb::class_<rows>(module, "Rows")
      .def("__len__", [](const rows& own) { return own.count; })
      .def_ro("bytes", &rows::bytes)
      .def_prop_ro("kind",
                   [](const rows& own) {
                     if (own.kind == row_kind::numbers && own.offsets.front() == own.offsets.back()) return "nulls";
                     return std::array{"nulls", "texts", "lists", "numbers"}[static_cast<std::size_t>(own.kind)];
                   })
      .def("first_binary", &rows::first_binary)
      .def("warning", &rows::warning);
  module.def("warn_of_values", text::warn_of_values);
  module.def("rows_of_sparse", rows_of_sparse<std::int32_t>, nb::arg().noconvert(), nb::arg(), nb::arg());
  module.def("rows_of_sparse", rows_of_sparse<std::int64_t>);
  module.def("rows_of_bits", rows_of_bits);
}

}  // namespace ssjoin::python
