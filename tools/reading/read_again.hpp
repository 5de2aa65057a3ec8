// Reads some records of a piece once more from their file, so that the text of documents need not be kept.
#pragma once

#include <ssjoin/text/column.hpp>

#include "reading/input.hpp"

namespace ssjoin::cli {

using text::record_rereader;

/// Empty if the piece is not in the file as it was parsed, such as one from a pipe or a compressed file.
record_rereader rereader_for(const read_file& file, const records& piece, spool& storage);

}  // namespace ssjoin::cli
