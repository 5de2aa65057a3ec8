// Best matches by one scan, in which each set's bound rises as its list fills.
#pragma once

#include <ssjoin/detail/basics/compiler.hpp>
#include <ssjoin/detail/output/best/best_lists.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/sink.hpp>

namespace ssjoin::detail {

/// Long sets of rare tokens would crowd its columns.
template <on_demand = void>
bool suits_best_search(const job& join);

/// Fills the lists of the left sets, which must be empty.
template <on_demand Used = void>
void search_best(const job& join, best_lists<Used>& lists, filter_context& context);

}  // namespace ssjoin::detail

#ifndef SSJOIN_COMPILED
#include <ssjoin/detail/output/best/search.ipp>
#endif
