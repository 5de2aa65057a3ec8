#include "reading/input_file.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <memory>
#include <system_error>
#include <tuple>

#include "process/messages.hpp"
#include "reading/mapped_inputs.hpp"

namespace ssjoin::cli {
namespace {

std::array<std::int64_t, 6> stamp_of(const struct stat& status) noexcept {
#ifdef __APPLE__
  const auto [written, changed] = std::pair(status.st_mtimespec, status.st_ctimespec);
#else
  const auto [written, changed] = std::pair(status.st_mtim, status.st_ctim);
#endif
  return {static_cast<std::int64_t>(status.st_ino),
          status.st_size,
          written.tv_sec,
          written.tv_nsec,
          changed.tv_sec,
          changed.tv_nsec};
}

std::size_t read_some(const std::string& name, int file, char* target, std::size_t size) {
  for (;;) {
    const ssize_t got = read(file, target, size);
    const int cause = errno;
    if (got >= 0) return static_cast<std::size_t>(got);
    if (cause == EAGAIN) {  // Some callers leave their pipes non-blocking.
      pollfd ready{file, POLLIN, 0};
      poll(&ready, 1, -1);
    } else if (cause != EINTR) {
      throw std::system_error(cause, std::generic_category(), "cannot read " + name);
    }
  }
}

}  // namespace

std::pair<byte_window, std::optional<input_file::stamp>> input_file::open_path() const {
  // Mapping a smaller file costs more than reading it.
  constexpr off_t worth_mapping = off_t{1} << 16;
  const std::string name = display_name(path);
  const int opened = path == "-" ? dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (const int cause = errno; opened < 0) reject("cannot open " + name, std::strerror(cause));
  const std::shared_ptr<const void> closer(nullptr, [opened](const void*) { close(opened); });

  struct stat status{};
  if (fstat(opened, &status) == 0 && S_ISDIR(status.st_mode)) reject(name, "this is a folder, not a file");
  // The files of /proc claim to be regular and empty.
  const bool rereadable = S_ISREG(status.st_mode) && status.st_size > 0 && path != "-";
  const std::optional<stamp> now = rereadable ? std::optional(stamp_of(status)) : std::nullopt;
  // Under `ulimit -v`, a mapping counts in full.
  rlimit addresses{};
  const bool has_room =
      getrlimit(RLIMIT_AS, &addresses) != 0 || static_cast<rlim_t>(status.st_size) < addresses.rlim_cur / 16;
  if (S_ISREG(status.st_mode) && status.st_size >= worth_mapping && has_room && lseek(opened, 0, SEEK_CUR) == 0) {
    const auto bytes = static_cast<std::size_t>(status.st_size);
    if (void* start = mmap(nullptr, bytes, PROT_READ, MAP_PRIVATE, opened, 0); start != MAP_FAILED) {
      const std::shared_ptr<void> mapping(start, [bytes](void* mapped) {
        mapped_inputs::remove(mapped);
        munmap(mapped, bytes);
      });
      mapped_inputs::add(start, bytes);
      return {byte_window({{static_cast<const char*>(start), bytes}, mapping}, true), now};
    }
  }
  return {byte_window(
              [name, opened, closer](char* target, std::size_t most) { return read_some(name, opened, target, most); }),
          now};
}

byte_window input_file::open(spool* copy) {
  auto [window, now] = open_path();
  stamp_ = now;
  if (stamp_ || copy == nullptr) return std::move(window);
  copy_ = copy;
  return byte_window([this, inner = std::make_shared<byte_window>(std::move(window))](char* target, std::size_t most) {
    const std::string_view bytes = inner->peek(std::min<std::size_t>(most, 1U << 20));
    if (!bytes.empty()) copied_.emplace_back(copy_->append(bytes), bytes.size());
    inner->skip(bytes.copy(target, bytes.size()));
    return bytes.size();
  });
}

byte_window input_file::open_again() const {
  if (stamp_) {
    check_unchanged();
    return open_path().first;
  }
  const auto scratch = std::make_shared<spool::scratch>();
  return byte_window(
      [this, scratch, run = copied_.begin(), done = std::size_t{0}](char* target, std::size_t most) mutable {
        if (run == copied_.end()) return std::size_t{0};
        const std::size_t bytes = std::min(most, run->second - done);
        done += copy_->read(run->first, done, bytes, *scratch).copy(target, bytes);
        if (done == run->second) std::tie(run, done) = std::pair(run + 1, 0);
        return bytes;
      });
}

void input_file::read_stretches(std::span<const std::array<std::uint64_t, 2>> stretches, char* target) const {
  const int opened = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (const int cause = errno; opened < 0) reject("cannot open " + path + " again", std::strerror(cause));
  const std::shared_ptr<const void> closer(nullptr, [opened](const void*) { close(opened); });
  for (auto [next, end] : stretches) {
    while (next < end) {
      const ssize_t got = pread(opened, target, end - next, static_cast<off_t>(next));
      if (got == 0) report_change();
      if (const int cause = errno; got < 0 && cause != EINTR)
        throw std::system_error(cause, std::generic_category(), "cannot read " + path);
      next += static_cast<std::uint64_t>(std::max<ssize_t>(got, 0));
      target += std::max<ssize_t>(got, 0);
    }
  }
  if (struct stat status{}; fstat(opened, &status) != 0 || stamp_of(status) != stamp_) report_change();
}

void input_file::check_unchanged() const {
  struct stat status{};
  if (stamp_ && (stat(path.c_str(), &status) != 0 || stamp_of(status) != stamp_)) report_change();
}

void input_file::report_change() const {
  throw std::runtime_error(display_name(path) + ": the file changed while it was in use");
}

}  // namespace ssjoin::cli
