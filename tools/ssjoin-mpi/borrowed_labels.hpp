// The ids, texts and carried cells of the records that a rank writes of, fetched from the ranks that read them.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/mpi/row_owners.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "ranks.hpp"
#include "reading/input.hpp"
#include "writing/results.hpp"

namespace ssjoin::cli {

using detail::mpi::row_owners;

class borrowed_labels {
 public:
  /// Collective.
  borrowed_labels(const row_owners& owners, const input& own, std::vector<std::uint64_t> records, spool& storage)
      : ranks_(owners.ranks()),
        storage_(storage),
        wanted_(std::move(records)),
        asked_(owners.requests(wanted_)),
        ids_(storage),
        texts_(storage),
        carried_(storage) {
    for (const auto& [from, to] : {std::pair(&own.ids, &ids_), {&own.texts, &texts_}}) {
      if (!ranks_.any(!from->empty())) continue;
      fetch([from = from](std::uint64_t record, std::string& text) { text += (*from)[record]; },
            [to = to](std::size_t, std::uint64_t first, const label_run& run) { to->add(first, run); });
    }
    if (!own.settings.carries()) return;
    const std::vector<std::vector<std::string>> names = all_texts(ranks_, own.carried.names());
    std::vector<std::string_view> cells;
    const auto append_cells = [&](std::uint64_t record, std::string& text) {
      own.carried.read(record, cells);
      for (const std::string_view cell : cells) text.append(cell).push_back(item_mark);
    };
    fetch(append_cells,
          [&](std::size_t rank, std::uint64_t first, const label_run& run) { carried_.add(first, run, names[rank]); });
  }

  /// What `labels` calls a record.
  [[nodiscard]] std::uint64_t place_of(std::uint64_t record) const noexcept {
    return record == match::none ? record : wanted_.place_of(record);
  }
  [[nodiscard]] record_labels labels() const noexcept { return {&ids_, &texts_, &carried_, wanted_.all()}; }

 private:
  /// `append(record, text)` writes a label of this rank's, and `take(rank, first, run)` gets those of each rank.
  template <std::invocable<std::uint64_t, std::string&> Append,
            std::invocable<std::size_t, std::uint64_t, label_run> Take>
  void fetch(const Append& append, const Take& take) {
    std::string all;
    detail::buckets<std::uint64_t> ends{detail::buffer<std::uint64_t>(asked_.items.size()), asked_.starts};
    std::vector<std::size_t> starts{0};
    for (std::size_t rank = 0; rank < ranks_.size(); ++rank) {
      for (std::size_t at = asked_.starts[rank]; at < asked_.starts[rank + 1]; ++at) {
        append(asked_.items[at], all);
        ends.items[at] = all.size() - starts.back();
      }
      starts.push_back(all.size());
    }
    detail::buckets<char> text{detail::buffer<char>(all.size()), std::move(starts)};
    std::exchange(all, {}).copy(text.items.data(), text.items.size());
    text = detail::mpi::all_to_all(ranks_, std::move(text));
    ends = detail::mpi::all_to_all(ranks_, std::move(ends));
    for (std::size_t rank = 0; rank < ranks_.size(); ++rank) {
      take(rank, ends.starts[rank], label_run({text[rank].data(), text[rank].size()}, ends[rank], storage_));
    }
  }

  group& ranks_;
  spool& storage_;
  detail::mpi::distinct_rows wanted_;
  detail::buckets<std::uint64_t> asked_;
  cli::labels ids_;
  cli::labels texts_;
  carried_cells carried_;
};

}  // namespace ssjoin::cli
