#include <arrow/array/array_base.h>
#include <arrow/array/builder_base.h>
#include <arrow/array/concatenate.h>
#include <arrow/ipc/message.h>
#include <arrow/ipc/reader.h>
#include <arrow/ipc/writer.h>
#include <arrow/util/compression.h>

#include <algorithm>
#include <set>
#include <vector>

#include "columnar/module/common.hpp"

namespace ssjoin::columnar {
namespace {

/// The batches of the file format, or of the stream format.
class ipc_batches {
 public:
  static constexpr std::string_view file_magic{"ARROW1\0\0", 8};

  /// With no `columns`, it has all.
  ipc_batches(const std::string& path, std::uint64_t memory, const std::set<int>& columns = {}) : source(path, memory) {
    arrow::ipc::IpcReadOptions options;
    options.memory_pool = source.pool.get();
    options.included_fields.assign(columns.begin(), columns.end());
    options.use_threads = false;
    options.ensure_alignment = arrow::ipc::Alignment::kDataTypeSpecificAlignment;
    if (checked(source.file->ReadAt(0, file_magic.size()))->ToString() == file_magic) {
      file = checked(arrow::ipc::RecordBatchFileReader::Open(source.file, options));
    } else {
      check(source.file->Seek(0));
      stream_ = checked(arrow::ipc::RecordBatchStreamReader::Open(source.file, options));
    }
  }

  [[nodiscard]] std::shared_ptr<arrow::Schema> columns() const { return file ? file->schema() : stream_->schema(); }

  std::shared_ptr<arrow::RecordBatch> next() {
    if (!file) return checked(stream_->Next());
    return taken_ < file->num_record_batches() ? checked(file->ReadRecordBatch(taken_++)) : nullptr;
  }

  source_file source;
  /// Null for a stream.
  std::shared_ptr<arrow::ipc::RecordBatchFileReader> file;

 private:
  std::shared_ptr<arrow::ipc::RecordBatchStreamReader> stream_;
  int taken_ = 0;
};

class ipc_file final : public table_file {
 public:
  ipc_file(const char* path, std::uint64_t memory)
      : path_(path), memory_(memory), columns_(ipc_batches(path_, memory).columns()) {}

  void export_schema(schema& target, fault& failure) const noexcept override {
    guarded(failure, [&] { export_columns(*columns_, target); });
  }

  [[nodiscard]] std::size_t row_groups() const noexcept override { return 1; }
  [[nodiscard]] std::uint64_t rows_before(std::size_t /*row_group*/) const noexcept override { return 0; }

  void read(std::size_t /*row_group*/, std::span<const int> fields, std::size_t /*batch_bytes*/, stream& target,
            fault& failure) const noexcept override {
    guarded(failure, [&] {
      std::set<int> columns;
      for (std::size_t at = 0; at < fields.size(); ++at) {
        if (at == 0 || fields[at - 1] == -1) columns.insert(fields[at]);
      }
      const auto batches = std::make_shared<ipc_batches>(path_, memory_, columns);
      export_batches(batches->columns(), [batches] { return batches->next(); }, target);
    });
  }

 private:
  std::string path_;
  std::uint64_t memory_;
  std::shared_ptr<arrow::Schema> columns_;
};

/// The library does not tell how a batch was compressed. But each of its buffers is then a 64-bit size and a frame, and
/// the frames of the two codecs that the format allows start with their magic numbers.
arrow::Compression::type compression_of(const arrow::Buffer& body) {
  const std::string_view bytes(body);
  for (std::size_t at = 8; at < std::min<std::size_t>(bytes.size(), 128); at += 8) {
    if (bytes.substr(at, 4) == "\x28\xB5\x2F\xFD") return arrow::Compression::ZSTD;
    if (bytes.substr(at, 4) == "\x04\x22\x4D\x18") return arrow::Compression::LZ4_FRAME;
  }
  return arrow::Compression::UNCOMPRESSED;
}

/// That of the first batch. Polars leaves out the marker before a file's first message, so it looks for one that has
/// it.
arrow::Compression::type compression_of(const std::string& path, std::uint64_t memory) {
  source_file source(path, memory);
  const std::string start = checked(source.file->ReadAt(0, 1 << 20))->ToString();
  for (std::size_t at = 0; (at = start.find("\xFF\xFF\xFF\xFF", at)) != std::string::npos; ++at) {
    check(source.file->Seek(static_cast<std::int64_t>(at)));
    while (const auto message = arrow::ipc::ReadMessage(source.file.get(), source.pool.get()).ValueOr(nullptr)) {
      if (message->type() == arrow::ipc::MessageType::RECORD_BATCH && message->body_length() != 0)
        return compression_of(*message->body());
    }
  }
  return arrow::Compression::UNCOMPRESSED;
}

bool holds(const arrow::DataType& type, arrow::Type::type id) {
  return type.id() == id ||
         std::ranges::any_of(type.fields(), [id](const auto& field) { return holds(*field->type(), id); });
}

/// Each run is a first row and a count.
using row_runs = std::vector<std::pair<std::int64_t, std::int64_t>>;

std::shared_ptr<arrow::Array> rows_of(const arrow::Array& column, const row_runs& runs, arrow::MemoryPool& pool) {
  using enum arrow::Type::type;
  const arrow::DataType& type = *column.type();
  // Slices of views would take the dropped rows' bytes along. A builder does not, but it makes a new dictionary.
  if ((holds(type, STRING_VIEW) || holds(type, BINARY_VIEW)) && !holds(type, DICTIONARY) && !holds(type, EXTENSION)) {
    const std::unique_ptr<arrow::ArrayBuilder> builder = checked(arrow::MakeBuilder(column.type(), &pool));
    const arrow::ArraySpan all(*column.data());
    for (const auto& [first, count] : runs) check(builder->AppendArraySlice(all, first, count));
    return checked(builder->Finish());
  }
  arrow::ArrayVector slices;
  for (const auto& [first, count] : runs) slices.push_back(column.Slice(first, count));
  return checked(arrow::Concatenate(slices, &pool));
}

void copy_batch(const arrow::RecordBatch& batch, const row_filter& rows, std::uint64_t first_row,
                arrow::MemoryPool& pool, arrow::ipc::RecordBatchWriter& writer) {
  check(batch.ValidateFull());
  row_runs runs;
  std::int64_t count = 0;
  for (std::int64_t row = 0; row < batch.num_rows(); ++row) {
    if (!rows.keeps(first_row + static_cast<std::uint64_t>(row))) continue;
    if (runs.empty() || runs.back().first + runs.back().second != row) runs.emplace_back(row, 0);
    ++runs.back().second;
    ++count;
  }
  if (count == 0) return;
  arrow::ArrayVector columns;
  for (const std::shared_ptr<arrow::Array>& column : batch.columns()) columns.push_back(rows_of(*column, runs, pool));
  check(writer.WriteRecordBatch(*arrow::RecordBatch::Make(batch.schema(), count, std::move(columns))));
}

}  // namespace

std::unique_ptr<table_file> open_ipc(const char* path, std::uint64_t memory) {
  return std::make_unique<ipc_file>(path, memory);
}

void copy_ipc(std::span<const char* const> paths, const row_filter& rows, std::uint64_t memory,
              const std::shared_ptr<sink_stream>& out, fault& failure) {
  auto batches = std::make_unique<ipc_batches>(paths.front(), memory);
  const limited_pool::lease pool = limited_pool::borrow(memory);
  arrow::ipc::IpcWriteOptions options;
  options.memory_pool = pool.get();
  options.use_threads = false;
  options.codec = checked(arrow::util::Codec::Create(compression_of(paths.front(), memory)));
  const std::shared_ptr<arrow::ipc::RecordBatchWriter> writer =
      checked(batches->file ? arrow::ipc::MakeFileWriter(out, batches->columns(), options, batches->file->metadata())
                            : arrow::ipc::MakeStreamWriter(out, batches->columns(), options));
  std::uint64_t row = 0;
  for (failure.file = 0; failure.file < paths.size(); ++failure.file) {
    if (failure.file != 0) batches = std::make_unique<ipc_batches>(paths[failure.file], memory);
    while (const std::shared_ptr<arrow::RecordBatch> batch = batches->next()) {
      copy_batch(*batch, rows, row, *pool, *writer);
      row += static_cast<std::uint64_t>(batch->num_rows());
    }
  }
  check(writer->Close());
}

}  // namespace ssjoin::columnar
