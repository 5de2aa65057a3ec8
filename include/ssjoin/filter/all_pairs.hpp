#pragma once

#include <ssjoin/detail/prefix_join.hpp>
#include <ssjoin/policies.hpp>

namespace ssjoin::filter {

/// AllPairs: the candidates are the pairs whose sizes can match and whose prefixes share a token.
struct all_pairs {
  static void run(const pass& pairs, filter_context& context) {
    detail::prefix_join</*Positional=*/false, /*Grouped=*/false>(pairs, context).run();
  }
};

static_assert(filter_policy<all_pairs>);

}  // namespace ssjoin::filter
