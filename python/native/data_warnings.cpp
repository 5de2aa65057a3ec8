#include "data_warnings.hpp"

#include <algorithm>
#include <concepts>

namespace ssjoin::python {
namespace {

/// Stands for every key that has no spelling to compare, such as a date.
constexpr std::string_view other_key = "<object>";

std::vector<input_names> in_full(const names_of_inputs& names, const query& asked) {
  const bool guessed = asked.tokens.kind == text::token_kind::automatic;
  std::vector<input_names> all;
  all.reserve(names.size());
  for (const auto& [input, columns] : names)
    all.push_back({input, columns, guessed ? "a step that makes a 2-D array of 0 and 1 from these" : ""});
  return all;
}

std::string as_keyword(std::span<const std::string_view> markers) {
  std::string keyword = "missing=[";
  for (const std::string_view each : markers) {
    keyword.append(keyword.ends_with('[') ? "" : ", ").append(each.starts_with('\\') ? "r" : "");
    keyword += text::in_quotes(each);
  }
  return keyword + "]";
}

/// A key is a tuple with a value of each column, or one value.
template <std::predicate<PyObject*> Test>
bool any_value(nb::handle key, const Test& test) {
  if (PyTuple_Check(key.ptr()) == 0) return test(key.ptr());
  for (Py_ssize_t at = 0; at < PyTuple_Size(key.ptr()); ++at) {
    if (test(PyTuple_GetItem(key.ptr(), at))) return true;
  }
  return false;
}

bool is_string(PyObject* value) noexcept { return PyUnicode_Check(value) != 0; }

/// Returns false unless it is a string or a number.
bool append_value(std::string& target, PyObject* value) {
  if (nb::object copy; is_string(value)) return text_cell::of(value, copy).append_to(target), true;
  if (PyLong_Check(value) != 0) {
    int overflow = 0;
    target += std::to_string(PyLong_AsLongLongAndOverflow(value, &overflow));
    return overflow == 0;
  }
  if (PyFloat_Check(value) == 0) return false;
  const std::size_t mark = target.size();
  append_real_token(target, PyFloat_AsDouble(value));
  target.erase(mark, 1);
  return true;
}

}  // namespace

data_warnings::data_warnings(const names_of_inputs& names, const query& asked)
    : all_(in_full(names, asked), {"same=", as_keyword, "tokens=", "match_short=True"}, asked) {}

void data_warnings::spell_keys(const nb::tuple& keys) {
  std::size_t at = 0;
  while (at < keys.size() && !any_value(keys[at], is_string)) ++at;
  if (at == keys.size()) return;
  key_starts_.assign(1, 0);
  for (const nb::handle key : keys) {
    const auto has_no_spelling = [this](PyObject* value) {
      return !append_value(keys_.append(keys_.size() != key_starts_.back() ? 1 : 0, text::item_mark), value);
    };
    if (any_value(key, has_no_spelling) || keys_.size() == key_starts_.back())
      keys_.erase(key_starts_.back()).append(other_key);
    key_starts_.push_back(keys_.size());
  }
}

void data_warnings::see_cells(std::size_t side, const rows& cells) {
  by_cells_.at(side) = true;
  cell_counts counts;
  for (const text_cell& cell : cells.texts) {
    if (cell.width == 0) counts.markers.see(cell.bytes());  // The markers are all ASCII.
  }
  all_.see(side, {}, false, counts);
}

void data_warnings::see(std::size_t side, row_kind kind, std::span<const std::string_view> records,
                        std::span<const std::int64_t> codes, bool first) {
  cell_counts counts{records.size()};
  // Among tokens, "none" and "." are as good as any.
  if (kind == row_kind::texts && !by_cells_[side]) {
    for (const std::string_view each : records) counts.markers.see(each);
  }
  std::vector<std::string_view> keys(codes.size());
  for (std::size_t row = 0; row < codes.size(); ++row) {
    std::string_view rest = keys[row] = key_of(codes[row]);
    for (std::size_t end = 0; end != std::string_view::npos; rest.remove_prefix(end + 1))
      counts.markers.see(rest.substr(0, end = rest.find(text::item_mark)));
  }
  all_.see(side, {.texts = records, .keys = keys}, first, counts);
}

void data_warnings::see_keys(std::size_t side, const rows& numbers, std::span<const std::int64_t> codes) {
  std::vector<std::string_view> records(numbers.count);
  for (std::size_t row = 0; row < numbers.count; ++row) records[row] = numbers.bytes_of(row) != 0 ? "0" : "";
  see(side, row_kind::numbers, records, codes, false);
}

void data_warnings::see_rows(const rows& some, std::span<const std::string> missing) {
  constexpr std::size_t rows_at_once = 256;
  if (some.kind != row_kind::texts && some.kind != row_kind::lists) return;
  std::vector<std::string> scratch(std::min(some.count, rows_at_once));
  std::vector<std::string_view> records;
  for (std::size_t first = 0; first < some.count; first += rows_at_once) {
    records.resize(std::min(rows_at_once, some.count - first));
    for (std::size_t at = 0; at < records.size(); ++at) records[at] = some.record(first + at, missing, scratch[at]);
    see(0, some.kind, records, {}, !std::exchange(has_sample_, true) && !some.warning("", false));
  }
}

std::vector<std::string> data_warnings::messages(const query& asked) const {
  std::vector<std::string> found = all_.messages();
  if (!asked.weights.own) return found;
  if (const auto warning = warn_of_weights(*asked.weights.own, asked.tokens, {"tokens="}))
    found.push_back("weights: " + warning->message);
  return found;
}

std::string_view data_warnings::key_of(std::int64_t code) const noexcept {
  if (code < 0) return {};
  const auto at = static_cast<std::size_t>(code);
  if (at + 1 >= key_starts_.size()) return other_key;
  return {keys_.data() + key_starts_[at], key_starts_[at + 1] - key_starts_[at]};
}

nb::list as_list(const std::vector<std::string>& messages) {
  nb::list all;
  for (const std::string& each : messages) all.append(nb::bytes(each.data(), each.size()));
  return all;
}

}  // namespace ssjoin::python
