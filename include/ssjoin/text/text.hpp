// From text to sets: tokenizers, a dictionary, and a reader for files with one set a line.
#pragma once

#include <ssjoin/text/dictionary.hpp>
#include <ssjoin/text/lines.hpp>
#include <ssjoin/text/set_file.hpp>
#include <ssjoin/text/sets.hpp>
#include <ssjoin/text/tokenize.hpp>
#include <ssjoin/text/tokenizers.hpp>
