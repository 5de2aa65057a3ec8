#include "result_folder.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <deque>
#include <filesystem>
#include <string_view>
#include <system_error>
#include <utility>

#include "process/messages.hpp"
#include "process/process.hpp"
#include "writing/output_folder.hpp"
#include "writing/write_back.hpp"

namespace ssjoin::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t part_digits = 5;

std::string part_name(std::uint64_t rank, output_format format) {
  const std::string number = std::to_string(rank);
  return "part-" + std::string(part_digits - std::min(part_digits, number.size()), '0') + number +
         (format == output_format::csv ? ".csv" : ".jsonl");
}

bool is_part(std::string_view name) {
  if (!name.starts_with("part-")) return false;
  name = name.substr(name.find('-') + 1);
  const std::size_t digits = name.find_first_not_of("0123456789");
  return digits >= part_digits && digits < name.size() &&
         (name.substr(digits) == ".csv" || name.substr(digits) == ".jsonl");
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

/// A file in which several ranks each write a range. The one with the first range makes it, and puts it in place.
class shared_file {
 public:
  shared_file(std::string target, std::size_t first_rank, bool leads)
      : target_(std::move(target)),
        beside_(fs::path(target_).replace_filename(".ssjoin-of-rank-" + std::to_string(first_rank) + ".part")),
        leads_(leads) {
    if (!leads) return;
    remove_on_signal(beside_.c_str());
    fs::remove(beside_);
    open_with(O_CREAT | O_EXCL);
  }
  shared_file(const shared_file&) = delete;
  shared_file& operator=(const shared_file&) = delete;

  ~shared_file() {
    if (file_ >= 0) close(file_);
    if (!leads_) return;
    unlink(beside_.c_str());
    keep_on_signal(beside_.c_str());
  }

  void write(const read_file& source, const std::vector<bool>& kept, std::uint64_t offset) {
    if (!leads_) open_with(0);
    copy_kept_range(source, kept, [&](std::string_view bytes) {
      while (!bytes.empty()) {
        const ssize_t written = pwrite(file_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
        check(written >= 0 || errno == EINTR);
        offset += static_cast<std::uint64_t>(std::max<ssize_t>(written, 0));
        bytes.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(written, 0)));
      }
    });
    check(fsync(file_) == 0 || errno == EINVAL);  // Some file systems have nothing to flush.
    check(close(std::exchange(file_, -1)) == 0);
  }

  void commit() const {
    if (leads_) check(rename(beside_.c_str(), target_.c_str()) == 0);
  }

 private:
  void open_with(int flags) {
    file_ = open(beside_.c_str(), O_WRONLY | O_CLOEXEC | flags, 0666);
    check(file_ >= 0);
  }

  void check(bool succeeded) const {
    if (const int cause = errno; !succeeded)
      throw std::system_error(cause, std::generic_category(), "cannot write " + target_);
  }

  std::string target_;
  std::string beside_;
  bool leads_;
  int file_ = -1;
};

}  // namespace

result_folder::result_folder(communicator& ranks, const settings& chosen, std::span<const input> inputs)
    : ranks_(ranks), path_(chosen.output.path), files_(inputs.front().files.size()) {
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
  sync_folder(path_);
  ranks_.barrier();
  if (ranks_.rank() == 0) write_marker(path_, {{"parts", ranks_.size()}, {counted, count}});
}

void result_folder::write_back(const input& source, const std::vector<bool>& kept, std::size_t threads) {
  write_shared_files(source, kept);
  write_kept_files(path_, source, kept, threads);
  const std::uint64_t records = ranks_.sum(static_cast<std::uint64_t>(std::count(kept.begin(), kept.end(), true)));
  if (ranks_.rank() == 0) write_marker(path_, {{"files", files_}, {"records", records}});
}

void result_folder::write_shared_files(const input& source, const std::vector<bool>& kept) {
  struct kept_range {
    std::uint64_t bytes;
    std::uint64_t rank;
    std::uint64_t leads;
  };
  std::vector<const read_file*> shared;
  std::vector<kept_range> own;
  for (const read_file& file : source.files) {
    if (!file.file.range) continue;
    shared.push_back(&file);
    own.push_back({0, ranks_.rank(), file.file.range->leads ? 1U : 0U});
    copy_kept_range(file, kept, [&](std::string_view bytes) { own.back().bytes += bytes.size(); });
  }
  const std::vector<kept_range> all = ranks_.gather(own);
  std::deque<shared_file> files;
  std::vector<std::uint64_t> offsets(shared.size());
  for (std::size_t at = 0; at < shared.size(); ++at) {
    auto range = std::ranges::find(all, ranks_.rank(), &kept_range::rank) + static_cast<std::ptrdiff_t>(at);
    while (range->leads == 0) offsets[at] += (--range)->bytes;
    files.emplace_back(place_in_folder(path_, shared[at]->file), range->rank, own[at].leads != 0);
  }
  ranks_.barrier();
  for (std::size_t at = 0; at < shared.size(); ++at) files[at].write(*shared[at], kept, offsets[at]);
  ranks_.barrier();
  for (const shared_file& each : files) each.commit();
}

}  // namespace ssjoin::cli
