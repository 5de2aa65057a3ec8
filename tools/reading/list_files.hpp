// Which files make up an input, and in what order.
#pragma once

#include <string>
#include <vector>

#include "flags/settings.hpp"
#include "reading/input_file.hpp"

namespace ssjoin::cli {

inline constexpr const char* success_marker = "_SUCCESS";

struct file_list {
  std::vector<input_file> files;
  /// The paths of cards, licences and metadata that lie beside the data.
  std::vector<std::string> left_out;
  /// The paths were given in another order than their files now have.
  bool reordered = false;
};

/// The files at the input's paths, with those below any folder. There, hidden names and the marker of a finished output
/// never count.
file_list list_files(const input_settings& input);

}  // namespace ssjoin::cli
