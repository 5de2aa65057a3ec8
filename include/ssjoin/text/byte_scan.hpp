// For readers of files: tests 16 bytes at a time, by instructions that every supported processor has.
#pragma once

#include <ssjoin/detail/simd/compress_bytes.hpp>

namespace ssjoin::text {

/// A vector of signed bytes, with the usual operators. A comparison gives -1 where it holds, and so sets the sign.
using detail::bytes16;
/// `load_bytes(from)` reads one, at any alignment.
using detail::load_bytes;
/// `as_bytes(vector)` gives the result of a comparison this type.
using detail::as_bytes;
/// Bit `i` of `signs_of(bytes)` is the sign of byte `i`.
using detail::signs_of;
/// `signs_in_block(block, test)` has the signs of `test(bytes)` for 64 bytes.
using detail::signs_in_block;
/// `find_byte(text, at, test)` is the first place from `at` on where `test` gives a sign, or else the text's size.
using detail::find_byte;
/// `compresses_bytes()` tells whether the processor has AVX-512 VBMI2, and `SSJOIN_ISA` allows it.
using detail::compresses_bytes;

}  // namespace ssjoin::text
