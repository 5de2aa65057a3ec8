// Writes Parquet and Arrow IPC through the module.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "columnar/arrow_abi.hpp"
#include "reading/input.hpp"
#include "writing/output_file.hpp"

namespace ssjoin::cli {

/// From now on the file takes rows as in typed_cells.hpp. `memory` is the limit, or 0.
void write_as_parquet(output_file& out, std::span<const columnar::schema> columns, std::uint64_t memory);

/// Writes the files, which are of one format, as one. Their rows are numbered straight through from `first_record`.
void copy_kept_rows(std::span<const read_file> files, const std::vector<bool>& kept, std::uint64_t first_record,
                    std::uint64_t memory, output_file& out);

}  // namespace ssjoin::cli
