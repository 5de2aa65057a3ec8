#include "reading/list_files.hpp"

#include <fnmatch.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <iterator>
#include <set>
#include <system_error>
#include <utility>

#include "flags/file_names.hpp"
#include "process/messages.hpp"

namespace ssjoin::cli {
namespace {

namespace fs = std::filesystem;

struct stat status_of(const std::string& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) == 0) return status;
  const int cause = errno;
  reject("cannot open " + path, std::strerror(cause));
}

/// A star also passes slashes, so `**/` adds only that it may stand for nothing.
bool matches(const std::string& glob, const fs::path& within) {
  if (fnmatch(glob.c_str(), within.c_str(), 0) == 0 || fnmatch(glob.c_str(), within.filename().c_str(), 0) == 0)
    return true;
  std::string shorter = glob;
  if (glob.starts_with("./")) return matches(shorter.erase(0, 2), within);
  if (glob.ends_with('/')) return matches(shorter.erase(glob.size() - 1), within);
  const std::size_t stars = glob.find("**/");
  return stars != std::string::npos && matches(shorter.erase(stars, 3), within);
}

bool any_matches(const std::vector<std::string>& globs, const fs::path& within) {
  return std::ranges::any_of(globs, [&](const std::string& glob) { return matches(glob, within); });
}

struct folder_walk {
  const input_settings& input;
  std::vector<input_file> files{};

  /// Links are followed, so `above` holds the folders on the way here.
  void add(const fs::path& folder, const fs::path& within, std::set<std::pair<dev_t, ino_t>> above, bool included) {
    const struct stat own = status_of(folder);
    if (!above.emplace(own.st_dev, own.st_ino).second) reject(folder, "this link leads back to a folder that holds it");
    std::error_code error;
    for (fs::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error)) {
      const std::string name = entry->path().filename();
      if (name.starts_with('.') || name == success_marker || any_matches(input.exclude, within / name)) continue;
      const bool counts = included || any_matches(input.include, within / name);
      if (std::error_code unknown; !counts && !entry->is_directory(unknown)) continue;
      const struct stat status = status_of(entry->path());
      if (S_ISDIR(status.st_mode)) {
        add(entry->path(), within / name, above, counts);
      } else if (S_ISREG(status.st_mode)) {
        files.emplace_back(entry->path(), within / name, status.st_size);
      } else {
        reject(entry->path(), "a folder of input may hold only files and folders");
      }
    }
    if (error) reject("cannot open " + folder.string(), error.message());
  }
};

/// By the names that hubs and their libraries give to what they put beside a data set.
bool describes_data(const input_file& file) {
  const std::string name = in_lower_case(fs::path(file.path).filename());
  const auto among = [](std::string_view text, std::initializer_list<std::string_view> names) {
    return std::ranges::count(names, text) != 0;
  };
  if (among(name,
            {"dataset_infos.json", "dataset_info.json", "dataset_dict.json", "dataset-metadata.json", "state.json",
             "metadata.json", "croissant.json", "datapackage.json", "_metadata", "_common_metadata"}))
    return true;
  // LICENSE-MIT is a licence, but license_plates.txt is data.
  const bool in_capitals = fs::path(file.path).filename().native().substr(1, 1) != name.substr(1, 1);
  return !is_named_data(name) && among(name.substr(0, name.find_first_of(in_capitals ? ".-_" : ".")),
                                       {"readme", "license", "licence", "copying", "notice", "citation", "changelog",
                                        "md5sums", "sha256sums", "checksums"});
}

/// These may be the data themselves, unless there is some of a format with many records.
bool accompanies_data(const input_file& file) {
  return has_extension(file.path, {".md", ".rst", ".pdf", ".py", ".ipynb", ".sh", ".yaml", ".yml", ".toml", ".png",
                                   ".jpg", ".jpeg", ".gif", ".svg", ".crc", ".md5", ".sha256", ".lock"});
}

void leave_out_descriptions(std::vector<input_file>& files, std::vector<std::string>& left_out) {
  if (std::ranges::all_of(files, describes_data)) return;
  const bool has_data = std::ranges::any_of(
      files, [](const input_file& each) { return is_named_data(each.path) && !describes_data(each); });
  std::erase_if(files, [&](const input_file& each) {
    const bool goes = describes_data(each) || (has_data && accompanies_data(each));
    if (goes) left_out.push_back(each.path);
    return goes;
  });
}

}  // namespace

file_list list_files(const input_settings& input) {
  file_list all;
  for (const std::string& path : input.paths) {
    if (path == "-") {
      all.files.emplace_back(path);
    } else if (const struct stat status = status_of(path); S_ISDIR(status.st_mode)) {
      folder_walk walk{input};
      walk.add(path, {}, {}, input.include.empty());
      std::ranges::sort(walk.files, {}, &input_file::path);
      if (input.include.empty() && input.format != input_format::files)
        leave_out_descriptions(walk.files, all.left_out);
      std::ranges::move(walk.files, std::back_inserter(all.files));
    } else {
      all.files.emplace_back(path, fs::path(path).filename(),
                             S_ISREG(status.st_mode) ? std::optional(status.st_size) : std::nullopt);
    }
  }
  all.reordered = !input.in_order && !std::ranges::is_sorted(all.files, {}, &input_file::path);
  if (all.reordered) std::ranges::sort(all.files, {}, &input_file::path);
  return all;
}

}  // namespace ssjoin::cli
