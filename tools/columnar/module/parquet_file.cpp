#include <arrow/array/data.h>
#include <parquet/arrow/reader.h>
#include <parquet/arrow/schema.h>
#include <parquet/column_reader.h>
#include <parquet/column_writer.h>
#include <parquet/file_reader.h>
#include <parquet/file_writer.h>

#include <algorithm>
#include <array>
#include <set>
#include <stdexcept>
#include <utility>
#include <vector>

#include "columnar/module/common.hpp"

namespace ssjoin::columnar {
namespace {

/// A reader then holds a page of each column at a time, and not a row group.
parquet::ReaderProperties properties_for(source_file& source) {
  parquet::ReaderProperties properties(source.pool.get());
  properties.enable_buffered_stream();
  properties.set_buffer_size(1 << 16);
  properties.set_page_checksum_verification(true);
  return properties;
}

std::unique_ptr<parquet::ParquetFileReader> reader_of(source_file& source) {
  return parquet::ParquetFileReader::Open(source.file, properties_for(source));
}

std::unique_ptr<parquet::arrow::FileReader> arrow_reader_of(source_file& source,
                                                            std::shared_ptr<parquet::FileMetaData> known = nullptr) {
  parquet::ArrowReaderProperties properties(false);
  properties.set_pre_buffer(false);
  parquet::arrow::FileReaderBuilder builder;
  check(builder.Open(source.file, properties_for(source), std::move(known)));
  return checked(builder.memory_pool(source.pool.get())->properties(properties)->Build());
}

/// Follows the path as far as it leads through structs.
void add_leaves(const parquet::arrow::SchemaField& field, std::span<const int> path, std::set<int>& leaves) {
  if (field.is_leaf()) leaves.insert(field.column_index);
  if (!path.empty() && field.field->type()->id() == arrow::Type::STRUCT)
    return add_leaves(field.children.at(static_cast<std::size_t>(path.front())), path.subspan(1), leaves);
  for (const parquet::arrow::SchemaField& child : field.children) add_leaves(child, {}, leaves);
}

class row_group_batches {
 public:
  row_group_batches(const std::string& path, std::uint64_t memory,
                    const std::shared_ptr<parquet::FileMetaData>& metadata, int row_group, std::span<const int> fields,
                    std::size_t batch_bytes)
      : source_(path, memory),
        file_(arrow_reader_of(source_, metadata)),
        batch_bytes_(static_cast<std::int64_t>(batch_bytes)) {
    std::set<int> leaves;
    for (auto first = fields.begin(), last = first; first != fields.end(); first = last + 1) {
      last = std::find(first, fields.end(), -1);
      add_leaves(file_->manifest().schema_fields.at(static_cast<std::size_t>(*first)), {first + 1, last}, leaves);
    }
    std::vector<int> groups;
    if (row_group < metadata->num_row_groups()) {
      groups.push_back(row_group);
      rows_left_ = metadata->RowGroup(row_group)->num_rows();
    }
    batches_ = checked(file_->GetRecordBatchReader(groups, {leaves.begin(), leaves.end()}));
  }

  [[nodiscard]] std::shared_ptr<arrow::Schema> columns() const { return batches_->schema(); }

  /// The metadata cannot tell how large rows are once a dictionary is undone, so batches start small and then adapt.
  std::shared_ptr<arrow::RecordBatch> next() {
    constexpr std::int64_t most_rows = 1 << 14;
    file_->set_batch_size(batch_rows_);
    std::shared_ptr<arrow::RecordBatch> batch = checked(batches_->Next());
    if (!batch && rows_left_ != 0)
      throw std::runtime_error("a row group does not have the rows that the footer states");
    if (!batch) return batch;
    rows_left_ -= batch->num_rows();
    const std::int64_t fitting = batch->num_rows() * batch_bytes_ / (bytes_of_rows(*batch) + 1);
    batch_rows_ = std::clamp<std::int64_t>(fitting, 1, std::min(8 * batch_rows_, most_rows));
    return batch;
  }

 private:
  /// A dictionary is as large for one row as for many.
  static std::int64_t bytes_of_rows(const arrow::RecordBatch& batch) {
    const std::function<std::int64_t(const arrow::ArrayData&)> bytes_of = [&](const arrow::ArrayData& values) {
      std::int64_t bytes = 0;
      for (const std::shared_ptr<arrow::Buffer>& buffer : values.buffers) bytes += buffer ? buffer->size() : 0;
      for (const std::shared_ptr<arrow::ArrayData>& child : values.child_data) bytes += bytes_of(*child);
      return bytes;
    };
    std::int64_t bytes = 0;
    for (const std::shared_ptr<arrow::ArrayData>& column : batch.column_data()) bytes += bytes_of(*column);
    return bytes;
  }

  source_file source_;
  std::unique_ptr<parquet::arrow::FileReader> file_;
  std::unique_ptr<arrow::RecordBatchReader> batches_;
  std::int64_t batch_bytes_;
  std::int64_t batch_rows_ = 2;
  std::int64_t rows_left_ = 0;
};

class parquet_file final : public table_file {
 public:
  parquet_file(const char* path, std::uint64_t memory) : path_(path), memory_(memory) {
    source_file source(path_, memory);
    const std::unique_ptr<parquet::arrow::FileReader> reader = arrow_reader_of(source);
    check(reader->GetSchema(&columns_));
    metadata_ = reader->parquet_reader()->metadata();
    std::uint64_t rows = 0;
    for (int group = 0; group < metadata_->num_row_groups(); ++group) {
      if (group != 0) first_rows_.push_back(rows);
      rows += static_cast<std::uint64_t>(metadata_->RowGroup(group)->num_rows());
    }
  }

  void export_schema(schema& target, fault& failure) const noexcept override {
    guarded(failure, [&] { export_columns(*columns_, target); });
  }

  [[nodiscard]] std::size_t row_groups() const noexcept override { return first_rows_.size(); }
  [[nodiscard]] std::uint64_t rows_before(std::size_t row_group) const noexcept override {
    return first_rows_[row_group];
  }

  void read(std::size_t row_group, std::span<const int> fields, std::size_t batch_bytes, stream& target,
            fault& failure) const noexcept override {
    guarded(failure, [&] {
      const auto batches = std::make_shared<row_group_batches>(path_, memory_, metadata_, static_cast<int>(row_group),
                                                               fields, batch_bytes);
      export_batches(batches->columns(), [batches] { return batches->next(); }, target);
    });
  }

 private:
  std::string path_;
  std::uint64_t memory_;
  std::shared_ptr<parquet::FileMetaData> metadata_;
  std::shared_ptr<arrow::Schema> columns_;
  std::vector<std::uint64_t> first_rows_{0};
};

/// Copies values with their levels, so that every type and every way of nesting stays as it was stored.
template <std::default_initializable Type>
void copy_values(parquet::ColumnReader& from, parquet::ColumnWriter& to, const std::vector<bool>& kept) {
  constexpr std::size_t step = 1024;
  auto& reader = static_cast<parquet::TypedColumnReader<Type>&>(from);
  std::array<std::int16_t, step> definitions{};
  std::array<std::int16_t, step> repetitions{};
  std::array<typename Type::c_type, step> values{};
  const std::int16_t defined = from.descr()->max_definition_level();
  std::size_t rows = 0;
  for (std::int64_t read = 1, with_values = 0; read != 0 && reader.HasNext();) {
    read = reader.ReadBatch(step, definitions.data(), repetitions.data(), values.data(), &with_values);
    std::size_t kept_levels = 0;
    std::size_t kept_values = 0;
    for (std::size_t level = 0, value = 0; std::cmp_less(level, read); ++level) {
      rows += repetitions[level] == 0 ? 1U : 0U;
      const std::size_t has_value = definitions[level] == defined ? 1 : 0;
      if (rows - 1 < kept.size() && kept[rows - 1]) {
        definitions[kept_levels] = definitions[level];
        repetitions[kept_levels++] = repetitions[level];
        if (has_value != 0) values[kept_values++] = values[value];
      }
      value += has_value;
    }
    if (kept_levels == 0) continue;
    static_cast<parquet::TypedColumnWriter<Type>&>(to).WriteBatch(
        static_cast<std::int64_t>(kept_levels), definitions.data(), repetitions.data(), values.data());
  }
  if (rows != kept.size()) throw std::runtime_error("a column does not have the rows that the footer states");
}

void copy_column(parquet::ColumnReader& from, parquet::ColumnWriter& to, const std::vector<bool>& kept) {
  switch (from.type()) {
    case parquet::Type::BOOLEAN: return copy_values<parquet::BooleanType>(from, to, kept);
    case parquet::Type::INT32: return copy_values<parquet::Int32Type>(from, to, kept);
    case parquet::Type::INT64: return copy_values<parquet::Int64Type>(from, to, kept);
    case parquet::Type::INT96: return copy_values<parquet::Int96Type>(from, to, kept);
    case parquet::Type::FLOAT: return copy_values<parquet::FloatType>(from, to, kept);
    case parquet::Type::DOUBLE: return copy_values<parquet::DoubleType>(from, to, kept);
    case parquet::Type::BYTE_ARRAY: return copy_values<parquet::ByteArrayType>(from, to, kept);
    case parquet::Type::FIXED_LEN_BYTE_ARRAY: return copy_values<parquet::FLBAType>(from, to, kept);
    default: throw std::runtime_error("a column has no known type");
  }
}

std::unique_ptr<parquet::ParquetFileWriter> writer_like(const parquet::FileMetaData& model, arrow::MemoryPool& pool,
                                                        const std::shared_ptr<sink_stream>& out) {
  parquet::WriterProperties::Builder properties;
  // The size of a page is checked only between batches, and a value may be a whole document. An index of pages would
  // need them to end with rows, which those that are read need not.
  properties.memory_pool(&pool)->version(model.version())->write_batch_size(16)->disable_write_page_index();
  for (int column = 0; column < model.num_columns() && model.num_row_groups() != 0; ++column) {
    const std::unique_ptr<parquet::ColumnChunkMetaData> chunk = model.RowGroup(0)->ColumnChunk(column);
    properties.compression(chunk->path_in_schema(), chunk->compression());
    if (!chunk->has_dictionary_page()) properties.disable_dictionary(chunk->path_in_schema());
  }
  return parquet::ParquetFileWriter::Open(
      out, std::static_pointer_cast<parquet::schema::GroupNode>(model.schema()->schema_root()), properties.build(),
      model.key_value_metadata());
}

}  // namespace

std::unique_ptr<table_file> open_parquet(const char* path, std::uint64_t memory) {
  return std::make_unique<parquet_file>(path, memory);
}

void copy_parquet(std::span<const char* const> paths, const row_filter& rows, std::uint64_t memory,
                  const std::shared_ptr<sink_stream>& out, fault& failure) {
  source_file first(paths.front(), memory);
  const std::shared_ptr<parquet::FileMetaData> model = reader_of(first)->metadata();
  const std::unique_ptr<parquet::ParquetFileWriter> writer = writer_like(*model, *first.pool, out);
  std::uint64_t row = 0;
  for (failure.file = 0; failure.file < paths.size(); ++failure.file) {
    source_file source(paths[failure.file], memory);
    const std::unique_ptr<parquet::ParquetFileReader> reader = reader_of(source);
    if (!reader->metadata()->schema()->Equals(*model->schema()))
      throw std::runtime_error(
          "its columns are stored otherwise than in the first file, so they cannot be written as one");
    for (int number = 0; number < reader->metadata()->num_row_groups(); ++number) {
      const std::shared_ptr<parquet::RowGroupReader> group = reader->RowGroup(number);
      std::vector<bool> kept(static_cast<std::size_t>(group->metadata()->num_rows()));
      for (auto&& each : kept) each = rows.keeps(row++);
      if (std::find(kept.begin(), kept.end(), true) == kept.end()) continue;
      parquet::RowGroupWriter& target = *writer->AppendRowGroup();
      for (int column = 0; column < model->num_columns(); ++column)
        copy_column(*group->Column(column), *target.NextColumn(), kept);
      target.Close();
    }
  }
  writer->Close();
}

}  // namespace ssjoin::columnar
