#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "process/messages.hpp"
#include "reading/field_path.hpp"
#include "reading/json_objects.hpp"
#include "reading/json_scanner.hpp"
#include "reading/json_value.hpp"
#include "reading/records.hpp"

namespace ssjoin::cli {
namespace {

constexpr std::size_t most_depth = 1000;

struct field {
  field(std::string own_path, bool is_carried = false) : path(std::move(own_path)), carried(is_carried) {
    const std::size_t bracket = std::min(path.find('['), path.size());
    array = path.substr(0, bracket);
    steps = steps_of(std::string_view(path).substr(bracket)).value_or(steps);
  }

  std::string path;
  /// It goes into the result as it is, an array or an object too.
  bool carried;
  /// If the path chooses items of an array: the path of that, and the steps from there.
  std::string array;
  std::vector<path_step> steps;
  std::string value;
  bool in_line = false;
  bool in_file = false;
};

/// Takes the chosen fields as it goes through a line, which is never held as a tree.
/// A path has a dot between the keys of nested objects, and passes through arrays.
class field_picker {
 public:
  /// With `--add-all`, it adds each outermost field that it meets.
  field_picker(const std::string& name, const input_settings& input, std::vector<field>& fields)
      : name_(name), input_(input), fields_(fields) {}

  void parse(std::string_view line, std::size_t number) {
    line_ = number;
    ++lines_parsed_;
    for (field& each : fields_) {
      each.value.clear();
      each.in_line = false;
    }
    if (!line.starts_with('{')) {
      refuse(line.starts_with('[') ? "this is a JSON array, but a record must be an object"
                                   : "the line is not a JSON object");
    }
    json_.start(line);
    try {
      read_object(0);
      json_.expect_end();
    } catch (const json_fault& fault) {
      line_ += count_line_ends(json_.passed());
      refuse(fault.what());
    }
  }

  [[nodiscard]] const std::vector<std::string>& paths_seen() const noexcept { return paths_seen_; }
  [[noreturn]] void refuse(const std::string& cause) const { reject(place(name_, line_), cause); }

 private:
  void read_value(std::size_t depth) {
    const char first = json_.peek();
    if (first == '"') return take(json_.string(), false);
    if (first != '{' && first != '[') return take(json_.scalar(), true);
    if (depth == most_depth) refuse("the JSON is nested deeper than the limit of " + std::to_string(most_depth));
    const bool chosen = !in_parts_ && std::ranges::any_of(fields_, [&](const field& each) {
      return !each.carried && each.path == path_;
    });
    if (first == '{') {
      if (chosen) refuse_object(depth);
      return read_object(depth);
    }
    const std::optional<std::string> text =
        chosen && is_message_content(path_) ? text_of_parts(json_value(json_.rest())) : std::nullopt;
    const bool was_in_parts = std::exchange(in_parts_, in_parts_ || text);
    read_array(depth);
    in_parts_ = was_in_parts;
    if (text) take(*text, false);
  }

  /// Adds the texts that the fields' steps lead to from this array, which is at the current path.
  void select_items(std::string_view array) {
    std::string scratch;
    for (field& each : fields_) {
      if (each.steps.empty() || each.array != path_) continue;
      each.in_file = true;
      const auto add = [&](const json_value& item) {
        if (item.is_object() && !each.carried)
          refuse("the field " + in_quotes(each.path) + " holds an object. Choose one of its fields, after a dot");
        append_spaced(each.value, item.is_object() ? item.written() : text_of(item, scratch));
      };
      follow(json_value(array), each.steps, [&](const json_value& found) {
        const std::optional<std::string> text = is_message_content(each.path) ? text_of_parts(found) : std::nullopt;
        text ? append_spaced(each.value, *text) : flatten(found, add);
      });
    }
  }

  /// An empty one is merely no value.
  void refuse_object(std::size_t depth) {
    std::vector<field> none;
    field_picker inner(name_, input_, none);
    inner.line_ = line_;
    inner.path_ = path_;
    inner.json_.start(json_.rest());
    inner.read_object(depth);
    if (inner.paths_seen_.empty()) return;
    refuse("the field " + in_quotes(path_) +
           " holds an object. Choose one of its fields: " + listed(inner.paths_seen_));
  }

  void read_object(std::size_t depth) {
    json_.skip('{');
    if (json_.skip('}')) return;
    const std::size_t outer = path_.size();
    do {
      path_.append(depth != 0 ? "." : "").append(json_.string());
      json_.expect(':', "a colon after the name");
      if (depth == 0 && input_.add_all) add_carried();
      note_path();
      const std::string_view start = json_.rest();
      read_value(depth + 1);
      if (start.starts_with('[')) select_items(start);
      if (arrays_ == 0 && (start.starts_with('{') || start.starts_with('['))) {
        carry_whole(trimmed(start.substr(0, start.size() - json_.rest().size())));
      }
      path_.resize(outer);
    } while (json_.skip(','));
    json_.expect('}', "a comma or the end of the object");
  }

  void read_array(std::size_t depth) {
    json_.skip('[');
    if (json_.skip(']')) return;
    ++arrays_;
    do {
      read_value(depth + 1);
    } while (json_.skip(','));
    --arrays_;
    json_.expect(']', "a comma or the end of the array");
  }

  void add_carried() {
    constexpr std::size_t most_fields = 4096;
    if (std::ranges::any_of(fields_, [&](const field& each) { return each.carried && each.path == path_; })) return;
    if (fields_.size() >= most_fields)
      refuse("there are too many different fields for --add-all. Name some with --add");
    fields_.emplace_back(path_, true);
  }

  void carry_whole(std::string_view json) {
    for (field& each : fields_) {
      if (each.carried && each.path == path_) each.value = json;
    }
  }

  void note_path() {
    for (field& each : fields_) {
      if (each.path != path_) continue;
      if (each.in_line && arrays_ == 0) refuse("the field " + in_quotes(path_) + " occurs twice");
      each.in_line = each.in_file = true;
    }
    // Only an error message needs these, so the first lines will do.
    const bool has_capacity = lines_parsed_ <= 100 && paths_seen_.size() <= 200 && path_.size() <= 200;
    if (has_capacity && std::ranges::find(paths_seen_, path_) == paths_seen_.end()) paths_seen_.push_back(path_);
  }

  void take(std::string_view value, bool may_be_number) {
    for (field& each : fields_) {
      if (each.path != path_) continue;
      if (arrays_ == 0) {
        each.value = value;
      } else if (each.carried) {
        each.value.append(each.value.empty() ? "" : ",").append(value);
      } else if (may_be_number && value.find_first_of(".eE") != std::string_view::npos) {
        append_item(each.value, by_value(unless_missing(value, input_)));
      } else {
        append_item(each.value, unless_missing(value, input_));
      }
    }
  }

  const std::string& name_;
  const input_settings& input_;
  std::vector<field>& fields_;
  std::size_t line_ = 0;
  std::size_t lines_parsed_ = 0;
  std::string path_;
  json_scanner json_;
  std::size_t arrays_ = 0;
  /// Within a message's content, whose text is taken whole.
  bool in_parts_ = false;
  std::vector<std::string> paths_seen_;
};

std::string_view single_value(const field& chosen, const field_picker& picker) {
  if (chosen.value.starts_with(item_mark))
    picker.refuse("the field " + in_quotes(chosen.path) + " holds an array, not one value");
  return chosen.value;
}

class json_parser final : public record_parser {
 public:
  json_parser(const document& head, const input_settings& input) : name_(head.name), input_(input) {
    format = input_format::jsonl;
    free_objects = has_free_objects(head.text.view);
    in_array_ = free_objects && trimmed(head.text.view).starts_with('[');
    if (in_array_) header_bytes = head.text.view.find('[') + 1;
    for (const std::string& path : input.columns) fields_.emplace_back(path);
    if (input.id) fields_.emplace_back(*input.id);
    if (input.sort_column) fields_.emplace_back(*input.sort_column);
    for (const std::string& path : input.same) fields_.emplace_back(path);
    for (const std::string& path : input.added) fields_.emplace_back(path, true);
    in_file_.resize(fields_.size());
  }

  [[nodiscard]] std::size_t whole_records_of(std::string_view text) const override {
    if (free_objects) return whole_objects_of(text);
    if (const std::size_t feed = text.rfind('\n'); feed != npos) return feed + 1;
    // A CR ends a line only outside an object.
    const std::size_t end = text.substr(0, whole_objects_of(text)).rfind('\r');
    return end != npos && trimmed(text.substr(end, whole_objects_of(text) - end)).empty() ? end + 1 : 0;
  }

  void parse(records& result) override {
    std::vector<field> fields = fields_;
    field_picker picker(name_, input_, fields);
    std::size_t blank_rows = 0;
    chosen_cells cells;
    const auto add = [&](std::string_view object, std::size_t first_line, std::size_t last_line) {
      if (object.empty()) {
        ++blank_rows;
        return;
      }
      if (object.size() > input_.most_record_bytes) reject_long_record(name_, first_line, input_.most_record_bytes);
      picker.parse(object, first_line);
      if (input_.columns.empty()) {
        picker.refuse(std::string(free_objects ? "this is JSON" : "this is JSON Lines") +
                      ", so say what to compare with --column. The fields are " + listed(picker.paths_seen()));
      }
      fill_cells(fields, picker, cells, result);
      result.add_row(input_, cells, first_line, last_line, std::exchange(blank_rows, 0));
    };
    free_objects ? for_each_object(result.source, add) : for_each_line(result.source, add);
    if (!input_.id) result.last_blank_rows = blank_rows;
    for (const field& each : fields) {
      if (each.carried) result.carried_names.push_back(each.path);
    }

    const std::scoped_lock lock(mutex_);
    for (std::size_t at = 0; at < in_file_.size(); ++at) in_file_[at] = in_file_[at] || fields[at].in_file;
    if (result.lines.empty() || result.lines.front().first > first_line_) return;
    first_line_ = result.lines.front().first;
    first_paths_ = listed(picker.paths_seen());
  }

  void merge_findings(const finding_merger& merge) override {
    for (auto&& each : in_file_) {
      bool found = each;
      merge_flag(found, merge);
      each = found;
    }
    const std::size_t own = first_line_;
    merge(first_line_);
    if (first_line_ != own) first_line_ = SIZE_MAX;  // The process with the first record speaks for all.
  }

  void finish(std::vector<std::string>& notes) const override {
    if (in_array_ && !closed_) reject(place(name_, last_line_), "the file ends within the array, so it is cut off");
    for (std::size_t at = 0; at < fields_.size() && first_line_ != SIZE_MAX; ++at) {
      if (in_file_[at]) continue;
      if (fields_[at].carried && input_.may_lack_added) {
        notes.push_back(name_ + ": no line has the field " + in_quotes(fields_[at].path) +
                        " to add. --right-add names the fields of RIGHT");
        continue;
      }
      reject(place(name_, first_line_),
             "no line has the field " + in_quotes(fields_[at].path) + ". The fields are " + first_paths_);
    }
  }

 private:
  static constexpr std::size_t npos = std::string_view::npos;

  void fill_cells(const std::vector<field>& fields, const field_picker& picker, chosen_cells& cells,
                  records& result) const {
    cells.clear();
    auto next = fields.cbegin();
    for (std::size_t column = 0; column < input_.columns.size(); ++column, ++next) {
      cells.compare(next->value, input_);
      if (next->value.starts_with(item_mark)) result.plain_by_default = true;
    }
    if (input_.id) cells.id = single_value(*next++, picker);
    if (input_.sort_column) cells.sort_cell = single_value(*next++, picker);
    while (cells.keys.size() < input_.same.size()) cells.keys.emplace_back(single_value(*next++, picker));
    while (next != fields.cend()) cells.carry((next++)->value);
  }

  template <std::invocable<std::string_view, std::size_t, std::size_t> Add>
  static void for_each_line(const document& piece, const Add& add) {
    const std::string_view text = piece.text.view;
    std::size_t feed = 0;
    for (std::size_t at = 0, line = piece.first_line; at < text.size(); ++line) {
      std::size_t end = find_line_end(text, at);
      const std::size_t first_line = line;
      const auto at_bare_return = [&] {
        return text.substr(end).starts_with('\r') && !text.substr(end).starts_with("\r\n");
      };
      if (at_bare_return() && trimmed(text.substr(at, end - at)).starts_with('{')) {
        if (feed <= at) feed = std::min(text.find('\n', at), text.size());
        if (const std::size_t last = end_of_object(text.substr(0, feed), at); last != npos && last > end) {
          end = find_line_end(text, last);
          line += count_line_ends(text.substr(at, end - at));
        }
      }
      add(trimmed(text.substr(at, end - at)), first_line, line);
      at = end + (text.substr(end).starts_with("\r\n") ? 2 : 1);
    }
  }

  /// A piece starts where an object may.
  template <std::invocable<std::string_view, std::size_t, std::size_t> Add>
  void for_each_object(const document& piece, const Add& add) {
    const std::string_view text = piece.text.view;
    std::size_t line = piece.first_line;
    std::size_t at = 0;
    const auto pass = [&](std::size_t end) { line += count_line_ends(text.substr(at, end - at)), at = end; };
    const auto next = [&] {
      pass(std::min(text.find_first_not_of(" \t\r\n", at), text.size()));
      return at < text.size() ? text[at] : '\0';
    };
    while (next() == '{') {
      const std::size_t first_line = line;
      const std::string_view object = text.substr(at, end_of_object(text, at) - at);
      pass(at + object.size());
      add(object, first_line, line);
      if (!in_array_ || next() == ']' || (next() == '\0' && piece.last)) continue;
      if (next() != ',') reject(place(name_, line), "not valid JSON: expected a comma or the end of the array");
      ++at;
    }
    const bool closes = in_array_ && next() == ']';
    at += closes ? 1 : 0;
    if (next() != '\0' || (closes && !piece.last)) {
      reject(place(name_, line), closes ? "not valid JSON: text follows the array"
                                        : "a record must be a JSON object, but this is " + in_quotes(text.substr(at)));
    }
    if (!piece.last) return;
    closed_ = closes;
    last_line_ = line;
  }

  std::string name_;
  const input_settings& input_;
  std::vector<field> fields_;
  bool in_array_ = false;
  bool closed_ = false;
  std::size_t last_line_ = 1;

  std::mutex mutex_;
  std::vector<bool> in_file_;
  std::size_t first_line_ = SIZE_MAX;
  std::string first_paths_;
};

}  // namespace

std::unique_ptr<record_parser> json_parser_for(const document& head, const input_settings& input) {
  return std::make_unique<json_parser>(head, input);
}

}  // namespace ssjoin::cli
