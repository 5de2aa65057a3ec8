// What the parts of the module share. Within it, a failure is an exception.
#pragma once

#include <arrow/io/file.h>
#include <arrow/io/interfaces.h>
#include <arrow/record_batch.h>
#include <arrow/result.h>
#include <parquet/exception.h>

#include <algorithm>
#include <cerrno>
#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>
#include <new>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "columnar/arrow_library.hpp"
#include "columnar/module/limited_pool.hpp"

namespace ssjoin::columnar {

inline void check(const arrow::Status& status) {
  if (!status.ok()) throw parquet::ParquetStatusException(status);
}

template <std::movable Value>
Value checked(arrow::Result<Value> result) {
  check(result.status());
  return std::move(result).ValueUnsafe();
}

template <std::invocable Step>
arrow::Status status_of(const Step& step) try {
  return step(), arrow::Status::OK();
} catch (const parquet::ParquetStatusException& error) {
  return error.status();
} catch (const std::bad_alloc&) {
  return arrow::Status::OutOfMemory("out of memory");
} catch (const std::exception& error) {
  return arrow::Status::Invalid(error.what());
}

template <std::invocable Step>
void guarded(fault& failure, const Step& step) noexcept {
  const arrow::Status status = status_of(step);
  if (status.ok()) return;
  failure.code = status.IsOutOfMemory() ? ENOMEM : EINVAL;
  status.message().copy(failure.cause.data(), failure.cause.size() - 1);
}

/// A file with the memory that reading it may take.
struct source_file {
  source_file(const std::string& path, std::uint64_t memory)
      : pool(limited_pool::borrow(memory)), file(checked(arrow::io::ReadableFile::Open(path, pool.get()))) {}

  limited_pool::lease pool;
  std::shared_ptr<arrow::io::ReadableFile> file;
};

/// Arrow's writers finish their file as they are destroyed, even after a failure. So that it does not then look whole,
/// this passes on the last bytes only at `finish`.
class sink_stream final : public arrow::io::OutputStream {
 public:
  explicit sink_stream(byte_sink& out) noexcept : out_(out) {}

  using arrow::io::OutputStream::Write;
  arrow::Status Write(const void* data, std::int64_t size) override {
    constexpr std::size_t flush_size = std::size_t{1} << 18;
    const std::string_view bytes(static_cast<const char*>(data), static_cast<std::size_t>(size));
    if (held_.size() + bytes.size() < flush_size) {
      held_ += bytes;
    } else {
      const std::size_t passed = bytes.size() - std::min<std::size_t>(bytes.size(), 8);
      if (!out_.write(held_) || !out_.write(bytes.substr(0, passed))) return arrow::Status::IOError("cannot write");
      held_ = bytes.substr(passed);
    }
    written_ += size;
    return arrow::Status::OK();
  }

  arrow::Status Close() override { return arrow::Status::OK(); }
  [[nodiscard]] arrow::Result<std::int64_t> Tell() const override { return written_; }
  [[nodiscard]] bool closed() const override { return false; }

  void finish() {
    if (!out_.write(held_)) check(arrow::Status::IOError("cannot write"));
  }

 private:
  byte_sink& out_;
  std::string held_;
  std::int64_t written_ = 0;
};

/// `next` returns null at the end, and owns all that it needs.
void export_batches(std::shared_ptr<arrow::Schema> columns, std::function<std::shared_ptr<arrow::RecordBatch>()> next,
                    stream& target);
void export_columns(const arrow::Schema& columns, schema& target);

/// These count the file that they are at in `failure`.
void copy_parquet(std::span<const char* const> paths, const row_filter& rows, std::uint64_t memory,
                  const std::shared_ptr<sink_stream>& out, fault& failure);
void copy_ipc(std::span<const char* const> paths, const row_filter& rows, std::uint64_t memory,
              const std::shared_ptr<sink_stream>& out, fault& failure);

std::unique_ptr<table_file> open_parquet(const char* path, std::uint64_t memory);
std::unique_ptr<table_file> open_ipc(const char* path, std::uint64_t memory);
std::unique_ptr<parquet_writer> start_parquet(std::span<const schema> columns, std::size_t row_group_bytes,
                                              byte_sink& out);

}  // namespace ssjoin::columnar
