// A folder of results. It has a marker file only while they are whole.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "reading/input.hpp"

namespace ssjoin::cli {

/// Whether both paths lead to one name, whether or not a file has it.
bool same_place(const std::string& one, const std::string& other);

/// Makes it, unless it lies within an input.
void open_folder(const std::string& path, std::span<const input> inputs);

/// The same, for a file for each of the first input's. Refuses if one would overwrite what it must not, or if a
/// link would lead it out of the folder.
void open_folder_for(const std::string& path, std::span<const input> inputs);

/// Where that file goes. It makes the folders on the way.
std::string place_in_folder(const std::string& path, const input_file& file);

/// So that after a crash the marker is not there without the files.
void sync_folder(const std::string& path);

void remove_marker(const std::string& path);
void write_marker(const std::string& path, std::initializer_list<std::pair<const char*, std::uint64_t>> counts);

/// For an input that was written back under these names. A note tells of any other files in the folder, but for `own`.
void write_marker(const std::string& path, const std::vector<std::string>& names, std::uint64_t records,
                  const std::string& own);

}  // namespace ssjoin::cli
