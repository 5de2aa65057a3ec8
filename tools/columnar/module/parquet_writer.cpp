#include <arrow/array/builder_binary.h>
#include <arrow/array/builder_nested.h>
#include <arrow/array/builder_primitive.h>
#include <arrow/c/abi.h>
#include <arrow/c/bridge.h>
#include <arrow/extension_type.h>
#include <arrow/ipc/writer.h>
#include <arrow/table.h>
#include <arrow/table_builder.h>
#include <arrow/util/base64.h>
#include <arrow/util/key_value_metadata.h>
#include <parquet/arrow/writer.h>

#include <cstring>

#include "columnar/module/common.hpp"

namespace ssjoin::columnar {
namespace {

/// The simplest type that Parquet stores in the same way.
std::shared_ptr<arrow::DataType> stored_as(const std::shared_ptr<arrow::DataType>& type) {
  using enum arrow::Type::type;
  if (type->id() == DICTIONARY) return stored_as(static_cast<const arrow::DictionaryType&>(*type).value_type());
  if (type->id() == EXTENSION) return stored_as(static_cast<const arrow::ExtensionType&>(*type).storage_type());
  arrow::FieldVector fields;
  for (const std::shared_ptr<arrow::Field>& field : type->fields())
    fields.push_back(field->WithType(stored_as(field->type())));
  switch (type->id()) {
    case LARGE_STRING:
    case STRING_VIEW: return arrow::utf8();
    case LARGE_BINARY:
    case BINARY_VIEW: return arrow::binary();
    case RUN_END_ENCODED: return fields.back()->type();
    case STRUCT: return arrow::struct_(fields);
    case MAP: return checked(arrow::MapType::Make(fields.front()));
    default: return fields.empty() ? type : arrow::list(fields.front());
  }
}

std::string_view take(std::string_view& cells, std::size_t size) {
  const std::string_view front = cells.substr(0, size);
  cells.remove_prefix(size);
  return front;
}

std::uint32_t take_size(std::string_view& cells) {
  std::uint32_t size = 0;
  std::memcpy(&size, take(cells, sizeof size).data(), sizeof size);
  return size;
}

void take_cell(std::string_view& cells, const arrow::DataType& type, arrow::ArrayBuilder& builder) {
  using enum arrow::Type::type;
  if (take(cells, 1).front() == '\0') return check(builder.AppendNull());
  switch (type.id()) {
    case BOOL: return check(static_cast<arrow::BooleanBuilder&>(builder).Append(take(cells, 1).front() != '\0'));
    case STRING:
    case BINARY: return check(static_cast<arrow::BinaryBuilder&>(builder).Append(take(cells, take_size(cells))));
    case STRUCT:
      check(static_cast<arrow::StructBuilder&>(builder).Append());
      for (int at = 0; at < type.num_fields(); ++at) take_cell(cells, *type.field(at)->type(), *builder.child(at));
      return;
    case LIST:
    case MAP: {
      const bool map = type.id() == MAP;
      check(map ? static_cast<arrow::MapBuilder&>(builder).Append()
                : static_cast<arrow::ListBuilder&>(builder).Append());
      arrow::ArrayBuilder& items = map ? *static_cast<arrow::MapBuilder&>(builder).value_builder()
                                       : *static_cast<arrow::ListBuilder&>(builder).value_builder();
      for (std::uint32_t left = take_size(cells); left != 0; --left) take_cell(cells, *type.field(0)->type(), items);
      return;
    }
    default:
      arrow::ArraySpan one(&type, 1);
      one.null_count = 0;
      const std::string_view bytes = take(cells, static_cast<std::size_t>(type.byte_width()));
      one.buffers[1].data = reinterpret_cast<std::uint8_t*>(const_cast<char*>(bytes.data()));
      check(builder.AppendArraySlice(one, 0, 1));
  }
}

class result_writer final : public parquet_writer {
 public:
  result_writer(std::span<const schema> columns, std::size_t row_group_bytes, byte_sink& out)
      : out_(std::make_shared<sink_stream>(out)), row_group_bytes_(row_group_bytes) {
    arrow::FieldVector meant;
    arrow::FieldVector stored;
    for (schema borrowed : columns) {
      borrowed.release = [](schema* own) { own->release = nullptr; };
      meant.push_back(checked(arrow::ImportField(reinterpret_cast<ArrowSchema*>(&borrowed))));
      stored.push_back(meant.back()->WithType(stored_as(meant.back()->type())));
    }
    columns_ = arrow::schema(stored);
    arrow::MemoryPool* const pool = pool_.get();
    rows_ = checked(arrow::RecordBatchBuilder::Make(columns_, pool, 64));
    parquet::WriterProperties::Builder properties;
    properties.memory_pool(pool)->compression(arrow::Compression::ZSTD)->write_batch_size(64);
    writer_ = checked(parquet::arrow::FileWriter::Open(*columns_, pool, out_, properties.build()));
    // By this, readers turn the stored types back into dictionaries, views and the like.
    const std::shared_ptr<arrow::Buffer> types = checked(arrow::ipc::SerializeSchema(arrow::Schema(meant), pool));
    check(writer_->AddKeyValueMetadata(
        arrow::key_value_metadata({"ARROW:schema"}, {arrow::util::base64_encode(types->ToString())})));
  }

  void write(std::string_view rows, bool last, fault& failure) noexcept override {
    guarded(failure, [&] {
      held_bytes_ += rows.size();
      while (!rows.empty()) {
        for (int column = 0; column < columns_->num_fields(); ++column)
          take_cell(rows, *columns_->field(column)->type(), *rows_->GetField(column));
      }
      if (held_bytes_ >= row_group_bytes_ || (last && held_bytes_ != 0)) {
        check(writer_->WriteTable(*checked(arrow::Table::FromRecordBatches({checked(rows_->Flush())}))));
        held_bytes_ = 0;
      }
      if (!last) return;
      check(writer_->Close());
      out_->finish();
    });
  }

 private:
  limited_pool::lease pool_ = limited_pool::borrow(UINT64_MAX);
  std::shared_ptr<sink_stream> out_;
  std::size_t row_group_bytes_;
  std::size_t held_bytes_ = 0;
  std::shared_ptr<arrow::Schema> columns_;
  std::unique_ptr<arrow::RecordBatchBuilder> rows_;
  std::unique_ptr<parquet::arrow::FileWriter> writer_;
};

}  // namespace

std::unique_ptr<parquet_writer> start_parquet(std::span<const schema> columns, std::size_t row_group_bytes,
                                              byte_sink& out) {
  return std::make_unique<result_writer>(columns, row_group_bytes, out);
}

}  // namespace ssjoin::columnar
