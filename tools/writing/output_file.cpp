#include "writing/output_file.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <system_error>
#include <utility>

#include "process/messages.hpp"
#include "process/process.hpp"

namespace ssjoin::cli {
namespace {

[[noreturn]] void refuse(const std::string& path) {
  const int cause = errno;
  if (cause == ENOSPC || cause == EDQUOT)
    throw std::system_error(cause, std::generic_category(), "cannot write " + path);
  reject("cannot write " + path, std::strerror(cause));
}

bool same_node(const struct stat& one, const struct stat& other) {
  return one.st_dev == other.st_dev && one.st_ino == other.st_ino;
}

std::string link_to(int descriptor) { return "/proc/self/fd/" + std::to_string(descriptor); }

/// Some file systems have nothing to flush.
bool flush(int descriptor) noexcept { return fsync(descriptor) == 0 || errno == EINVAL || errno == ENOTSUP; }

}  // namespace

output_file::output_file(const std::string& path, compression kind)
    : name_(path.empty() || path == "-" ? "standard output" : path), kind_(kind), compressor_(compressor::make(kind)) {
  if (name_ != path) {
    use_descriptor(STDOUT_FILENO);
    return;
  }
  const output_path where = output_path::of(path);
  struct stat old{};
  struct stat standard{};
  const bool exists = stat(path.c_str(), &old) == 0;
  if (!exists && errno != ENOENT) refuse(path);
  if (where.own_descriptor) {
    use_descriptor(*where.own_descriptor);
  } else if (exists && S_ISREG(old.st_mode) && fstat(STDOUT_FILENO, &standard) == 0 && same_node(old, standard)) {
    use_descriptor(STDOUT_FILENO);
  } else if (where.is_descriptor || (exists && !S_ISREG(old.st_mode))) {
    file_ = open(path.c_str(), O_WRONLY | O_CLOEXEC | (where.is_descriptor ? O_APPEND : 0));
    if (file_ < 0) refuse(path);
  } else {
    if (exists && access(path.c_str(), W_OK) != 0) refuse(path);
    open_beside(where, exists ? &old : nullptr);
  }
}

output_file::~output_file() { discard(); }

void output_file::discard() noexcept {
  if (file_ >= 0) close(file_);
  if (temporary_.empty()) return;
  unlink(temporary_.c_str());
  keep_on_signal(temporary_.c_str());
}

void output_file::use_descriptor(int descriptor) {
  const int flags = fcntl(descriptor, F_GETFL);
  if (flags < 0 || (flags & O_ACCMODE) == O_RDONLY) {
    errno = EBADF;
    descriptor == STDOUT_FILENO ? fail() : refuse(name_);
  }
  file_ = dup(descriptor);
  if (file_ < 0) fail();
}

/// `create` makes a file at `temporary_`, or returns false.
void output_file::name_temporary(const std::function<bool()>& create) {
  static std::atomic<unsigned> attempts{0};
  const std::string stem = output_path{target_}.folder() + ".ssjoin-" + std::to_string(getpid()) + "-";
  do {
    temporary_ = stem + std::to_string(attempts++) + ".part";
    if (create()) return remove_on_signal(temporary_.c_str());
  } while (errno == EEXIST);
  temporary_.clear();
  file_ < 0 ? refuse(name_) : fail();
}

void output_file::open_beside(const output_path& where, const struct stat* old) {
  target_ = where.target;
  const mode_t mode = old != nullptr ? 0600 : 0666;
#ifdef O_TMPFILE
  // Nothing stays of a file without a name, even if the process is killed. Not every file system can make one.
  file_ = open((where.folder() + ".").c_str(), O_WRONLY | O_TMPFILE | O_CLOEXEC, mode);
  if (file_ >= 0 && access(link_to(file_).c_str(), F_OK) != 0) close(std::exchange(file_, -1));
#endif
  if (file_ < 0)
    name_temporary(
        [&] { return (file_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode)) >= 0; });
  try {
    if (old != nullptr) where.prepare_to_replace(*old, file_);
  } catch (...) {
    discard();
    throw;
  }
}

void output_file::start_member() {
  if (kind_ == compression::gzip && std::exchange(member_is_open_, true)) compress({}, true);
}

void output_file::write(std::string_view bytes) {
  if (!encoder_) return write_encoded(bytes);
  encoder_->compress(bytes, false, [this](std::string_view encoded) { write_encoded(encoded); });
}

void output_file::write_encoded(std::string_view bytes) {
  if (!compressor_) return write_raw(bytes);
  constexpr std::size_t most = std::size_t{1} << 30;
  for (std::size_t at = 0; at < bytes.size(); at += most) compress(bytes.substr(at, most), false);
}

void output_file::commit() { put_in_place(true); }
void output_file::commit_unflushed() { put_in_place(false); }

void output_file::put_in_place(bool flushes) {
  if (encoder_) encoder_->compress({}, true, [this](std::string_view encoded) { write_encoded(encoded); });
  if (compressor_) compress({}, true);
  if (flushes && !target_.empty() && !flush(file_)) fail();
  if (!target_.empty() && temporary_.empty())
    name_temporary([this] {
      return linkat(AT_FDCWD, link_to(file_).c_str(), AT_FDCWD, temporary_.c_str(), AT_SYMLINK_FOLLOW) == 0;
    });
  if (close(std::exchange(file_, -1)) != 0) fail();
  if (temporary_.empty()) return;
  if (std::rename(temporary_.c_str(), target_.c_str()) != 0) fail();
  keep_on_signal(temporary_.c_str());
  temporary_.clear();
  if (flushes) flush_names(output_path{target_}.folder() + ".");
}

bool output_file::is_terminal() const noexcept { return isatty(file_) != 0; }

void output_file::write_raw(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(file_, bytes.data(), bytes.size());
    if (written >= 0) {
      bytes.remove_prefix(static_cast<std::size_t>(written));
    } else if (errno == EPIPE) {
      end_quietly();
    } else if (errno == EAGAIN) {  // Some callers leave their pipes non-blocking.
      pollfd ready{file_, POLLOUT, 0};
      poll(&ready, 1, -1);
    } else if (errno != EINTR) {
      fail();
    }
  }
}

void output_file::compress(std::string_view bytes, bool last) {
  compressor_->compress(bytes, last, [this](std::string_view compressed) { write_raw(compressed); });
}

void output_file::fail() const {
  const int cause = errno;
  throw std::system_error(cause, std::generic_category(), "cannot write " + name_);
}

void flush_names(const std::string& folder) {
  const int opened = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  const int cause = opened >= 0 && flush(opened) ? 0 : errno;
  if (opened >= 0) close(opened);
  // A folder may be open to writing and not to reading, and then nothing can be done.
  if (cause != 0 && cause != EACCES) throw std::system_error(cause, std::generic_category(), "cannot write " + folder);
}

bool same_file(const std::string& one, const std::string& other) {
  struct stat first{};
  struct stat second{};
  return stat(one.c_str(), &first) == 0 && stat(other.c_str(), &second) == 0 && S_ISREG(first.st_mode) &&
         same_node(first, second);
}

}  // namespace ssjoin::cli
