// From records to sets.
#pragma once

#include <ssjoin/options.hpp>
#include <ssjoin/text/dictionary.hpp>
#include <ssjoin/text/sets.hpp>
#include <string_view>

#include "records.hpp"
#include "settings.hpp"

namespace ssjoin::cli {

/// Settles the kind of tokens if the flags left it open, and refuses flags that do not apply to it.
token_settings settled(token_settings tokens, bool plain_by_default);

/// One set for each line of UTF-8 text.
text::sets tokenize_lines(std::string_view lines, const token_settings& tokens, text::dictionary& ids,
                          const options& run);

text::sets tokenize(const records& all, const token_settings& tokens, text::dictionary& ids, const options& run);

}  // namespace ssjoin::cli
