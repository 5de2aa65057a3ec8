// A guess at which records repeat others, from one hash of each. It decides only how much work they count for.
#pragma once

#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/basics/code_table.hpp>
#include <ssjoin/detail/corpus/corpus.hpp>
#include <ssjoin/detail/mpi/transfers.hpp>
#include <utility>
#include <vector>

namespace ssjoin::detail::mpi {

/// Collective. For each record of the corpus, whether it is among the `rows` and hashes as an earlier one on any rank.
inline std::vector<bool> likely_copies(group& ranks, const corpus& all, const row_list& rows, thread_team& team) {
  const auto print_of = [&](std::uint32_t row) -> std::uint64_t { return all[row].print + all[row].key; };
  const buckets<std::uint32_t> asked = sorted_into<std::uint32_t>(
      ranks.size(), rows, team, [&](std::uint32_t row) { return print_of(row) % ranks.size(); });
  const buckets<std::uint64_t> prints = all_to_all(ranks, fields_of(asked, print_of));

  code_table<std::uint64_t> seen;
  buckets<std::uint8_t> repeats{buffer<std::uint8_t>(prints.items.size()), prints.starts};
  for (std::size_t at = 0; at < prints.items.size(); ++at) {
    const std::size_t known = seen.keys().size();
    repeats.items[at] = seen.code_of(prints.items[at]) < known ? 1 : 0;
  }
  repeats = all_to_all(ranks, std::move(repeats));

  std::vector<bool> copies(all.rows());
  for (std::size_t at = 0; at < rows.size(); ++at) copies[asked.items[at]] = repeats.items[at] != 0;
  return copies;
}

}  // namespace ssjoin::detail::mpi
