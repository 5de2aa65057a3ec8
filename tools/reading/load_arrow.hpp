#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "columnar/arrow_library.hpp"

namespace ssjoin::cli {

/// Loads the module at the first call. If that cannot be done, it refuses the file of this name, and says what to
/// install.
const columnar::arrow_library& load_arrow(const std::string& name);

/// Lets go of the pages of Arrow's code, if it is loaded, which would otherwise count against the memory limit for the
/// rest of the run. They come back as they are needed.
void release_arrow_pages() noexcept;

/// How the limit of `--memory`, or with 0 what is free, is shared among row groups that are read or written at once.
struct row_group_memory {
  std::uint64_t limit = 0;
  std::size_t threads = 1;

  [[nodiscard]] std::size_t at_once() const noexcept;
  [[nodiscard]] std::uint64_t bytes() const;
};

}  // namespace ssjoin::cli
