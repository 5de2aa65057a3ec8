// The notes about an input as a whole.
#pragma once

#include <cstdint>
#include <ssjoin/input_warnings.hpp>
#include <string>
#include <string_view>

#include "reading/input.hpp"

namespace ssjoin::cli {

/// With the names of the flags.
input_warnings warnings_for(const settings& chosen);

/// Whether a file that is read as lines, and starts so, is more likely one document among many.
bool looks_like_document(const input& owner, const input_file& file, std::string_view start);

/// Once the records are numbered. Its table may take `capacity` bytes.
void note_repeated_id(const input& own, std::uint64_t capacity);

/// Tells how many files of `--input-format files` are no text. The note ends with `suffix`.
void note_binary_files(const input& own, const std::string& suffix);

}  // namespace ssjoin::cli
