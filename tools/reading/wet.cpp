#include "reading/wet.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <ssjoin/text/lines.hpp>
#include <vector>

#include "flags/file_names.hpp"
#include "flags/values.hpp"
#include "process/messages.hpp"

namespace ssjoin::cli {
namespace {

constexpr std::size_t npos = std::string_view::npos;
constexpr const char* cut_off = "the file ends within the record, so it is cut off";

class wet_pages final : public record_reader {
 public:
  wet_pages(const std::string& name, byte_window bytes, const input_settings& input)
      : name_(name), scanner_(name, std::move(bytes), input.most_record_bytes), input_(input) {
    for (const std::string& each : input.columns) compared_.push_back(column(each));
    if (compared_.empty()) compared_.push_back(column("text"));
    if (input.id) id_ = column(*input.id);
    if (input.sort_column) sorted_ = column(*input.sort_column);
    for (const std::string& each : input.same) keys_.push_back(column(each));
    if (input.add_all) carried_ = {0, 1, 2};
    for (const std::string& each : input.added) {
      if (!input.may_lack_added || std::ranges::count(names, each) != 0) carried_.push_back(column(each));
    }
  }

  bool read(std::size_t bytes, records& piece) override {
    for (const std::size_t each : carried_) piece.carried_names.emplace_back(names[each]);
    warc_record record;
    chosen_cells cells;
    for (std::size_t taken = 0; taken < bytes; taken += record.bytes.size()) {
      if (!scanner_.next(record)) return false;
      if (record.is_page()) {
        add(record, cells, piece);
      } else if (record.type != "warcinfo" && record.type != "metadata") {
        scanner_.refuse(
            "the record has the type " + in_quotes(record.type) +
            ", so this is WARC with pages as they were fetched. Use the crawl's WET files, which have their text");
      }
    }
    return true;
  }

 private:
  static constexpr std::array<std::string_view, 3> names{"text", "url", "id"};

  [[nodiscard]] std::size_t column(const std::string& name) const {
    const auto place = static_cast<std::size_t>(std::ranges::find(names, in_lower_case(name)) - names.begin());
    if (place != names.size()) return place;
    reject(name_, "there is no column " + in_quotes(name) + ". The columns of WET are " + listed(names));
  }

  void add(const warc_record& page, chosen_cells& cells, records& piece) {
    const std::array<std::string_view, 3> values{page.content, page.url, page.id};
    const auto value = [&](std::size_t at) {
      if (!is_utf8(values[at])) scanner_.refuse("the record's " + std::string(names[at]) + " is not valid UTF-8");
      return values[at];
    };
    cells.clear();
    for (const std::size_t each : compared_) cells.compare(value(each), input_);
    if (input_.id) cells.id = value(id_);
    if (input_.sort_column) cells.sort_cell = value(sorted_);
    for (const std::size_t each : keys_) cells.keys.emplace_back(value(each));
    for (const std::size_t each : carried_) cells.carry(value(each));
    ++pages_;
    piece.add_row(input_, cells, pages_, pages_, 0);
  }

  std::string name_;
  warc_scanner scanner_;
  const input_settings& input_;
  std::vector<std::size_t> compared_;
  std::vector<std::size_t> keys_;
  std::vector<std::size_t> carried_;
  std::size_t id_ = 0;
  std::size_t sorted_ = 0;
  std::size_t pages_ = 0;
};

}  // namespace

bool is_wet(const std::string& name, byte_window& bytes, const input_settings& input) try {
  if (input.format != input_format::automatic) return input.format == input_format::wet;
  if (has_extension(name, {".wet"})) return true;
  const std::string_view start = bytes.peek(7);
  return start == "WARC/1." || start == "WARC/0.";
} catch (const stream_fault&) {
  return false;  // Whatever reads it will meet the fault again.
}

void warc_scanner::refuse(const std::string& cause) const { reject(place(name_, number_, "WARC record"), cause); }

std::string_view warc_scanner::peek_header() {
  constexpr std::size_t longest_header = std::size_t{1} << 20;
  constexpr std::string_view version = "WARC/";
  for (std::size_t size = 1024;; size *= 4) {
    const std::string_view text = bytes_.peek(size);
    if (!version.starts_with(text.substr(0, version.size()))) {
      refuse(number_ == 1 ? "the file does not start with WARC/, so it is not WET"
                          : "the record does not start with WARC/, so the file is damaged");
    }
    for (std::size_t at = 0; (at = text.find('\n', at) + 1) != 0;) {
      if (text.substr(at).starts_with("\r\n") || text.substr(at).starts_with('\n'))
        return text.substr(0, text.find('\n', at) + 1);
    }
    if (text.size() < size) refuse(cut_off);
    if (size >= longest_header) refuse("the header is longer than the limit of 1 MiB");
  }
}

std::size_t warc_scanner::read_fields(std::string_view header, warc_record& record) const {
  std::string length;
  std::string other;
  std::string* value = &other;
  text::for_each_line(header.substr(header.find('\n') + 1), [&](std::string_view line) {
    if (line.empty()) return;
    // A value may be folded over several lines.
    if (line[0] == ' ' || line[0] == '\t') return void(value->append(value->empty() ? "" : " ").append(trimmed(line)));
    const std::size_t colon = line.find(':');
    if (colon == npos) refuse("a line of the header has no colon, so the file is damaged");
    const std::string name = in_lower_case(std::string(trimmed(line.substr(0, colon))));
    value = name == "content-length"    ? &length
            : name == "warc-type"       ? &record.type
            : name == "warc-target-uri" ? &record.url
            : name == "warc-record-id"  ? &record.id
                                        : &other;
    *value = trimmed(line.substr(colon + 1));
  });
  record.type = in_lower_case(record.type);
  // The grammar of WARC 1.0 has these brackets, though its examples do not.
  if (record.url.starts_with('<') && record.url.ends_with('>'))
    record.url = record.url.substr(1, record.url.size() - 2);
  if (record.type.empty()) refuse("the header has no WARC-Type");
  const std::optional<std::size_t> size = whole_number<std::size_t>(length);
  if (!size) refuse("Content-Length is " + in_quotes(length) + ", but must be a whole number");
  if (*size > most_content_bytes_) reject_long_record(name_, number_, most_content_bytes_, "WARC record");
  return *size;
}

bool warc_scanner::next(warc_record& record) try {
  constexpr std::size_t longest_gap = 64;
  bytes_.skip(std::exchange(last_size_, 0));
  ++number_;
  if (bytes_.peek(1).empty()) return false;
  record = {};
  const std::string_view header = peek_header();
  const std::size_t end = header.size() + read_fields(header, record);
  const std::string_view text = bytes_.peek(end + longest_gap);
  std::string_view gap = text.substr(std::min(end, text.size()));
  gap = gap.substr(0, gap.find_first_not_of("\r\n"));
  if (std::ranges::count(gap, '\n') < 2) {
    refuse(end + gap.size() >= text.size()
               ? cut_off
               : "no blank line follows the content, so Content-Length is wrong or the file is damaged");
  }
  last_size_ = end + gap.size();
  record.bytes = text.substr(0, last_size_);
  record.content = text.substr(header.size(), end - header.size());
  return true;
} catch (const stream_fault& fault) {
  refuse(fault.what());
}

std::unique_ptr<record_reader> wet_reader(const std::string& name, byte_window bytes, const input_settings& input) {
  return std::make_unique<wet_pages>(name, std::move(bytes), input);
}

}  // namespace ssjoin::cli
