#include "reading/columnar_file.hpp"

#include <algorithm>
#include <cerrno>
#include <span>
#include <utility>

#include "columnar/arrow_text.hpp"
#include "columnar/typed_cells.hpp"
#include "flags/file_names.hpp"
#include "process/messages.hpp"
#include "reading/column_names.hpp"
#include "reading/field_path.hpp"
#include "reading/load_arrow.hpp"
#include "writing/cells.hpp"

namespace ssjoin::cli {

using columnar::arrow_value;
using columnar::schema;
using columnar::value_kind;

struct chosen_field {
  /// What the result calls it.
  std::string name;
  int column = 0;
  std::vector<path_step> steps{};
  /// The numbers of the fields that lead there, as far as they are of structs alone.
  std::vector<int> nested{};
  const schema* type = nullptr;
  bool passes_lists = false;
  /// The path chooses items, whose texts are joined.
  bool selects = false;
  /// A message's content, as a list of parts.
  bool has_parts = false;
  /// Its cells are sets of items.
  bool is_list = false;
};

namespace {

using columnar::decoded;
using columnar::kind_of;

std::span<schema* const> children_of(const schema& type) noexcept {
  return {decoded(type).children, static_cast<std::size_t>(decoded(type).child_count)};
}

const schema& items_of(const schema& type) noexcept {
  return kind_of(type) == value_kind::list ? items_of(*children_of(type).front()) : type;
}

std::vector<std::string> names_in(const schema& type, const std::string& prefix = {}) {
  std::vector<std::string> names;
  for (const schema* child : children_of(type)) names.push_back(prefix + std::string(columnar::name_of(*child)));
  return names;
}

std::optional<int> place_in(const schema& type, const std::string& name) {
  const std::vector<std::string> names =
      kind_of(type) == value_kind::structure ? names_in(type) : std::vector<std::string>();
  const auto found = std::ranges::find(names, name);
  return found != names.end() ? std::optional(static_cast<int>(found - names.begin())) : std::nullopt;
}

std::string signature_of(const schema& type) {
  std::string text = std::string(type.format).append(type.dictionary != nullptr ? signature_of(*type.dictionary) : "");
  for (const schema* child : std::span(type.children, static_cast<std::size_t>(type.child_count))) {
    // Writers differ in what they call the items of a list.
    text.append("(").append(kind_of(type) == value_kind::list ? "" : columnar::name_of(*child)).append(":");
    text.append(signature_of(*child)).append(")");
  }
  return text;
}

bool is_known(const schema& type) {
  return kind_of(type) != value_kind::other &&
         std::ranges::all_of(children_of(type), [](const schema* child) { return is_known(*child); });
}

/// Returns false if the type has no such step.
bool take_step(chosen_field& field, const path_step& step) {
  const bool in_list = kind_of(*field.type) == value_kind::list;
  field.passes_lists = field.passes_lists || in_list;
  if (step.takes != path_step::kind::field) {
    field.selects = true;
    if (in_list) field.type = children_of(*field.type).front();
    return in_list && (step.takes == path_step::kind::item_at || place_in(*field.type, step.name));
  }
  field.type = &items_of(*field.type);
  const std::optional<int> place = place_in(*field.type, step.name);
  if (!place) return false;
  if (!field.passes_lists) field.nested.push_back(*place);
  field.type = children_of(*field.type)[static_cast<std::size_t>(*place)];
  return true;
}

/// Binary data that is no text is in hexadecimal.
std::string_view readable_text(const arrow_value& value, std::string& scratch) {
  const std::string_view text = text_of(value, scratch);
  if (value.kind() != value_kind::binary || is_utf8(text)) return text;
  columnar::append_hex(scratch, text);
  return scratch;
}

void append_as_json(std::string& json, const arrow_value& value, std::string& scratch) {
  using enum value_kind;
  if (value.is_list() || value.is_object()) {
    json += value.is_list() ? '[' : '{';
    for (std::int64_t place = 0; place < value.size(); ++place) {
      if (place != 0) json += ',';
      if (value.is_object()) append_json(json, columnar::name_of(*value.type().children[place]));
      append_as_json(json.append(value.is_object() ? ":" : ""), value[place], scratch);
    }
    json += value.is_list() ? ']' : '}';
    return;
  }
  const std::string_view text = readable_text(value, scratch);
  const value_kind kind = value.kind();
  const bool bare = kind == null || kind == boolean || kind == integer || kind == real || kind == decimal;
  bare ? void(json += text.empty() ? "null" : text) : append_json(json, text);
}

}  // namespace

class columnar_file::row_group_reader final : public record_reader {
 public:
  row_group_reader(std::shared_ptr<const columnar_file> file, std::size_t row_group, std::size_t batch_bytes,
                   bool typed)
      : file_(std::move(file)), input_(file_->input_), typed_(typed), number_(file_->file_->rows_before(row_group)) {
    std::vector<int> wanted;
    for (const chosen_field& each : file_->fields_) {
      read_columns_.push_back(each.column);
      wanted.push_back(each.column);
      wanted.insert(wanted.end(), each.nested.begin(), each.nested.end());
      wanted.push_back(-1);
    }
    std::ranges::sort(read_columns_);
    read_columns_.erase(std::unique(read_columns_.begin(), read_columns_.end()), read_columns_.end());
    columnar::fault failure;
    file_->file_->read(row_group, wanted, batch_bytes, *stream_, failure);
    check_fault(failure, file_->name_, file_->format_);
    check(stream_->get_schema(stream_.get(), type_.get()));
  }

  bool read(std::size_t bytes, records& piece) override {
    constexpr std::size_t bytes_of_row = 16;
    const std::span<const chosen_field> fields = file_->fields_;
    for (const chosen_field& each : fields.subspan(file_->first_carried_)) piece.carried_names.push_back(each.name);
    piece.plain_by_default = std::ranges::any_of(fields.first(input_.columns.size()), &chosen_field::is_list);
    for (std::size_t taken = 0; taken < bytes; ++row_) {
      while (!batch_ || row_ == batch_->size()) {
        if (!next_batch()) return false;
      }
      ++number_;
      const std::size_t size = fill_cells((*batch_)[row_]);
      if (size > input_.most_record_bytes) reject_long_record(file_->name_, number_, input_.most_record_bytes, "row");
      taken += size + bytes_of_row;
      piece.add_row(input_, cells_, number_, number_, 0);
    }
    return true;
  }

 private:
  void check(int code) const {
    if (code == 0) return;
    columnar::fault failure{code};
    const char* const cause = stream_->get_last_error(stream_.get());
    std::string_view(cause != nullptr ? cause : "").copy(failure.cause.data(), failure.cause.size() - 1);
    check_fault(failure, file_->name_, file_->format_);
  }

  bool next_batch() {
    batch_.reset();
    values_.reset(new columnar::array);  // NOLINT(modernize-make-unique): it has a deleter of its own
    check(stream_->get_next(stream_.get(), values_.get()));
    if (values_->release != nullptr) batch_.emplace(*type_, *values_);
    row_ = 0;
    return batch_.has_value();
  }

  /// Returns their bytes.
  std::size_t fill_cells(const arrow_value& row) {
    auto next = file_->fields_.begin();
    cells_.clear();
    for (std::size_t count = 0; count < input_.columns.size(); ++count)
      cells_.compare(text(*next++, row, true), input_);
    if (input_.id) cells_.id = text(*next++, row, false);
    if (input_.sort_column) cells_.sort_cell = text(*next++, row, false);
    while (cells_.keys.size() < input_.same.size()) cells_.keys.emplace_back(text(*next++, row, false));
    while (next != file_->fields_.end()) cells_.carry(carried(*next++, row));
    std::size_t size = cells_.text.size() + cells_.id.size() + cells_.sort_cell.size() + cells_.carried.size();
    for (const std::string& key : cells_.keys) size += key.size();
    return size;
  }

  [[nodiscard]] arrow_value cell_of(const chosen_field& field, const arrow_value& row) const {
    return row[std::ranges::lower_bound(read_columns_, field.column) - read_columns_.begin()];
  }

  std::string_view single_text(const chosen_field& field, const arrow_value& value, bool compared) {
    if (!compared || value.kind() != value_kind::binary) return readable_text(value, scratch_);
    scratch_.clear();
    if (input_.format == input_format::hex) return columnar::append_hex(scratch_, value.bytes()), scratch_;
    if (is_utf8(value.bytes())) return value.bytes();
    reject(place(file_->name_, number_, "row"),
           "the column " + in_quotes(field.name) +
               " holds binary data that is not UTF-8. If those are fingerprints, add " + input_.flag("input-format") +
               " hex");
  }

  /// Valid until the next call.
  std::string_view text(const chosen_field& field, const arrow_value& row, bool compared) {
    const arrow_value cell = cell_of(field, row);
    if (field.steps.empty() && !cell.is_list()) return single_text(field, cell, compared);
    joined_.clear();
    const auto add = [&](std::string_view item) {
      // A dictionary can make far more text of a list than the file holds.
      if (joined_.size() > input_.most_record_bytes) return;
      field.is_list ? append_item(joined_, unless_missing(item, input_)) : append_spaced(joined_, item);
    };
    follow(cell, field.steps, [&](const arrow_value& found) {
      if (field.has_parts) return add(text_of_parts(found).value_or(""));
      flatten(found, [&](const arrow_value& item) {
        const std::string_view own = single_text(field, item, compared);
        const bool is_number = item.kind() == value_kind::real || item.kind() == value_kind::decimal;
        is_number&& field.is_list ? add(by_value(own)) : add(own);
      });
    });
    return joined_;
  }

  std::string_view carried(const chosen_field& field, const arrow_value& row) {
    joined_.clear();
    follow(cell_of(field, row), field.steps, [&](const arrow_value& found) {
      if (typed_ && !field.passes_lists) return columnar::append_cell(joined_, found);
      if (!joined_.empty()) joined_ += field.selects ? ' ' : ',';
      found.is_list() || found.is_object() ? append_as_json(joined_, found, scratch_)
                                           : void(joined_ += readable_text(found, scratch_));
    });
    if (typed_ && !field.passes_lists) joined_ = columnar::escaped(joined_);
    return joined_;
  }

  std::shared_ptr<const columnar_file> file_;
  const input_settings& input_;
  bool typed_;
  /// Of the last row, in the file.
  std::size_t number_;
  std::vector<int> read_columns_;
  columnar::owned<columnar::stream> stream_{new columnar::stream};
  columnar::owned<schema> type_{new schema};
  columnar::owned<columnar::array> values_;
  std::optional<columnar::arrow_column> batch_;
  std::int64_t row_ = 0;
  chosen_cells cells_;
  std::string joined_;
  std::string scratch_;
};

std::optional<input_format> columnar_format_of(input_file& file, const input_settings& input) {
  using namespace std::literals;
  const bool named = is_columnar(input.format);
  if (!named && input.format != input_format::automatic && !has_fingerprint_cells(input.format)) return std::nullopt;
  if (named && !file.size)
    reject(display_name(file.path), "this format is read only from a regular file. Save it to one");
  if (!file.size) return std::nullopt;
  byte_window bytes = file.open();
  const std::string_view start = bytes.peek(64);
  if (start.starts_with("version https://git-lfs."))
    reject(file.path, "this is a pointer of Git LFS, and not the data. Fetch that with `git lfs pull`");
  if (named) return input.format;
  // The magic number alone could start a text. It is followed by the first field of a page's header, or of the footer.
  if (start.starts_with("PAR1\x15")) return input_format::parquet;
  if (start.starts_with("ARROW1\0\0"sv) || (start.starts_with("\xFF\xFF\xFF\xFF") && start.substr(4).find('\0') < 4))
    return input_format::arrow;
  if (compression_by_name(file.path) != compression::none) return std::nullopt;
  if (is_named_parquet(file.path)) return input_format::parquet;
  return is_named_arrow(file.path) ? std::optional(input_format::arrow) : std::nullopt;
}

void check_fault(const columnar::fault& failure, const std::string& name, input_format format) {
  if (failure.code == 0) return;
  const std::string kind = name_of(format);
  if (failure.code == ENOMEM) {
    reject(name,
           std::string(format == input_format::parquet ? "a page or a few rows" : "a batch") + " of this " + kind +
               " file would take more than their share of the memory. Raise --memory, unless the file is damaged");
  }
  reject(name, "the " + kind +
                   " data is damaged, cut off or of an unknown kind: " + printable(trimmed(failure.cause.data()), 300));
}

columnar_file::columnar_file(const std::string& path, input_format format, const input_settings& input,
                             std::uint64_t memory, std::vector<std::string>& notes)
    : name_(path), format_(format), input_(input) {
  columnar::fault failure;
  file_ = load_arrow(name_).open(path.c_str(), file_kind_of(format), memory, failure);
  if (file_) file_->export_schema(*columns_, failure);
  check_fault(failure, name_, format);
  const std::vector<std::string> names = names_in(*columns_);
  if (input.columns.empty())
    reject(name_, "this is a table, so say what to compare with --column. The columns are " + listed(names));
  for (const std::string& each : input.columns) fields_.push_back(text_field(each, true));
  if (input.id) fields_.push_back(text_field(*input.id, false));
  if (input.sort_column) fields_.push_back(text_field(*input.sort_column, false));
  for (const std::string& each : input.same) fields_.push_back(text_field(each, false));
  first_carried_ = fields_.size();
  for (std::size_t at = 0; input.add_all && at < names.size(); ++at)
    fields_.push_back({.name = names[at], .column = static_cast<int>(at), .type = columns_->children[at]});
  for (const std::string& each : input.added) {
    if (input.may_lack_added && !find_field(each)) {
      notes.push_back(name_ + ": there is no column " + in_quotes(each) +
                      " to add. --right-add names the columns of RIGHT");
    } else {
      fields_.push_back(field(each));
    }
  }
  for (const chosen_field& each : fields_) {
    if (!is_known(*each.type))
      reject(name_, "the column " + in_quotes(each.name) + " holds a union or an interval, which cannot be read");
    if (!is_utf8(each.name + signature_of(*each.type)))
      reject(name_, "the name of a column is not UTF-8, so the file is damaged");
  }
}

columnar_file::~columnar_file() = default;

/// A column is found as in a table. Its name may have dots, so the longest start of the path that is one counts.
std::optional<chosen_field> columnar_file::find_field(const std::string& path) const {
  const std::vector<std::string> names = names_in(*columns_);
  for (std::size_t end = path.size(); end != std::string::npos;
       end = end == 0 ? std::string::npos : path.find_last_of(".[", end - 1)) {
    const std::optional<std::size_t> column = column_named(names, path.substr(0, end), true, name_);
    std::optional<std::vector<path_step>> steps = steps_of(std::string_view(path).substr(end));
    if (!column || !steps) continue;
    chosen_field found{.name = whole_number(path) ? names[*column] : path,
                       .column = static_cast<int>(*column),
                       .steps = std::move(*steps),
                       .type = columns_->children[*column]};
    for (const path_step& step : found.steps) {
      if (take_step(found, step)) continue;
      const bool has_fields = kind_of(*found.type) == value_kind::structure;
      reject(name_, "there is no field " + in_quotes(path) +
                        (has_fields ? ". The fields there are " + listed(names_in(*found.type))
                                    : ", as that path leads past a single value"));
    }
    return found;
  }
  return std::nullopt;
}

chosen_field columnar_file::field(const std::string& path) const {
  if (std::optional<chosen_field> found = find_field(path)) return std::move(*found);
  reject(name_, "there is no column " + in_quotes(path) + ". The columns are " + listed(names_in(*columns_)));
}

chosen_field columnar_file::text_field(const std::string& path, bool takes_lists) const {
  chosen_field found = field(path);
  const schema& items = items_of(*found.type);
  const bool ends_in_list = &items != found.type;
  found.has_parts = ends_in_list && is_message_content(found.name) && place_in(items, "text");
  found.is_list = !found.selects && (found.passes_lists || (ends_in_list && !found.has_parts));
  if (kind_of(items) == value_kind::structure && !found.has_parts) {
    reject(name_, "the column " + in_quotes(path) +
                      " holds structs. Choose one of their fields: " + listed(names_in(items, path + ".")));
  }
  if (found.is_list && !takes_lists) reject(name_, "the column " + in_quotes(path) + " holds lists, not one value");
  return found;
}

std::string columnar_file::signature() const { return signature_of(*columns_); }

std::string columnar_file::carried_signature() const {
  std::string text;
  for (const chosen_field& each : std::span(fields_).subspan(first_carried_))
    text.append(each.name).append(1, '\0').append(each.passes_lists ? "" : signature_of(*each.type)).append(1, '\0');
  return text;
}

std::vector<const schema*> columnar_file::carried_types() const {
  std::vector<const schema*> types;
  for (const chosen_field& each : std::span(fields_).subspan(first_carried_))
    types.push_back(each.passes_lists ? nullptr : each.type);
  return types;
}

std::unique_ptr<record_reader> columnar_file::reader_of(std::shared_ptr<const columnar_file> file,
                                                        std::size_t row_group, std::size_t batch_bytes, bool typed) {
  return std::make_unique<row_group_reader>(std::move(file), row_group, batch_bytes, typed);
}

}  // namespace ssjoin::cli
