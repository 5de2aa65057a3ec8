#include "reading/load_arrow.hpp"

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>
#ifdef __linux__
#include <link.h>
#endif

#include <algorithm>
#include <atomic>
#include <filesystem>
#include <span>
#include <ssjoin/memory_limit.hpp>
#include <string_view>
#include <system_error>

#include "process/messages.hpp"

#ifndef SSJOIN_MODULE_FOLDER
#define SSJOIN_MODULE_FOLDER "."
#endif
#ifndef SSJOIN_ARROW_REMEDY
#define SSJOIN_ARROW_REMEDY "`pip install pyarrow` and build again, or run examples/run, which does both"
#endif

namespace ssjoin::cli {
namespace {

namespace fs = std::filesystem;

std::atomic<bool> is_loaded{false};

struct loaded_module {
  loaded_module() {
    std::error_code unknown;
    const fs::path own_folder = fs::read_symlink("/proc/self/exe", unknown).parent_path();
    for (const char* folder : {".", SSJOIN_MODULE_FOLDER}) {
      const fs::path path = own_folder / folder / "ssjoin_arrow.so";
      if (own_folder.empty() || !fs::exists(path, unknown)) continue;
      void* const handle = dlopen(path.c_str(), RTLD_LAZY | RTLD_LOCAL);
      void* const getter = handle != nullptr ? dlsym(handle, columnar::library_getter_name) : nullptr;
      if (getter == nullptr) {
        failure = std::string("cannot be loaded (").append(dlerror()).append(")");
      } else {
        library = reinterpret_cast<columnar::library_getter>(getter)();
        is_loaded = true;
      }
      return;
    }
  }

  const columnar::arrow_library* library = nullptr;
  std::string failure = "this program was built without";
};

}  // namespace

const columnar::arrow_library& load_arrow(const std::string& name) {
  static const loaded_module only;
  if (only.library != nullptr) return *only.library;
  reject(name, "Parquet and Arrow files need Apache Arrow's library, which " + only.failure +
                   ". Install it with " SSJOIN_ARROW_REMEDY);
}

void release_arrow_pages() noexcept {
#ifdef __linux__
  const auto release = [](dl_phdr_info* library, std::size_t, void*) {
    const std::string_view path = library->dlpi_name;
    if (path.find("/libarrow.") == std::string_view::npos && path.find("/libparquet.") == std::string_view::npos)
      return 0;
    const auto page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
    for (const auto& segment : std::span(library->dlpi_phdr, library->dlpi_phnum)) {
      if (segment.p_type != PT_LOAD || (segment.p_flags & PF_W) != 0) continue;
      const std::uintptr_t first = (library->dlpi_addr + segment.p_vaddr + page - 1) / page * page;
      const std::uintptr_t last = (library->dlpi_addr + segment.p_vaddr + segment.p_filesz) / page * page;
      // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as integers
      if (first < last) madvise(reinterpret_cast<void*>(first), last - first, MADV_DONTNEED);
    }
    return 0;
  };
  if (is_loaded) dl_iterate_phdr(release, nullptr);
#endif
}

/// Both their number and the share of each grow with the limit, so that raising it makes room for larger pages.
std::size_t row_group_memory::at_once() const noexcept {
  if (limit == 0) return threads;
  std::size_t count = 1;
  while (count < threads && (count + 1) * (count + 1) <= limit / (256 * memory_limit::mebibyte)) ++count;
  return count;
}

/// Files are read and written while the join is not using its own share.
std::uint64_t row_group_memory::bytes() const {
  if (limit != 0) return limit / 3 / at_once();
  static const std::uint64_t free_at_first = memory_limit(0).bytes();
  return free_at_first / 2;
}

}  // namespace ssjoin::cli
