// Long streams between ranks go in waves, so that their memory does not depend on the input.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <span>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/corpus/corpus.hpp>
#include <ssjoin/detail/mpi/group.hpp>
#include <ssjoin/spool.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail::mpi {

using row_span = std::span<const std::uint32_t>;

/// Collective: cuts the records into runs of about `tokens` each. Every rank gets as many runs, some of them empty.
inline std::vector<row_span> waves_of(group& ranks, const corpus& all, row_span rows, std::size_t tokens) {
  std::vector<row_span> waves;
  while (!rows.empty()) {
    std::size_t count = 0;
    for (std::size_t taken = 0; count < rows.size() && taken < tokens; ++count)
      taken += all[rows[count]].size + std::size_t{1};
    waves.push_back(rows.first(count));
    rows = rows.subspan(count);
  }
  std::uint64_t most = waves.size();
  ranks.reduce({&most, 1}, MPI_MAX);
  waves.resize(most);
  return waves;
}

/// Keeps what a first pass over the waves leaves for the second, in a temporary file if need be.
class wave_store {
 public:
  wave_store(std::uint64_t most_in_memory, std::string folder) : spool_(most_in_memory, std::move(folder)) {}

  template <plain_data Item>
  void put(const buckets<Item>& wave) {
    waiting_.emplace_back(
        spool_.append({reinterpret_cast<const char*>(wave.items.data()), wave.items.size() * sizeof(Item)}),
        wave.starts);
  }

  /// The earliest that is left.
  template <plain_data Item>
  buckets<Item> take() {
    auto [place, starts] = std::move(waiting_.front());
    waiting_.pop_front();
    buckets<Item> wave{buffer<Item>(starts.back()), std::move(starts)};
    spool_.read(place, 0, wave.items.size() * sizeof(Item), scratch_)
        .copy(reinterpret_cast<char*>(wave.items.data()), std::string_view::npos);
    return wave;
  }

 private:
  spool spool_;
  std::deque<std::pair<spool::place, std::vector<std::size_t>>> waiting_;
  buffer<char> scratch_;
};

}  // namespace ssjoin::detail::mpi
