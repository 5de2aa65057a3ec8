#pragma once

#include <cstdint>
#include <ssjoin/detail/prepare/arrange.hpp>
#include <ssjoin/detail/prepare/frequency_order.hpp>
#include <ssjoin/detail/prepare/order.hpp>
#include <ssjoin/detail/simd/dispatch.hpp>
#include <utility>

namespace ssjoin::detail {

SSJOIN_CORE arranged_sets arrange(coded_rows& rows, thread_team& team) {
  frequency_order order = order_by_frequency(rows, team);
  const buffer<std::uint32_t> sizes = renumber_rows(rows, order, choose_kernels(), team);
  order.token_of_code = {};
  collection_arrays sets =
      set_orderer(rows, sizes, static_cast<token_id>(order.code_of_token.size()), order.first_shared_token)
          .arrange(team);
  return {std::move(sets), std::move(order.code_of_token)};
}

}  // namespace ssjoin::detail
