// Fingerprints, whose tokens are the places of their ones, counted from 0.
#pragma once

#include <memory>
#include <string>

#include "reading/records.hpp"

namespace ssjoin::cli {

std::unique_ptr<record_parser> fps_parser_for(const document& head, const input_settings& input);

/// Reads the texts that `cells` gives as 0 and 1, or as hexadecimal. If that is null, each line is one.
std::unique_ptr<record_parser> bits_parser_for(const std::string& name, const input_settings& input,
                                               std::unique_ptr<record_parser> cells);

/// Whether a file of bits is a table, and not just lines of them.
bool has_columns_of_bits(const document& head, const input_settings& input);

/// Throws unless the two can be compared.
void check_alike(const std::string& name, const fingerprint_kind& kind, const std::string& other_name,
                 const fingerprint_kind& other);

}  // namespace ssjoin::cli
