#pragma once

#include <cstdint>
#include <ssjoin/collection.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/compiler.hpp>
#include <ssjoin/detail/prepare/coded_rows.hpp>
#include <ssjoin/thread_team.hpp>

namespace ssjoin::detail {

struct arranged_sets {
  collection_arrays sets;
  buffer<std::uint32_t> code_of_token;
};

/// Numbers the codes and orders the sets. The rows are used up as working space.
SSJOIN_CORE arranged_sets arrange(coded_rows& rows, thread_team& team);

}  // namespace ssjoin::detail

#ifndef SSJOIN_COMPILED
#include <ssjoin/detail/prepare/arrange.ipp>
#endif
