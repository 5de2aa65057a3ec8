#include "writing/columnar_output.hpp"

#include <algorithm>
#include <exception>
#include <memory>
#include <ssjoin/memory_limit.hpp>
#include <stdexcept>
#include <string>
#include <utility>

#include "reading/columnar_file.hpp"
#include "reading/load_arrow.hpp"

namespace ssjoin::cli {
namespace {

/// Keeps an exception from passing through the module.
struct guarded_sink final : columnar::byte_sink {
  bool write(std::string_view bytes) noexcept override try {
    if (target == nullptr || error) return false;
    (*target)(bytes);
    return true;
  } catch (...) {
    error = std::current_exception();
    return false;
  }

  const compressor::writer* target = nullptr;
  std::exception_ptr error;
};

class parquet_encoder final : public compressor {
 public:
  parquet_encoder(std::string name, std::span<const columnar::schema> columns, std::size_t row_group_bytes)
      : name_(std::move(name)) {
    columnar::fault failure;
    writer_ = load_arrow(name_).write_parquet(columns, row_group_bytes, sink_, failure);
    check(failure);
  }

  void compress(std::string_view rows, bool last, const writer& write) override {
    columnar::fault failure;
    sink_.target = &write;
    writer_->write(rows, last, failure);
    sink_.target = nullptr;
    check(failure);
  }

 private:
  void check(const columnar::fault& failure) const {
    if (sink_.error) std::rethrow_exception(sink_.error);
    if (failure.code != 0) throw std::runtime_error("cannot write " + name_ + ": " + failure.cause.data());
  }

  std::string name_;
  guarded_sink sink_;
  std::unique_ptr<columnar::parquet_writer> writer_;
};

class kept_rows final : public columnar::row_filter {
 public:
  kept_rows(const std::vector<bool>& kept, std::uint64_t first) noexcept : kept_(kept), first_(first) {}

  [[nodiscard]] bool keeps(std::uint64_t row) const noexcept override {
    return first_ + row < kept_.size() && kept_[first_ + row];
  }

 private:
  const std::vector<bool>& kept_;
  std::uint64_t first_;
};

}  // namespace

void write_as_parquet(output_file& out, std::span<const columnar::schema> columns, std::uint64_t memory) {
  constexpr std::uint64_t usual_row_group = 32 * memory_limit::mebibyte;
  out.encode_by(std::make_unique<parquet_encoder>(
      out.name(), columns, memory == 0 ? usual_row_group : std::min(usual_row_group, memory / 64)));
}

void copy_kept_rows(std::span<const read_file> files, const std::vector<bool>& kept, std::uint64_t first_record,
                    std::uint64_t memory, output_file& out) {
  std::vector<const char*> paths;
  for (const read_file& each : files) paths.push_back(each.file.path.c_str());
  const input_format format = files.front().parser->format;
  const compressor::writer write = [&](std::string_view bytes) { out.write(bytes); };
  guarded_sink sink;
  sink.target = &write;
  columnar::fault failure;
  load_arrow(paths.front()).copy(paths, file_kind_of(format), kept_rows(kept, first_record), memory, sink, failure);
  if (sink.error) std::rethrow_exception(sink.error);
  for (const read_file& each : files) each.file.check_unchanged();
  check_fault(failure, paths[std::min(failure.file, paths.size() - 1)], format);
}

}  // namespace ssjoin::cli
