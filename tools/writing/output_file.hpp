#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "writing/compressor.hpp"
#include "writing/output_path.hpp"

namespace ssjoin::cli {

/// A file that takes the place of the old one only when it is committed. Devices, pipes, open descriptors and standard
/// output (an empty path or "-") are written directly. One thread may use it at a time.
class output_file {
 public:
  /// Throws `std::invalid_argument` if the path cannot be written.
  output_file(const std::string& path, compression kind);
  explicit output_file(const std::string& path) : output_file(path, compression_by_name(path)) {}
  output_file(const output_file&) = delete;
  output_file& operator=(const output_file&) = delete;
  ~output_file();

  /// From now on, what is written passes through this before any compression.
  void encode_by(std::unique_ptr<compressor> encoder) noexcept { encoder_ = std::move(encoder); }
  /// In a gzip file, what is written next goes in a member of its own.
  void start_member();

  /// Unbuffered. Throws `std::system_error` on failure, but a closed pipe ends the program quietly.
  void write(std::string_view bytes);
  /// Waits until the file and its name are on the disk, so that a crash leaves either the old file or the new one.
  void commit();
  /// For one of many files, whose caller then waits for all at once.
  void commit_unflushed();

  [[nodiscard]] const std::string& name() const noexcept { return name_; }
  [[nodiscard]] bool is_terminal() const noexcept;

 private:
  void use_descriptor(int descriptor);
  void open_beside(const output_path& where, const struct stat* old);
  void name_temporary(const std::function<bool()>& create);
  void put_in_place(bool flushes);
  void discard() noexcept;
  void write_encoded(std::string_view bytes);
  void write_raw(std::string_view bytes);
  void compress(std::string_view bytes, bool last);
  [[noreturn]] void fail() const;

  std::string name_;
  std::string target_;
  /// Empty while the new file has no name.
  std::string temporary_;
  compression kind_;
  std::unique_ptr<compressor> compressor_;
  std::unique_ptr<compressor> encoder_;
  bool member_is_open_ = false;
  int file_ = -1;
};

/// Waits until the names in a folder are on the disk. Throws `std::system_error` on failure.
void flush_names(const std::string& folder);

/// Whether both paths lead to one regular file.
bool same_file(const std::string& one, const std::string& other);

}  // namespace ssjoin::cli
