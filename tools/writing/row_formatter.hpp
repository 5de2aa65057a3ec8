// The rows of a result, as CSV or JSON Lines.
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

#include "writing/cells.hpp"
#include "writing/results.hpp"

namespace ssjoin::cli {

/// One thread's text, on its way to the file.
class alignas(128) row_formatter {
 public:
  row_formatter(const result_format& format, row_kind kind)
      : format_(format), json_(format.settings.format == output_format::jsonl) {
    const std::vector<std::string> names = names_for(kind);
    for (const std::string& name : names) {
      std::string& before = before_cells_.emplace_back(before_cells_.empty() ? (json_ ? "{" : "") : ",");
      if (json_) {
        append_json(before, name);
        before += ':';
      } else {
        append_csv(header.append(before), name, format.settings.allow_formulas);
      }
    }
    if (!json_) header += '\n';
    numbers_only_ = !json_ && names.size() == 3 && format.left.numbered() && format.right.numbered() &&
                    format.left.positions.empty();
  }

  std::string header;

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
    if (begin_cell(found.right)) text_.append(score.digits.data(), score.size);
    carried(format_.left, found.left);
    carried(format_.right, found.right);
    shown(format_.left, found.left);
    shown(format_.right, found.right);
    end_row();
  }

  void member(std::uint64_t record, std::uint64_t first) {
    id(format_.left, record);
    id(format_.right, first);
    carried(format_.left, record);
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
    *end++ = ',';
    end = std::to_chars(end, end + most_digits, found.right + 1).ptr;
    *end++ = ',';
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
    if (append_csv(text_, value, format_.settings.allow_formulas) && !format_.guarded_formula)
      format_.guarded_formula = true;
  }

  /// Returns false if there is no record, and so nothing more to write of the cell.
  bool begin_cell(std::uint64_t record) {
    text_ += before_cells_[next_cell_++];
    if (record == match::none && json_) text_ += "null";
    return record != match::none;
  }

  void end_row() {
    text_ += json_ ? "}\n" : "\n";
    next_cell_ = 0;
  }

  void id(const record_labels& side, std::uint64_t record) {
    if (!begin_cell(record)) return;
    if (!side.numbered()) return cell((*side.ids)[record]);
    text_ += std::to_string(side.number_of(record));
  }

  void carried(const record_labels& side, std::uint64_t record) {
    cells_.resize(side.carried_names().size());
    if (!cells_.empty() && record != match::none) side.carried->read(record, cells_);
    for (const std::string_view value : cells_) {
      if (begin_cell(record)) cell(value);
    }
  }

  void shown(const record_labels& side, std::uint64_t record) {
    if (!format_.settings.show || !begin_cell(record)) return;
    const std::string_view value = (*side.texts)[record];
    value.find(item_mark) == std::string_view::npos ? cell(value) : cell(readable(value));
  }

  const result_format& format_;
  bool json_;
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
