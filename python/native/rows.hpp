// Some rows of an input, in a form that can be read without the GIL.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <ssjoin/text/token_rules.hpp>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "interpreter.hpp"
#include "tokens.hpp"

namespace ssjoin::python {

enum class row_kind : std::uint8_t { nulls, texts, lists, numbers };

/// It must be destroyed with the GIL held.
struct rows {
  row_kind kind = row_kind::nulls;
  std::size_t count = 0;
  /// Of their text or tokens.
  std::size_t bytes = 0;
  /// Some of the texts came as bytes, which need not be UTF-8.
  bool has_bytes = false;

  std::vector<text_cell> texts{};
  /// Where each row starts in `items` or in `numbers`, and where the last ends.
  std::vector<std::uint64_t> offsets{0};
  /// Tokens, each between two `item_mark`s.
  std::string items{};
  std::variant<std::span<const std::int32_t>, std::span<const std::int64_t>> numbers{};

  nb::object python_owner{};
  std::shared_ptr<const void> owner{};

  template <std::integral Number>
  void own_numbers(std::vector<Number> all) {
    const auto kept = std::make_shared<const std::vector<Number>>(std::move(all));
    numbers = std::span<const Number>(*kept);
    bytes = kept->size() * sizeof(Number);
    owner = kept;
  }

  [[nodiscard]] std::size_t bytes_of(std::size_t row) const noexcept {
    if (kind == row_kind::texts) return texts[row].size;
    return kind == row_kind::nulls ? 0 : (offsets[row + 1] - offsets[row]) * (kind == row_kind::numbers ? 8 : 1);
  }

  /// The row as the library takes a record: where it lies, or else in `scratch`.
  std::string_view record(std::size_t row, std::span<const std::string> missing, std::string& scratch) const;

  /// The same as a cell to sort by, in which each number of a collection has the length of one character.
  std::string_view cell(std::size_t row, std::span<const std::string> missing, std::string& scratch) const;

  /// The first text that is not UTF-8.
  [[nodiscard]] std::optional<std::size_t> first_binary() const;

  /// What their tokens suggest was not meant. `cut` says that the caller has chosen how to cut texts.
  [[nodiscard]] std::optional<std::string> warning(const std::string& name, bool cut) const;
};

using shared_rows = std::shared_ptr<rows>;

/// Makes rows of tokens that come one by one. They are numbers for as long as all are integers of 64 bits.
class list_builder {
 public:
  void add(std::int64_t number) {
    if (all_numbers_) return numbers_.push_back(number);
    text::append_item(result_.items, text::number_token(number));
  }

  /// `write(text)` appends the token's bytes.
  template <std::invocable<std::string&> Write>
  void add_other(const Write& write) {
    if (all_numbers_) spell_numbers();
    write(result_.items += text::item_mark);
    result_.items += text::item_mark;
  }

  void end_row() { result_.offsets.push_back(all_numbers_ ? numbers_.size() : result_.items.size()); }
  rows finish() &&;

 private:
  void spell_numbers();

  rows result_;
  bool all_numbers_ = true;
  std::vector<std::int64_t> numbers_;
};

/// Of texts, or of collections of tokens. Errors speak of the argument `name`, whose row `first` is the first of these.
/// For a row that is no plain list, tuple, set or range, `tokens_of(row, place)` gives one, a bytearray of bits, or a
/// dict of counts.
rows rows_of_objects(const nb::tuple& objects, const std::string& name, std::size_t first, nb::handle tokens_of);

void bind_objects(nb::module_& module);
void bind_rows(nb::module_& module);
void bind_arrow_input(nb::module_& module);

}  // namespace ssjoin::python
