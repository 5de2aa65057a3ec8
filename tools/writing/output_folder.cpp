#include "writing/output_folder.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <map>
#include <set>
#include <string_view>
#include <system_error>

#include "process/messages.hpp"
#include "reading/list_files.hpp"
#include "writing/cells.hpp"
#include "writing/output_file.hpp"

namespace ssjoin::cli {
namespace {

namespace fs = std::filesystem;

bool lies_within(const fs::path& inner, const fs::path& outer) {
  const fs::path rest =
      fs::weakly_canonical(fs::absolute(inner)).lexically_relative(fs::weakly_canonical(fs::absolute(outer)));
  return !rest.empty() && *rest.begin() != "..";
}

void make_folders(const fs::path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (!error && access(folder.c_str(), W_OK) != 0) error.assign(errno, std::generic_category());
  if (error) reject("cannot write the folder " + folder.string(), error.message());
}

void put_marker(const std::string& path, const std::string& json) {
  output_file out(fs::path(path) / success_marker);
  out.write(json);
  out.commit();
}

}  // namespace

bool same_place(const std::string& one, const std::string& other) {
  const auto whole = [](const std::string& path) {
    return fs::weakly_canonical(fs::absolute(output_path::of(path).target));
  };
  return whole(one) == whole(other);
}

void open_folder(const std::string& path, std::span<const input> inputs) {
  for (const input& each : inputs) {
    for (const std::string& read : each.settings.paths) {
      if (fs::is_directory(read) && lies_within(path, read))
        reject("--output is " + path, "it lies within the input " + read);
    }
  }
  make_folders(path);
}

void open_folder_for(const std::string& path, std::span<const input> inputs) {
  std::map<std::string_view, const input_file*> names;
  for (const read_file& each : inputs.front().files) {
    if (each.file.path == "-")
      throw std::invalid_argument("standard input has no name to take in the folder of --output");
    const auto [earlier, fresh] = names.try_emplace(each.file.name_in_folder, &each.file);
    if (fresh && each.file.name_in_folder != success_marker) continue;
    reject(each.file.path,
           "its name in the folder of --output is taken by " + (fresh ? "the marker" : earlier->second->path));
  }
  std::set<fs::path> read;
  for (const input& each : inputs) {
    for (const read_file& file : each.files) read.insert(fs::weakly_canonical(fs::absolute(file.file.path)));
  }
  for (const read_file& each : inputs.front().files) {
    const fs::path target = fs::path(path) / each.file.name_in_folder;
    if (read.contains(fs::weakly_canonical(fs::absolute(target)))) {
      reject("--output is " + path, target.string() + " is an input and would be lost");
    }
    if (!lies_within(output_path::of(target).target, path))
      reject("--output is " + path, target.string() + " is a link, or lies behind one, that leads out of that folder");
    if (fs::is_regular_file(target)) const output_file trial(target, compression::none);
  }
  open_folder(path, inputs);
}

std::string place_in_folder(const std::string& path, const input_file& file) {
  const fs::path target = fs::path(path) / file.name_in_folder;
  make_folders(target.parent_path());
  return target;
}

void sync_folder(const std::string& path) {
#ifdef __linux__
  const int folder = open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  const int cause = folder >= 0 && syncfs(folder) == 0 ? 0 : errno;
  if (folder >= 0) close(folder);
  if (cause != 0) throw std::system_error(cause, std::generic_category(), "cannot write " + path);
#else
  sync();
#endif
}

void remove_marker(const std::string& path) {
  if (fs::remove(fs::path(path) / success_marker)) flush_names(path);
}

void write_marker(const std::string& path, std::initializer_list<std::pair<const char*, std::uint64_t>> counts) {
  std::string json;
  for (const auto& [name, count] : counts)
    json.append(json.empty() ? "{\"" : ",\"").append(name).append("\":").append(std::to_string(count));
  put_marker(path, json + "}\n");
}

void write_marker(const std::string& path, const std::vector<std::string>& names, std::uint64_t records,
                  const std::string& own) {
  std::string json =
      R"({"files":)" + std::to_string(names.size()) + R"(,"records":)" + std::to_string(records) + R"(,"names":[)";
  for (const std::string& name : names) append_json(json.append(json.ends_with('[') ? "" : ","), path_as_text(name));
  put_marker(path, json + "]}\n");

  const std::set<std::string_view> written(names.begin(), names.end());
  std::vector<std::string> others;
  std::error_code error;
  for (fs::recursive_directory_iterator entry(path, fs::directory_options::skip_permission_denied, error), end;
       !error && entry != end; entry.increment(error)) {
    const std::string name = entry->path().lexically_relative(path);
    const bool hidden = entry->path().filename().native().starts_with('.');
    if (hidden) entry.disable_recursion_pending();
    if (hidden || name == success_marker || written.contains(name) || fs::is_directory(entry->symlink_status(error)) ||
        same_file(entry->path(), own))
      continue;
    others.push_back(name);
  }
  std::ranges::sort(others);
  if (!others.empty())
    note(path, "the folder also holds files that this run did not write, and that _SUCCESS does not list: " +
                   some_of(others));
}

}  // namespace ssjoin::cli
