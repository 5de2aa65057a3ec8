// The columns that `--add` carries into the result. The files of one input may differ in theirs.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <ssjoin/spool.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "reading/labels.hpp"

namespace ssjoin::cli {

class carried_cells {
 public:
  explicit carried_cells(const spool& storage) noexcept : rows_(storage) {}

  /// In the order of the records. Each label has a cell for the first few of `names`, with an `item_mark` after it.
  void add(std::uint64_t first_record, const label_run& run, const std::vector<std::string>& names) {
    std::vector<std::size_t> columns;
    for (const std::string& name : names) {
      // The second column of one name in a file goes with the second in another.
      std::size_t at = 0;
      while (at < names_.size() && (names_[at] != name || std::ranges::count(columns, at) != 0)) ++at;
      if (at == names_.size()) names_.push_back(name);
      columns.push_back(at);
    }
    if (columns_.empty() || columns != columns_.back()) {
      firsts_.push_back(first_record);
      columns_.push_back(std::move(columns));
    }
    rows_.add(first_record, run);
  }

  [[nodiscard]] const std::vector<std::string>& names() const noexcept { return names_; }

  /// One for each name, valid until this thread next reads a label.
  void read(std::uint64_t record, std::vector<std::string_view>& cells) const {
    cells.assign(names_.size(), {});
    std::string_view rest = rows_[record];
    if (rest.empty()) return;
    const auto after = static_cast<std::size_t>(std::ranges::upper_bound(firsts_, record) - firsts_.begin());
    for (auto column = columns_[after - 1].begin(); !rest.empty(); ++column) {
      cells[*column] = rest.substr(0, rest.find(text::item_mark));
      rest.remove_prefix(cells[*column].size() + 1);
    }
  }

 private:
  labels rows_;
  std::vector<std::string> names_;
  /// From each first record on, the column of each cell.
  std::vector<std::uint64_t> firsts_;
  std::vector<std::vector<std::size_t>> columns_;
};

}  // namespace ssjoin::cli
