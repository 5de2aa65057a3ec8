#include "writing/write_back.hpp"
#include "writing/output_folder.hpp"

#include <algorithm>
#include <ssjoin/thread_team.hpp>
#include <utility>

#include "process/messages.hpp"
#include "process/process.hpp"
#include "reading/decompress.hpp"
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

void copy_kept(const read_file& file, const std::vector<bool>& kept, bool in_stream, output_file& out,
               copied& so_far) try {
  if (!file.parser->free_objects) return copy_kept_lines(file, kept, in_stream, out, so_far);
  copy_kept_objects(decompressed(file.file.open_again()), file.units, kept, file.first_record, out);
  file.file.check_unchanged();
} catch (const stream_fault&) {
  file.file.report_change();
}

}  // namespace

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

void write_kept_files(const std::string& folder, const input& source, const std::vector<bool>& kept,
                      std::size_t threads) {
  thread_team(std::min(thread_team(threads).size(), most_unfinished_files))
      .run(source.files.size(), [&](std::size_t number, std::size_t) {
        const read_file& file = source.files[number];
        if (file.file.range) return;
        output_file out(place_in_folder(folder, file.file), file.compressed_by);
        copied so_far;
        copy_kept(file, kept, false, out, so_far);
        out.commit_unflushed();
      });
  sync_folder(folder);
}

write_back::write_back(const std::string& path, std::span<const input> inputs) : path_(path), source_(inputs.front()) {
  if (source_.many && !path.empty() && path != "-") {
    open_folder_for(path, inputs);
  } else {
    file_.emplace(path);
  }
}

void write_back::check() const {
  const read_file* table = nullptr;
  for (const read_file& each : source_.files) {
    check_lines_can_be_found(each);
    if (!file_) continue;
    const read_file& first = source_.files.front();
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
    if (each.parser->header_names.empty()) continue;
    if (table == nullptr) table = &each;
    if (each.parser->header_names != table->parser->header_names) refuse("header", *table);
  }
}

void write_back::write(const std::vector<bool>& kept, std::size_t threads) {
  if (!file_) {
    remove_marker(path_);
    write_kept_files(path_, source_, kept, threads);
    return write_marker(path_,
                        {{"files", source_.files.size()}, {"records", std::count(kept.begin(), kept.end(), true)}});
  }
  copied so_far;
  for (const read_file& each : source_.files) each.file.check_unchanged();
  for (const read_file& each : source_.files) copy_kept(each, kept, source_.files.size() > 1, *file_, so_far);
  file_->commit();
}

}  // namespace ssjoin::cli
