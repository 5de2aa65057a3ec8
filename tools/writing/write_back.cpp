#include "writing/write_back.hpp"
#include "writing/output_folder.hpp"

#include <algorithm>
#include <filesystem>
#include <ssjoin/thread_team.hpp>
#include <utility>

#include "process/messages.hpp"
#include "process/process.hpp"
#include "reading/decompress.hpp"
#include "reading/load_arrow.hpp"
#include "reading/wet.hpp"
#include "writing/columnar_output.hpp"
#include "writing/original_lines.hpp"
#include "writing/original_objects.hpp"

namespace ssjoin::cli {
namespace {

/// Tells the record of each line in turn.
class record_finder {
 public:
  explicit record_finder(const read_file& file) noexcept : file_(file) {}

  /// Nothing for a header, a blank row or a comment.
  std::optional<std::uint64_t> record_at(std::size_t line) {
    if (file_.parser->whole_lines)
      return file_.first_record + line - (file_.file.range ? file_.file.range->first_line : 1);
    for (;; run_ = 0) {
      for (; run_ < runs_.size(); ++run_) {
        const line_run& run = runs_[run_];
        if (run.last >= line) return run.first <= line ? std::optional(first_record_ + run.record) : std::nullopt;
      }
      if (next_piece_ == file_.pieces.size()) return std::nullopt;
      first_record_ = file_.pieces[next_piece_].first_record;
      runs_ = file_.pieces[next_piece_++].lines.read();
    }
  }

 private:
  const read_file& file_;
  std::size_t next_piece_ = 0;
  std::uint64_t first_record_ = 0;
  std::vector<line_run> runs_;
  std::size_t run_ = 0;
};

/// What one output has been given so far, which may be several files.
struct copied {
  bool started = false;
  bool has_header = false;
  bool line_open = false;
};

/// After the first, a file goes without its byte-order mark and its header, and starts on a line of its own.
void copy_kept_lines(const read_file& file, const std::vector<bool>& kept, bool in_stream, output_file& out,
                     copied& so_far) {
  constexpr std::size_t flush_size = std::size_t{1} << 18;
  const file_range range = file.file.range.value_or(file_range{.leads = true});
  byte_window source = file.file.open_again();
  source = file.file.range ? std::move(source).cut(range.leads ? 0 : range.first, range.last)
                           : decompressed(std::move(source));
  original_lines lines(std::move(source), range.leads ? file.units : code_units{});
  std::string bytes = std::exchange(so_far.started, true) ? "" : lines.mark;
  const bool skips_header = so_far.has_header;
  so_far.has_header = so_far.has_header || !file.parser->header_names.empty();
  record_finder records(file);
  std::size_t number = range.leads ? 0 : range.first_line - 1;
  for (std::string_view line = lines.next(); !line.empty(); line = lines.next()) {
    const std::optional<std::uint64_t> record = records.record_at(++number);
    if (in_stream && !lines.has_line_end && line.ends_with('\x1A')) line.remove_suffix(1);
    if (line.empty() || (skips_header && number <= file.parser->header_lines)) continue;
    if (record && *record < kept.size() && !kept[*record] && line != "\x1A") continue;
    if (std::exchange(so_far.line_open, !lines.has_line_end)) {
      bytes.append(file.units.width, '\0');
      bytes[bytes.size() - (file.units.big_endian ? 1 : file.units.width)] = '\n';
    }
    bytes += line;
    if (bytes.size() < flush_size) continue;
    out.write(bytes);
    bytes.clear();
  }
  file.file.check_unchanged();
  out.write(bytes);
}

/// Readers of WARC expect each record in a gzip member of its own.
void copy_kept_pages(const read_file& file, const std::vector<bool>& kept, output_file& out) {
  warc_scanner scanner(display_name(file.file.path), decompressed(file.file.open_again()), longest_record);
  std::uint64_t page = file.first_record;
  for (warc_record record; scanner.next(record);) {
    const bool dropped = record.is_page() && page < kept.size() && !kept[page];
    page += record.is_page() ? 1U : 0U;
    if (dropped) continue;
    out.start_member();
    out.write(record.bytes);
  }
}

/// For `--input-format files`.
bool is_kept_whole(const read_file& file, const std::vector<bool>& kept) {
  return file.pieces.front().records != 0 && kept[file.first_record];
}

/// A script in a source tree must still run.
void keep_executable(const std::string& source, const std::string& copy) {
  namespace fs = std::filesystem;
  const fs::perms own =
      fs::status(source).permissions() & (fs::perms::owner_exec | fs::perms::group_exec | fs::perms::others_exec);
  if (own != fs::perms::none) fs::permissions(copy, own, fs::perm_options::add);
}

/// Of a file that is not columnar.
void copy_kept(const read_file& file, const std::vector<bool>& kept, bool in_stream, output_file& out,
               copied& so_far) try {
  if (file.parser->format == input_format::wet) {
    copy_kept_pages(file, kept, out);
  } else if (file.parser->format == input_format::files) {
    if (is_kept_whole(file, kept)) copy_bytes(decompressed(file.file.open_again()), out);
  } else if (file.parser->free_objects) {
    copy_kept_objects(decompressed(file.file.open_again()), file.units, kept, file.first_record, out);
  } else {
    copy_kept_lines(file, kept, in_stream, out, so_far);
  }
  file.file.check_unchanged();
} catch (const stream_fault&) {
  file.file.report_change();
}

bool names_a_folder(const settings& chosen, const input& source) {
  const std::string& path = chosen.output.path;
  if (!source.many || path.empty() || path == "-") return false;
  if (std::error_code unknown;
      source.settings.format == input_format::files || std::filesystem::is_directory(path, unknown))
    return true;
  return !is_named_data(path) && !has_extension(path, {".txt"}) && compression_by_name(path) == compression::none;
}

/// An empty file goes with any other.
bool has_content(const read_file& file) {
  return !file.parser->header_names.empty() ||
         std::ranges::any_of(file.pieces, [](const piece_summary& each) { return each.records != 0; });
}

}  // namespace

void copy_bytes(byte_window source, output_file& out) {
  for (std::string_view bytes; !(bytes = source.peek(std::size_t{1} << 20)).empty(); source.skip(bytes.size()))
    out.write(bytes);
}

void check_lines_can_be_found(const read_file& file) {
  if (file.units.encoding.starts_with("UTF-") || file.units.encoding == "Windows-1252") return;
  // In some encodings a brace or a backslash can be half of another character.
  if (file.parser->free_objects)
    reject(display_name(file.file.path), "to write this JSON back, convert it to UTF-8 with iconv");
  original_lines lines(decompressed(file.file.open_again()), file.units);
  std::size_t line_ends = 0;
  while (!lines.next().empty()) line_ends += lines.has_line_end ? 1 : 0;
  if (line_ends == file.line_ends) return;
  reject(display_name(file.file.path),
         "the lines cannot be found in this encoding, to write them back. Convert the file to UTF-8 with iconv");
}

void copy_kept_range(const read_file& file, const std::vector<bool>& kept, output_file& out) {
  copied so_far;
  copy_kept_lines(file, kept, false, out, so_far);
}

std::vector<std::string> write_kept_files(const settings& chosen, const input& source, const std::vector<bool>& kept,
                                          std::size_t threads) {
  const bool whole_files = source.settings.format == input_format::files;
  std::vector<const read_file*> files;
  std::vector<std::string> names;
  for (const read_file& file : source.files) {
    if (file.file.range || (whole_files && !is_kept_whole(file, kept))) continue;
    files.push_back(&file);
    names.push_back(file.file.name_in_folder);
  }
  const row_group_memory memory{chosen.memory, std::min(thread_team(threads).size(), most_unfinished_files)};
  const bool any_columnar =
      std::ranges::any_of(files, [](const read_file* each) { return is_columnar(each->parser->format); });
  thread_team(any_columnar ? memory.at_once() : memory.threads).run(files.size(), [&](std::size_t number, std::size_t) {
    const read_file& file = *files[number];
    const std::string target = place_in_folder(chosen.output.path, file.file);
    output_file out(target, whole_files ? compression::none : file.compressed_by);
    if (copied so_far; whole_files) {
      copy_bytes(file.file.open_again(), out);
      file.file.check_unchanged();
    } else if (is_columnar(file.parser->format)) {
      copy_kept_rows({&file, 1}, kept, file.first_record, memory.bytes(), out);
    } else {
      copy_kept(file, kept, false, out, so_far);
    }
    out.commit_unflushed();
    if (whole_files) keep_executable(file.file.path, target);
  });
  sync_folder(chosen.output.path);
  return names;
}

write_back::write_back(const settings& chosen, std::span<const input> inputs)
    : chosen_(chosen), source_(inputs.front()) {
  if (names_a_folder(chosen, source_)) {
    open_folder_for(chosen.output.path, inputs);
    return;
  }
  if (source_.settings.format == input_format::files && source_.many)
    throw std::invalid_argument("whole files are written back to a folder. Name one with -o");
  file_.emplace(chosen.output.path);
}

void write_back::check() const {
  for (const read_file& each : source_.files) check_lines_can_be_found(each);
  if (file_) check_one_file();
}

void write_back::check_one_file() const {
  const read_file& first = source_.files.front();
  const std::string& path = chosen_.output.path;
  const input_format format = first.parser->format;
  const input_format named = is_named_parquet(path) ? input_format::parquet
                             : is_named_arrow(path) ? input_format::arrow
                                                    : format;
  if (named != format ||
      (is_columnar(format) && is_named_data(path) && !is_named_parquet(path) && !is_named_arrow(path))) {
    reject("--output is " + path, std::string("the input is written back as it is, which is ") + name_of(format) +
                                      ". Choose a name that says so");
  }
  const read_file* filled = nullptr;
  const read_file* table = nullptr;
  for (const read_file& each : source_.files) {
    const auto refuse = [&](const char* what, const read_file& other) {
      reject(display_name(each.file.path), std::string("its ") + what + " differs from that of " +
                                               display_name(other.file.path) +
                                               ", so they cannot be written as one. Name a folder with -o");
    };
    if (each.parser->free_objects && source_.files.size() > 1) {
      reject(display_name(each.file.path),
             "this JSON does not go by lines, so it cannot be written as one with other files. Name a folder with -o");
    }
    if (each.units.encoding != first.units.encoding) refuse("encoding", first);
    if (is_columnar(each.parser->format) != is_columnar(format)) refuse("format", first);
    if (!has_content(each)) continue;
    if (filled == nullptr) filled = &each;
    if (each.parser->format != filled->parser->format) refuse("format", *filled);
    if (each.parser->header_names.empty()) continue;
    if (table == nullptr) table = &each;
    if (each.parser->header_names != table->parser->header_names)
      refuse(is_columnar(format) ? "schema" : "header", *table);
  }
}

void write_back::write(const std::vector<bool>& kept, std::size_t threads) {
  if (!file_) {
    remove_marker(chosen_.output.path);
    const std::vector<std::string> names = write_kept_files(chosen_, source_, kept, threads);
    return write_marker(chosen_.output.path, names,
                        static_cast<std::uint64_t>(std::count(kept.begin(), kept.end(), true)), chosen_.output.removed);
  }
  for (const read_file& each : source_.files) each.file.check_unchanged();
  if (is_columnar(source_.files.front().parser->format)) {
    copy_kept_rows(source_.files, kept, 0, row_group_memory{chosen_.memory}.bytes(), *file_);
  } else {
    copied so_far;
    for (const read_file& each : source_.files) copy_kept(each, kept, source_.files.size() > 1, *file_, so_far);
  }
  file_->commit();
}

}  // namespace ssjoin::cli
