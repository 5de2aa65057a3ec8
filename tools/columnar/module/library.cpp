#include <arrow/c/abi.h>
#include <arrow/c/bridge.h>

#include "columnar/module/common.hpp"

namespace ssjoin::columnar {
namespace {

static_assert(sizeof(schema) == sizeof(ArrowSchema) && sizeof(array) == sizeof(ArrowArray) &&
              sizeof(stream) == sizeof(ArrowArrayStream));

class validated_batches final : public arrow::RecordBatchReader {
 public:
  validated_batches(std::shared_ptr<arrow::Schema> columns, std::function<std::shared_ptr<arrow::RecordBatch>()> next)
      : columns_(std::move(columns)), next_(std::move(next)) {}

  [[nodiscard]] std::shared_ptr<arrow::Schema> schema() const override { return columns_; }

  /// The C interface has no sizes of buffers, so its reader cannot check a damaged file's offsets.
  arrow::Status ReadNext(std::shared_ptr<arrow::RecordBatch>* batch) override {
    return status_of([&] {
      *batch = next_();
      if (*batch) check((*batch)->ValidateFull());
    });
  }

 private:
  std::shared_ptr<arrow::Schema> columns_;
  std::function<std::shared_ptr<arrow::RecordBatch>()> next_;
};

class library final : public arrow_library {
 public:
  std::unique_ptr<table_file> open(const char* path, file_kind kind, std::uint64_t memory,
                                   fault& failure) const noexcept override {
    std::unique_ptr<table_file> file;
    guarded(failure, [&] { file = kind == file_kind::parquet ? open_parquet(path, memory) : open_ipc(path, memory); });
    return file;
  }

  void copy(std::span<const char* const> paths, file_kind kind, const row_filter& rows, std::uint64_t memory,
            byte_sink& out, fault& failure) const noexcept override {
    guarded(failure, [&] {
      const auto sink = std::make_shared<sink_stream>(out);
      (kind == file_kind::parquet ? copy_parquet : copy_ipc)(paths, rows, memory, sink, failure);
      sink->finish();
    });
  }

  std::unique_ptr<parquet_writer> write_parquet(std::span<const schema> columns, std::size_t row_group_bytes,
                                                byte_sink& out, fault& failure) const noexcept override {
    std::unique_ptr<parquet_writer> writer;
    guarded(failure, [&] { writer = start_parquet(columns, row_group_bytes, out); });
    return writer;
  }
};

}  // namespace

void export_batches(std::shared_ptr<arrow::Schema> columns, std::function<std::shared_ptr<arrow::RecordBatch>()> next,
                    stream& target) {
  check(arrow::ExportRecordBatchReader(std::make_shared<validated_batches>(std::move(columns), std::move(next)),
                                       reinterpret_cast<ArrowArrayStream*>(&target)));
}

void export_columns(const arrow::Schema& columns, schema& target) {
  check(arrow::ExportSchema(columns, reinterpret_cast<ArrowSchema*>(&target)));
}

}  // namespace ssjoin::columnar

extern "C" [[gnu::visibility("default")]] const ssjoin::columnar::arrow_library* ssjoin_arrow_library_1() {
  static const ssjoin::columnar::library only;
  return &only;
}
