// The pieces of a stored format: numbers, strings and checksums, and files that are written whole or not at all.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <ssjoin/detail/basics/compiler.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

namespace ssjoin::detail {

/// That of zlib and PNG.
template <on_demand = void>
std::uint32_t crc32(std::string_view bytes) noexcept {
  static constexpr auto tables = [] {
    std::array<std::array<std::uint32_t, 256>, 4> all{};
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
      std::uint32_t rest = byte;
      for (auto& table : all) {
        for (int bit = 0; bit < 8; ++bit) rest = rest >> 1 ^ (rest & 1) * 0xEDB8'8320U;
        table[byte] = rest;
      }
    }
    return all;
  }();
  std::uint32_t sum = ~std::uint32_t{0};
  const auto mixed = [&](std::size_t at) { return (sum >> 8 * at ^ static_cast<unsigned char>(bytes[at])) & 0xFF; };
  for (; bytes.size() >= 4; bytes.remove_prefix(4)) {
    sum = tables[3][mixed(0)] ^ tables[2][mixed(1)] ^ tables[1][mixed(2)] ^ tables[0][mixed(3)];
  }
  for (; !bytes.empty(); bytes.remove_prefix(1)) sum = sum >> 8 ^ tables[0][mixed(0)];
  return ~sum;
}

struct byte_writer {
  std::string bytes;

  void fixed(std::uint64_t value, std::size_t size) {
    for (std::size_t at = 0; at < size; ++at) bytes += static_cast<char>(value >> 8 * at);
  }

  /// Seven bits to a byte, the lowest first.
  void number(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7) bytes += static_cast<char>(value | 0x80);
    bytes += static_cast<char>(value);
  }

  void text(std::string_view value) {
    number(value.size());
    bytes += value;
  }
};

/// It trusts nothing, and throws `std::invalid_argument`.
struct byte_reader {
  std::string_view rest;

  [[noreturn]] static void reject(const std::string& cause) { throw std::invalid_argument("it is damaged: " + cause); }

  std::string_view take(std::uint64_t size) {
    if (size > rest.size()) reject("a part of it runs past the end");
    return std::exchange(rest, rest.substr(size)).substr(0, size);
  }

  std::uint64_t fixed(std::size_t size) {
    std::uint64_t value = 0;
    for (const char byte : take(size)) value = value >> 8 | std::uint64_t{static_cast<unsigned char>(byte)} << 56;
    return value >> 8 * (8 - size);
  }

  std::uint64_t number(const char* what, std::uint64_t most = ~std::uint64_t{0}) {
    uint128 value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
      const auto byte = static_cast<unsigned char>(take(1).front());
      value |= uint128{byte & 0x7FU} << shift;
      if (value > most) break;
      if (byte < 0x80) return static_cast<std::uint64_t>(value);
    }
    reject(std::string(what) + " is out of range");
  }

  /// Of things that take at least a byte each.
  std::size_t count(const char* what) { return number(what, rest.size()); }
  std::string_view text() { return take(count("the length of a string")); }
};

class open_file {
 public:
  /// Errors speak of `name`.
  open_file(int descriptor, const char* action, const std::string& name)
      : file_(descriptor), action_(action), name_(name) {
    check(descriptor >= 0);
  }
  open_file(const open_file&) = delete;
  open_file& operator=(const open_file&) = delete;
  ~open_file() { close(file_); }

  void check(bool succeeded) const {
    const int cause = errno;
    if (!succeeded)
      throw std::system_error(cause, std::generic_category(), std::string("cannot ") + action_ + " " + name_);
  }

  /// Until `bytes` has this size, or the file ends.
  void read_up_to(std::string& bytes, std::uint64_t size) const {
    while (bytes.size() < size) {
      const std::size_t held = bytes.size();
      bytes.resize(std::min<std::uint64_t>(size, held + (std::size_t{1} << 20)));
      const ssize_t got = ::read(file_, &bytes[held], bytes.size() - held);
      check(got >= 0 || errno == EINTR);
      bytes.resize(held + static_cast<std::size_t>(std::max<ssize_t>(got, 0)));
      if (got == 0) return;
    }
  }

  void write(std::string_view bytes) const {
    while (!bytes.empty()) {
      const ssize_t put = ::write(file_, bytes.data(), bytes.size());
      check(put >= 0 || errno == EINTR);
      bytes.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(put, 0)));
    }
  }

  [[nodiscard]] int descriptor() const noexcept { return file_; }

 private:
  int file_;
  const char* action_;
  const std::string& name_;
};

/// Writes beside the file and renames, so that a failure leaves what was there. Links, the group and the mode stay.
template <on_demand = void>
void replace_file(const std::string& path, std::string_view bytes) {
  struct stat old{};
  const bool exists = stat(path.c_str(), &old) == 0;
  if (exists && !S_ISREG(old.st_mode)) {
    return open_file(open(path.c_str(), O_WRONLY | O_CLOEXEC), "write", path).write(bytes);
  }
  const std::unique_ptr<char, void (*)(void*)> resolved(realpath(path.c_str(), nullptr), std::free);
  const std::string target = resolved ? resolved.get() : path;
  const std::string stem = target.substr(0, target.rfind('/') + 1) + ".ssjoin-" + std::to_string(getpid()) + '-';
  std::string beside;
  int descriptor = -1;
  for (unsigned attempt = 0; attempt == 0 || (descriptor < 0 && errno == EEXIST); ++attempt) {
    beside = stem + std::to_string(attempt);
    descriptor = open(beside.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, exists ? 0600 : 0666);
  }
  const open_file file(descriptor, "write", path);
  try {
    file.write(bytes);
    if (exists) {
      // Only root may give a file away, but its group can often be kept.
      [[maybe_unused]] const bool kept =
          fchown(descriptor, old.st_uid, old.st_gid) == 0 || fchown(descriptor, ~uid_t{0}, old.st_gid) == 0;
      fchmod(descriptor, old.st_mode & 0777);
    }
    file.check(fsync(descriptor) == 0 && std::rename(beside.c_str(), target.c_str()) == 0);
  } catch (...) {
    unlink(beside.c_str());
    throw;
  }
  // The new name is on the disk only once its folder is. A folder may be closed to reading, or have nothing to flush.
  const int opened = open(target.substr(0, target.rfind('/') + 1).append(".").c_str(), O_RDONLY | O_CLOEXEC);
  if (opened < 0 && errno == EACCES) return;
  const open_file folder(opened, "write", path);
  folder.check(fsync(opened) == 0 || errno == EINVAL || errno == ENOTSUP);
}

}  // namespace ssjoin::detail
