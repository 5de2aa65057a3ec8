#include "partition_files.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "flags/file_names.hpp"
#include "process/messages.hpp"
#include "reading/columnar_file.hpp"
#include "reading/decompress.hpp"
#include "reading/file_cutter.hpp"
#include "reading/lines.hpp"
#include "reading/load_arrow.hpp"
#include "reading/wet.hpp"

namespace ssjoin::cli {
namespace {

/// What a rank knows of its range of a file that ranks share.
struct claim {
  std::uint64_t file = 0;
  std::uint64_t first = 0;
  std::uint64_t last = 0;
  std::uint64_t line_ends = 0;
  /// The range is valid UTF-8, in a file whose records end with lines. Or it is some of several row groups.
  std::uint64_t divisible = 0;
  std::uint64_t rank = 0;
};

/// Finds whole records in a range of a file. Only a scan from the start can tell a line end within quotes from one
/// between rows, so the range starts at a guess, and is scanned again if the rank before ends elsewhere.
class range_finder {
 public:
  range_finder(std::size_t number, input_file file, const input_settings& settings, std::uint64_t from,
               std::uint64_t to, std::uint64_t whole)
      : found{number}, file_(std::move(file)), leads_(from == 0) {
    try {
      std::vector<std::string> notes;
      if (const std::optional<input_format> format = columnar_format_of(file_, settings)) {
        const std::size_t groups =
            columnar_file(file_.path, *format, settings, row_group_memory{}.bytes(), notes).row_groups();
        const auto group_at = [&](std::uint64_t place) {
          return static_cast<std::uint64_t>(
              std::round(static_cast<double>(place) / static_cast<double>(whole) * static_cast<double>(groups)));
        };
        found = {number, group_at(from), group_at(to), 0, groups > 1 ? 1U : 0U};
        return;
      }
      byte_window bytes = file_.open();
      if (settings.format == input_format::files || compression_of(bytes) != compression::none ||
          is_wet(file_.path, bytes, settings))
        return;
      const file_cutter head(file_.path, std::move(bytes), settings, notes);
      parser_ = head.parser();
      if (!head.text().takes_utf8() || parser_->free_objects || parser_->fingerprints()) return;
      records_start_ = head.text().units().mark + parser_->header_bytes;
      first_line_ = head.text().line();
    } catch (const std::invalid_argument&) {
      return;  // The rank that gets the whole file will meet this fault.
    }
    stop_ = line_start_from(to);
    found.divisible = 1;
    scan_from(line_start_from(from));
  }

  void scan_from(std::uint64_t first) {
    found = {found.file, first, first, 0, found.divisible};
    byte_window bytes = file_.open_again().cut(first, std::max(first, stop_));
    for (std::size_t size = piece_bytes; found.last < stop_ && found.divisible != 0;) {
      const std::string_view text = bytes.peek(size);
      const bool ends_file = found.last + text.size() == file_.size;
      const std::size_t whole = ends_file ? text.size() : parser_->whole_records_of(text);
      if (whole == 0 && text.size() < size) return;
      size = whole == 0 ? 4 * size : piece_bytes;
      found.divisible = is_text(text.substr(0, whole)) ? 1 : 0;
      found.line_ends += count_line_ends(text.substr(0, whole));
      found.last += whole;
      bytes.skip(whole);
    }
  }

  [[nodiscard]] file_range range(std::uint64_t line_ends_before) const noexcept {
    return {found.first, found.last, first_line_ + line_ends_before, leads_};
  }

  claim found;

 private:
  static constexpr std::size_t piece_bytes = std::size_t{1} << 20;

  static bool is_text(std::string_view bytes) try {
    check_text({.text = {bytes}}, 1);
    return true;
  } catch (const std::invalid_argument&) {
    return false;
  }

  [[nodiscard]] std::uint64_t line_start_from(std::uint64_t place) const {
    if (place <= records_start_) return records_start_;
    byte_window bytes = file_.open_again();
    const std::string_view text = bytes.peek(SIZE_MAX);
    return std::min(text.find('\n', place - 1), text.size() - 1) + 1;
  }

  input_file file_;
  bool leads_;
  std::shared_ptr<record_parser> parser_;
  std::uint64_t records_start_ = 0;
  std::size_t first_line_ = 1;
  std::uint64_t stop_ = 0;
};

/// The files lie end to end, and each rank takes an equal stretch.
class file_partitioner {
 public:
  file_partitioner(communicator& ranks, input& all) : ranks_(ranks), all_(all) {
    constexpr std::uint64_t usual_compression = 4;
    std::string listing;
    for (const read_file& each : all.files) {
      const input_file& file = each.file;
      if (!file.size)
        reject(display_name(file.path), "the ranks can share only regular files. Save it to one that all can read");
      starts_.push_back(starts_.back() + 1 +
                        *file.size * (compression_by_name(file.path) == compression::none ? 1 : usual_compression));
      listing.append(file.name_in_folder).append(1, '\0').append(std::to_string(*file.size)).append(1, '\0');
    }
    if (!ranks.same(std::hash<std::string>()(listing))) {
      reject(all.settings.paths.front(), "the ranks do not all see the same files, of the same sizes");
    }
  }

  void keep_own() {
    // The rows of one record may lie anywhere, so one rank groups them all.
    if (all_.settings.format == input_format::pairs) return ranks_.rank() != 0 ? all_.files.clear() : void();
    std::vector<std::size_t> met;
    for (std::size_t file = 0; file < all_.files.size(); ++file) {
      const std::uint64_t from = std::max(starts_[file], start_of(ranks_.rank()));
      const std::uint64_t to = std::min(starts_[file + 1], start_of(ranks_.rank() + 1));
      if (from >= to) continue;
      met.push_back(file);
      if (to - from == starts_[file + 1] - starts_[file]) continue;
      finders_.emplace_back(file, all_.files[file].file, all_.settings, from - starts_[file], to - starts_[file],
                            starts_[file + 1] - starts_[file]);
    }
    while (ranks_.any(mend_guesses())) continue;
    std::vector<read_file> own;
    for (const std::size_t file : met) {
      if (takes(file, all_.files[file].file)) own.push_back(std::move(all_.files[file]));
    }
    all_.files = std::move(own);
  }

 private:
  [[nodiscard]] std::uint64_t start_of(std::size_t rank) const noexcept {
    return starts_.back() / ranks_.size() * rank + starts_.back() % ranks_.size() * rank / ranks_.size();
  }

  [[nodiscard]] bool divisible(std::size_t file) const {
    return std::ranges::none_of(claims_, [&](const claim& each) { return each.file == file && each.divisible == 0; });
  }

  /// The claims of the lower ranks on a file.
  [[nodiscard]] std::vector<claim> earlier(std::size_t file) const {
    std::vector<claim> found;
    std::ranges::copy_if(claims_, std::back_inserter(found),
                         [&](const claim& each) { return each.file == file && each.rank < ranks_.rank(); });
    return found;
  }

  /// Returns whether a range did not start where the one before it ends.
  bool mend_guesses() {
    std::vector<claim> own(finders_.size());
    std::ranges::transform(finders_, own.begin(), &range_finder::found);
    for (claim& each : own) each.rank = ranks_.rank();
    claims_ = ranks_.gather(std::move(own));
    bool mended = false;
    for (range_finder& each : finders_) {
      const std::vector<claim> before = earlier(each.found.file);
      if (!divisible(each.found.file) || before.empty() || before.back().last == each.found.first) continue;
      each.scan_from(before.back().last);
      mended = true;
    }
    return mended;
  }

  /// A file that cannot be divided goes to the rank that has its middle.
  bool takes(std::size_t number, input_file& file) const {
    const auto finder = std::ranges::find(finders_, number, [](const range_finder& each) { return each.found.file; });
    if (finder == finders_.end()) return true;
    if (!divisible(number)) {
      const std::uint64_t middle = (starts_[number] + starts_[number + 1]) / 2;
      return start_of(ranks_.rank()) <= middle && middle < start_of(ranks_.rank() + 1);
    }
    std::uint64_t line_ends = 0;
    for (const claim& each : earlier(number)) line_ends += each.line_ends;
    file.range = finder->range(line_ends);
    return file.range->leads || file.range->first != file.range->last;
  }

  communicator& ranks_;
  input& all_;
  std::vector<std::uint64_t> starts_{0};
  std::vector<range_finder> finders_;
  std::vector<claim> claims_;
};

}  // namespace

void partition_files(communicator& ranks, input& all) { file_partitioner(ranks, all).keep_own(); }

}  // namespace ssjoin::cli
