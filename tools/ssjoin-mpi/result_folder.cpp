#include "result_folder.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <string_view>
#include <utility>

#include "job/all_texts.hpp"
#include "process/messages.hpp"
#include "process/process.hpp"
#include "reading/load_arrow.hpp"
#include "writing/columnar_output.hpp"
#include "writing/output_folder.hpp"
#include "writing/write_back.hpp"

namespace ssjoin::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t part_digits = 5;

/// In the order of `output_format`.
constexpr std::array<std::string_view, 4> extensions{".csv", ".tsv", ".jsonl", ".parquet"};

std::string part_name(std::uint64_t rank, output_format format) {
  const std::string number = std::to_string(rank);
  return std::string("part-")
      .append(part_digits - std::min(part_digits, number.size()), '0')
      .append(number)
      .append(extensions[static_cast<std::size_t>(format)]);
}

bool is_part(std::string_view name) {
  if (!name.starts_with("part-")) return false;
  name = name.substr(name.find('-') + 1);
  const std::size_t digits = name.find_first_not_of("0123456789");
  return digits >= part_digits && digits < name.size() && std::ranges::count(extensions, name.substr(digits)) != 0;
}

/// What a killed rank leaves.
bool is_unfinished(std::string_view name) { return name.starts_with(".ssjoin-") && name.ends_with(".part"); }

std::vector<fs::path> files_in(const fs::path& folder, bool (*wanted)(std::string_view)) {
  std::vector<fs::path> found;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    if (wanted(entry.path().filename().native())) found.push_back(entry.path());
  }
  return found;
}

void spare_inputs(const std::string& folder, std::span<const input> inputs) {
  for (const fs::path& old : files_in(folder, is_part)) {
    for (const input& each : inputs) {
      for (const std::string& path : each.settings.paths) {
        if (same_file(path, old)) reject(path, "this input is a part in --output, and would be lost");
      }
    }
  }
}

/// Where a rank leaves what it keeps of a file that starts on a lower rank.
std::string range_path(const std::string& folder, std::size_t rank) {
  return fs::path(folder) / (".ssjoin-of-rank-" + std::to_string(rank) + ".part");
}

/// Removes a file at the end of its scope, or at a signal.
class scoped_path {
 public:
  explicit scoped_path(std::string path) : path_(std::move(path)) { remove_on_signal(path_.c_str()); }
  scoped_path(const scoped_path&) = delete;
  scoped_path& operator=(const scoped_path&) = delete;

  ~scoped_path() {
    unlink(path_.c_str());
    keep_on_signal(path_.c_str());
  }

 private:
  std::string path_;
};

/// A flag for each of the file's records that this rank has read.
std::vector<std::uint8_t> flags_of(const read_file& file, const std::vector<bool>& kept) {
  std::vector<std::uint8_t> flags;
  for (const piece_summary& piece : file.pieces) {
    for (std::size_t row = 0; row < piece.records; ++row) flags.push_back(kept[piece.first_record + row] ? 1 : 0);
  }
  return flags;
}

}  // namespace

result_folder::result_folder(communicator& ranks, const settings& chosen, std::span<const input> inputs)
    : ranks_(ranks), chosen_(chosen), path_(chosen.output.path) {
  if (ranks.rank() == 0) {
    chosen.writes_back() ? open_folder_for(path_, inputs) : open_folder(path_, inputs);
    if (!chosen.writes_back()) spare_inputs(path_, inputs);
    remove_marker(path_);
    for (const fs::path& old : files_in(path_, is_unfinished)) fs::remove(old);
  }
  ranks.barrier();
  if (!chosen.writes_back())
    part_ = std::make_unique<output_file>(fs::path(path_) / part_name(ranks.rank(), chosen.output.format));
}

void result_folder::commit_parts(const char* counted, std::uint64_t count) {
  count = ranks_.sum(count);
  if (ranks_.rank() == 0) {
    for (const fs::path& old : files_in(path_, is_part)) fs::remove(old);
  }
  ranks_.barrier();
  part_->commit();
  ranks_.barrier();
  if (ranks_.rank() == 0) write_marker(path_, {{"parts", ranks_.size()}, {counted, count}});
}

void result_folder::write_back(const input& source, const std::vector<bool>& kept, std::size_t threads) {
  std::vector<std::string> own_names = write_kept_files(chosen_, source, kept, threads);
  const scoped_path own_range(range_path(path_, ranks_.rank()));  // Another rank needs it until the sum.
  if (write_shared_files(source, kept)) own_names.push_back(source.files.back().file.name_in_folder);
  const std::uint64_t records = ranks_.sum(static_cast<std::uint64_t>(std::count(kept.begin(), kept.end(), true)));
  std::vector<std::string> names;
  for (const std::vector<std::string>& of_rank : all_texts(ranks_, own_names))
    names.insert(names.end(), of_rank.begin(), of_rank.end());
  if (ranks_.rank() == 0) write_marker(path_, names, records, chosen_.output.removed);
}

/// A file has one writer, since clients of NFS write back whole pages, and so may undo each other's bytes. The rank
/// with the start of a file writes it, and appends the ranges that the next ranks have left in files of their own. Row
/// groups cannot be appended so, and of those it is only told which rows to keep.
bool result_folder::write_shared_files(const input& source, const std::vector<bool>& kept) {
  struct role {
    bool continues = false;
    bool starts = false;
  } own;
  std::vector<std::uint8_t> continued_rows;
  for (const read_file& file : source.files) {
    if (!file.file.range) continue;
    (file.file.range->leads ? own.starts : own.continues) = true;
    if (file.file.range->leads) continue;
    if (is_columnar(file.parser->format)) {
      continued_rows = flags_of(file, kept);
      continue;
    }
    output_file out(range_path(path_, ranks_.rank()));
    copy_kept_range(file, kept, out);
    out.commit();
  }
  std::unique_ptr<output_file> out;
  if (own.starts)
    out = std::make_unique<output_file>(place_in_folder(path_, source.files.back().file), compression::none);
  const std::vector<role> roles = ranks_.gather(std::vector{own});
  std::vector<std::vector<std::uint8_t>> rows(ranks_.size());
  std::size_t writer = ranks_.rank();
  while (own.continues && !roles[--writer].starts) continue;
  rows[writer] = std::move(continued_rows);
  rows = ranks_.send_lists(std::move(rows));
  if (!out) return false;

  const read_file& file = source.files.back();
  if (is_columnar(file.parser->format)) {
    rows[ranks_.rank()] = flags_of(file, kept);
    std::vector<bool> all;
    for (const std::vector<std::uint8_t>& of_rank : rows) all.insert(all.end(), of_rank.begin(), of_rank.end());
    copy_kept_rows({&file, 1}, all, 0, row_group_memory{chosen_.memory}.bytes(), *out);
  } else {
    copy_kept_range(file, kept, *out);
    for (std::size_t rank = ranks_.rank() + 1; rank < ranks_.size(); ++rank) {
      if (roles[rank].continues) {
        copy_bytes(input_file(range_path(path_, rank)).open(), *out);
        fs::remove(range_path(path_, rank));
      }
      if (roles[rank].starts) break;
    }
  }
  out->commit();
  return true;
}

}  // namespace ssjoin::cli
