// All that the commands ask of Apache Arrow's C++ library. It lies in a module that is loaded at the first such file,
// so that no other run pays for it. The two sides may have different C++ runtimes, so no exception crosses.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "columnar/arrow_abi.hpp"

namespace ssjoin::columnar {

enum class file_kind : std::uint8_t { parquet, ipc };

struct fault {
  /// 0 for none, `ENOMEM` if the memory that was allowed is too little, and otherwise `EINVAL`.
  int code = 0;
  std::array<char, 400> cause{};
  /// Of several files, the one that has it.
  std::size_t file = 0;
};

struct interface {
  interface() = default;
  interface(const interface&) = delete;
  interface& operator=(const interface&) = delete;
  virtual ~interface() = default;
};

struct byte_sink : interface {
  /// Returns false if it has failed.
  virtual bool write(std::string_view bytes) noexcept = 0;
};

struct row_filter : interface {
  [[nodiscard]] virtual bool keeps(std::uint64_t row) const noexcept = 0;
};

/// Any number of threads may use it. An IPC file counts as one row group.
struct table_file : interface {
  virtual void export_schema(schema& target, fault& failure) const noexcept = 0;
  /// At least 1.
  [[nodiscard]] virtual std::size_t row_groups() const noexcept = 0;
  [[nodiscard]] virtual std::uint64_t rows_before(std::size_t row_group) const noexcept = 0;

  /// Each of the `fields` is the number of a column, then perhaps those of fields in nested structs, and then -1. The
  /// stream has those columns in the order of the file, with at least those fields. Its batches are valid, and must be
  /// released before it is.
  virtual void read(std::size_t row_group, std::span<const int> fields, std::size_t batch_bytes, stream& target,
                    fault& failure) const noexcept = 0;
};

struct parquet_writer : interface {
  /// Takes whole rows, as in typed_cells.hpp.
  virtual void write(std::string_view rows, bool last, fault& failure) noexcept = 0;
};

/// `memory` is the most bytes to take for each row group that is being read.
struct arrow_library : interface {
  virtual std::unique_ptr<table_file> open(const char* path, file_kind kind, std::uint64_t memory,
                                           fault& failure) const noexcept = 0;

  /// Writes one file like the first, with some rows of all. Those are numbered straight through.
  virtual void copy(std::span<const char* const> paths, file_kind kind, const row_filter& rows, std::uint64_t memory,
                    byte_sink& out, fault& failure) const noexcept = 0;

  /// The sink must outlive it.
  virtual std::unique_ptr<parquet_writer> write_parquet(std::span<const schema> columns, std::size_t row_group_bytes,
                                                        byte_sink& out, fault& failure) const noexcept = 0;
};

/// The module's one function, which has a new name whenever this file changes.
using library_getter = const arrow_library* (*)();
inline constexpr const char* library_getter_name = "ssjoin_arrow_library_1";

}  // namespace ssjoin::columnar
