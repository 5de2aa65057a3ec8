#pragma once

#include <fcntl.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

namespace ssjoin::detail {

/// An empty `folder` stands for `$TMPDIR`, or else /tmp.
inline std::string temporary_folder(std::string folder) {
  const char* variable = std::getenv("TMPDIR");
  if (folder.empty()) folder = variable != nullptr && *variable != '\0' ? variable : "/tmp";
  return folder;
}

inline std::uint64_t free_disk_bytes(const std::string& folder) {
  struct statvfs disk{};
  return statvfs(temporary_folder(folder).c_str(), &disk) == 0 ? std::uint64_t{disk.f_bavail} * disk.f_frsize : 0;
}

/// A file that has no name, so that the system removes it however the process ends.
class temporary_file {
 public:
  explicit temporary_file(std::string folder) : folder_(temporary_folder(std::move(folder))) {
#ifdef O_TMPFILE
    file_ = open(folder_.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (file_ >= 0) return;
#endif
    std::string name = folder_ + "/ssjoin-XXXXXX";  // For file systems that lack the above.
    file_ = mkostemp(name.data(), O_CLOEXEC);
    if (file_ < 0) fail("create");
    unlink(name.c_str());
  }

  temporary_file(const temporary_file&) = delete;
  temporary_file& operator=(const temporary_file&) = delete;
  ~temporary_file() { close(file_); }

  void write(std::uint64_t offset, std::string_view bytes) const {
    for (std::size_t done = 0; done < bytes.size();) {
      done +=
          moved(pwrite(file_, bytes.data() + done, bytes.size() - done, static_cast<off_t>(offset + done)), "write");
    }
  }

  void read(std::uint64_t offset, char* target, std::size_t size) const {
    for (std::size_t done = 0; done < size;) {
      done += moved(pread(file_, target + done, size - done, static_cast<off_t>(offset + done)), "read");
    }
  }

 private:
  std::size_t moved(ssize_t bytes, const char* action) const {
    if (bytes == 0) errno = EIO;
    if (bytes <= 0 && errno != EINTR) fail(action);
    return static_cast<std::size_t>(std::max<ssize_t>(bytes, 0));
  }

  [[noreturn]] void fail(const char* action) const {
    const int cause = errno;
    throw std::system_error(cause, std::generic_category(),
                            std::string("cannot ").append(action).append(" a temporary file in ").append(folder_));
  }

  std::string folder_;
  int file_ = -1;
};

}  // namespace ssjoin::detail
