// Shows the library's `input_warnings` the rows and the keys of a join, as a file would have them.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/input_warnings.hpp>
#include <ssjoin/query.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "rows.hpp"

namespace ssjoin::python {

/// For each input, its name and that of its columns.
using names_of_inputs = std::vector<std::pair<std::string, std::string>>;

class data_warnings {
 public:
  data_warnings(const names_of_inputs& names, const query& asked);

  /// The keys, in the order of their codes. It needs the GIL.
  void spell_keys(const nb::tuple& keys);

  /// Cells of which several make up one text of this side.
  void see_cells(std::size_t side, const rows& cells);

  /// Any number of threads may call it, after the two above. There is a code for each record, or none.
  void see(std::size_t side, row_kind kind, std::span<const std::string_view> records,
           std::span<const std::int64_t> codes, bool first);

  /// The same for rows of numbers, of which only the keys can be amiss.
  void see_keys(std::size_t side, const rows& numbers, std::span<const std::int64_t> codes);

  /// The same for rows without keys that have not been made records.
  void see_rows(const rows& some, std::span<const std::string> missing);

  /// Once all is seen, and the kind of tokens is settled.
  [[nodiscard]] std::vector<std::string> messages(const query& asked) const;

 private:
  [[nodiscard]] std::string_view key_of(std::int64_t code) const noexcept;

  input_warnings all_;
  std::array<bool, 2> by_cells_{};
  bool has_sample_ = false;
  std::string keys_;
  /// Empty unless a key holds a string, as only strings can be spelled in two ways.
  std::vector<std::size_t> key_starts_;
};

/// They are bytes, as they may quote any.
nb::list as_list(const std::vector<std::string>& messages);

}  // namespace ssjoin::python
