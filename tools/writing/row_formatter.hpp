// The rows of a result, as CSV, TSV or JSON Lines, or as typed cells for Parquet.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <ssjoin/match.hpp>
#include <string>
#include <string_view>
#include <unordered_set>
#include <utility>
#include <vector>

#include "columnar/typed_cells.hpp"
#include "writing/cells.hpp"
#include "writing/columnar_output.hpp"
#include "writing/results.hpp"

namespace ssjoin::cli {

/// One thread's text, on its way to the file.
class alignas(128) row_formatter {
 public:
  row_formatter(const result_format& format, row_kind kind)
      : format_(format),
        json_(format.settings.format == output_format::jsonl),
        parquet_(format.settings.format == output_format::parquet),
        delimiter_(format.settings.format == output_format::tsv ? '\t' : ','),
        kind_(kind),
        names_(names_for(kind)) {
    for (const std::string& name : names_) {
      std::string& before = before_cells_.emplace_back(before_cells_.empty() ? std::string(json_ ? "{" : "")
                                                                             : std::string(1, delimiter_));
      if (!json_) continue;
      append_json(before, name);
      before += ':';
    }
    numbers_only_ = !json_ && !parquet_ && names_.size() == 3 && format.left.numbered() && format.right.numbered() &&
                    format.left.positions.empty();
  }

  /// Writes what comes before the first row.
  void start(output_file& file) const {
    if (parquet_) return write_as_parquet(file, columns(), format_.memory);
    if (json_) return;
    std::string header;
    for (std::size_t at = 0; at < names_.size(); ++at)
      append_csv(header.append(before_cells_[at]), names_[at], format_.settings.allow_formulas, delimiter_);
    file.write(header + '\n');
  }

  /// The rows since the last `clear`.
  [[nodiscard]] std::string_view text() {
    unstage();
    return text_;
  }
  [[nodiscard]] std::size_t size() const noexcept { return text_.size() + staged_size_; }
  void clear() noexcept {
    text_.clear();
    staged_size_ = 0;
  }

  void pair(const match& found) {
    const score_text& score = spell(found.score);
    if (numbers_only_ && found.right != match::none) return stage(found, score);
    unstage();
    id(format_.left, found.left);
    id(format_.right, found.right);
    if (begin_cell(found.right))
      parquet_ ? columnar::append_fixed(text_, found.score) : void(text_.append(score.digits.data(), score.size));
    carried(format_.left, format_.types[0], found.left);
    carried(format_.right, format_.types[1], found.right);
    shown(format_.left, found.left);
    shown(format_.right, found.right);
    end_row();
  }

  void member(std::uint64_t record, std::uint64_t first) {
    id(format_.left, record);
    id(format_.right, first);
    carried(format_.left, format_.types[0], record);
    shown(format_.left, record);
    end_row();
  }

 private:
  struct score_text {
    double score = -1;
    std::uint8_t size = 0;
    std::array<char, 39> digits{};  ///< A score is 0, or from 10^-18 to 2^32.
  };

  /// A carried column whose name is taken gets a number.
  [[nodiscard]] std::vector<std::string> names_for(row_kind kind) const {
    using names = std::vector<std::string>;
    if (kind == row_kind::removed) return {"id", "kept", "score"};
    const bool pairs = kind == row_kind::pair;
    names all = pairs ? names{"left", "right", "score"} : names{"id", "cluster"};
    const names shown_names = !format_.settings.show ? names{}
                              : pairs                ? names{"left_text", "right_text"}
                                                     : names{"text"};
    std::unordered_set<std::string> taken(all.begin(), all.end());
    taken.insert(shown_names.begin(), shown_names.end());
    const auto add = [&](const std::string& prefix, const record_labels& side) {
      for (const std::string& name : side.carried_names()) {
        std::string unique = prefix + name;
        for (int number = 2; !taken.insert(unique).second; ++number)
          unique = prefix + name + '_' + std::to_string(number);
        all.push_back(unique);
      }
    };
    add(pairs ? "left_" : "", format_.left);
    if (pairs) add("right_", format_.right);
    all.insert(all.end(), shown_names.begin(), shown_names.end());
    return all;
  }

  /// They refer to `names_`, and to the types of the inputs.
  [[nodiscard]] std::vector<columnar::schema> columns() const {
    std::vector<columnar::schema> all;
    all.reserve(names_.size());
    for (const label_types& side : format_.types) all.push_back({side.has_ids ? "u" : "l"});
    if (kind_ != row_kind::member) all.push_back({"g"});
    for (std::size_t side = 0; side < (kind_ == row_kind::pair ? 2U : 1U); ++side) {
      for (std::size_t at = 0; at < (side == 0 ? format_.left : format_.right).carried_names().size(); ++at) {
        const columnar::schema* const type = type_of(format_.types[side], at);
        all.push_back(type != nullptr ? *type : columnar::schema{"u"});
      }
    }
    all.resize(names_.size(), {"u"});
    for (std::size_t at = 0; at < all.size(); ++at) {
      all[at].name = names_[at].c_str();
      all[at].flags |= columnar::schema::nullable;
    }
    return all;
  }

  static const columnar::schema* type_of(const label_types& types, std::size_t column) noexcept {
    return column < types.carried.size() ? types.carried[column] : nullptr;
  }

  /// Rows of numbers gather in an array, where copies can have a fixed size and need no call.
  void stage(const match& found, const score_text& score) {
    constexpr std::size_t most_digits = 20;
    constexpr std::size_t longest_row = 128;
    if (staged_size_ + longest_row > staged_.size()) unstage();
    // Sorted pairs have the same left record many times.
    if (std::exchange(last_left_, found.left) != found.left) {
      left_size_ =
          static_cast<std::size_t>(std::to_chars(left_.data(), &left_[most_digits], found.left + 1).ptr - left_.data());
    }
    char* end = &staged_[staged_size_];
    std::memcpy(end, left_.data(), left_.size());
    end += left_size_;
    *end++ = delimiter_;
    end = std::to_chars(end, end + most_digits, found.right + 1).ptr;
    *end++ = delimiter_;
    std::memcpy(end, score.digits.data(), score.digits.size());
    end += score.size;
    *end++ = '\n';
    staged_size_ = static_cast<std::size_t>(end - staged_.data());
  }

  void unstage() {
    if (staged_size_ != 0) text_.append(staged_.data(), std::exchange(staged_size_, 0));
  }

  /// Scores are ratios of small numbers, so the same few come again and again.
  const score_text& spell(double score) {
    score_text& known = scores_[std::bit_cast<std::uint64_t>(score) * 0x9E37'79B9'7F4A'7C15U >> 55];
    if (known.score != score) {
      known.score = score;
      char* first = known.digits.data();
      known.size = static_cast<std::uint8_t>(
          std::to_chars(first, first + known.digits.size(), score, std::chars_format::fixed).ptr - first);
    }
    return known;
  }

  void cell(std::string_view value) {
    if (json_) return append_json(text_, value);
    if (parquet_) return columnar::append_sized(text_, value);
    if (append_csv(text_, value, format_.settings.allow_formulas, delimiter_) && !format_.guarded_formula)
      format_.guarded_formula = true;
  }

  /// Returns false if there is no record, and so nothing more to write of the cell.
  bool begin_cell(std::uint64_t record) {
    if (parquet_) text_ += record != match::none ? '\1' : '\0';
    if (!parquet_) text_ += before_cells_[next_cell_++];
    if (record == match::none && json_) text_ += "null";
    return record != match::none;
  }

  void end_row() {
    if (!parquet_) text_ += json_ ? "}\n" : "\n";
    next_cell_ = 0;
  }

  void id(const record_labels& side, std::uint64_t record) {
    if (!begin_cell(record)) return;
    if (!side.numbered()) return cell((*side.ids)[record]);
    if (parquet_) return columnar::append_fixed(text_, side.number_of(record));
    text_ += std::to_string(side.number_of(record));
  }

  void carried(const record_labels& side, const label_types& types, std::uint64_t record) {
    cells_.resize(side.carried_names().size());
    if (!cells_.empty() && record != match::none) side.carried->read(record, cells_);
    for (std::size_t at = 0; at < cells_.size(); ++at) {
      if (type_of(types, at) == nullptr) {
        if (begin_cell(record)) cell(cells_[at]);
      } else {
        record == match::none || cells_[at].empty() ? text_.push_back('\0')
                                                    : columnar::append_unescaped(text_, cells_[at]);
      }
    }
  }

  void shown(const record_labels& side, std::uint64_t record) {
    if (!format_.settings.show || !begin_cell(record)) return;
    const std::string_view value = (*side.texts)[record];
    value.find(item_mark) == std::string_view::npos ? cell(value) : cell(readable(value));
  }

  const result_format& format_;
  bool json_;
  bool parquet_;
  char delimiter_;
  row_kind kind_;
  std::vector<std::string> names_;
  bool numbers_only_ = false;
  std::string text_;
  std::array<char, 4096> staged_{};
  std::size_t staged_size_ = 0;
  std::uint64_t last_left_ = match::none;
  std::array<char, 32> left_{};
  std::size_t left_size_ = 0;
  std::vector<std::string> before_cells_;
  std::size_t next_cell_ = 0;
  std::vector<std::string_view> cells_;
  std::array<score_text, 512> scores_{};
};

}  // namespace ssjoin::cli
