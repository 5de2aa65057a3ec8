#include "reading/file_opener.hpp"

#include <string>
#include <utility>
#include <vector>

#include "process/messages.hpp"
#include "reading/fingerprints.hpp"
#include "reading/wet.hpp"

namespace ssjoin::cli {
namespace {

/// For records that their reader has left nothing to parse in.
class no_parser final : public record_parser {
 public:
  explicit no_parser(input_format own) noexcept { format = own; }
  void parse(records& /*result*/) override {}
};

[[noreturn]] void reject_other_types(const read_file& file, const input& owner) {
  reject(display_name(file.file.path),
         "its carried columns differ from those of the first file, in name or in type, but a column of Parquet has one "
         "type. Leave " +
             std::string(owner.settings.add_all ? "out --add-all" : "them out") + ", or write CSV");
}

}  // namespace

void file_opener::survey(const limits& most) {
  const input_settings& settings = owner_.settings;
  const std::string& path = file_.file.path;
  format_ = columnar_format_of(file_.file, settings);
  if (!format_) return;
  const columnar_file table(path, *format_, settings, most.row_groups.bytes(), file_.notes);
  if (owner_.typed && owner_.typed->carried_signature() != table.carried_signature()) reject_other_types(file_, owner_);
  const file_range range = file_.file.range.value_or(file_range{.last = table.row_groups()});
  first_part_ = range.first;
  parts_ = range.last - range.first;
  auto cells = std::make_unique<no_parser>(*format_);
  cells->header_names = {table.signature()};
  if (has_fingerprint_cells(settings.format)) {
    file_.parser = bits_parser_for(path, settings, std::move(cells));
  } else {
    file_.parser = std::move(cells);
  }
}

opened_part file_opener::open(std::size_t part, const limits& most, spool* copy,
                              std::function<void(std::size_t)> on_passing) {
  const input_settings& settings = owner_.settings;
  const std::string name = display_name(file_.file.path);
  if (format_) {
    std::unique_lock lock(mutex_);
    std::vector<std::string> told_before;
    if (!table_)
      table_ = std::make_shared<columnar_file>(name, *format_, settings, most.row_groups.bytes(), told_before);
    std::shared_ptr<const columnar_file> table = ++opened_ == parts_ ? std::move(table_) : table_;
    lock.unlock();
    if (first_part_ + part >= table->row_groups()) file_.file.report_change();
    return {.records = columnar_file::reader_of(std::move(table), first_part_ + part, most.piece_bytes,
                                                owner_.typed != nullptr)};
  }
  if (owner_.typed) reject_other_types(file_, owner_);
  byte_window bytes = file_.file.open(copy);
  file_.compressed_by = compression_of(bytes);
  bytes.on_passing = std::move(on_passing);
  bytes = decompressed(std::move(bytes), most.windows);
  if (settings.format == input_format::files) {
    file_.parser = std::make_shared<no_parser>(input_format::files);
    return {.records = whole_file_reader(file_.file, std::move(bytes), settings, file_.notes)};
  }
  if (is_wet(name, bytes, settings)) {
    file_.parser = std::make_shared<no_parser>(input_format::wet);
    return {.records = wet_reader(name, std::move(bytes), settings)};
  }
  auto cutter = std::make_unique<file_cutter>(name, std::move(bytes), settings, file_.notes);
  file_.parser = cutter->parser();
  if (file_.file.range) cutter->keep_to(file_.file, *file_.file.range);
  return {.lines = std::move(cutter)};
}

}  // namespace ssjoin::cli
