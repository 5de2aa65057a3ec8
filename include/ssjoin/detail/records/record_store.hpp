#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <ssjoin/detail/exchange/row_owners.hpp>
#include <ssjoin/detail/records/id_records.hpp>
#include <ssjoin/detail/records/record.hpp>
#include <ssjoin/detail/tokenize/run_scanner.hpp>
#include <utility>

namespace ssjoin::detail {

/// This rank's records of one input or two. One that can match nothing may be missing.
struct record_store {
  /// Collective. `rows` has how many this rank passed of each input.
  record_store(workspace& space, std::span<const std::uint64_t> rows, bool with_keys,
               std::unique_ptr<exchange> filled = {})
      : records(filled ? std::move(filled) : std::make_unique<exchange>(space, 2)),
        owners{row_owners(space, rows.front()), row_owners(space, rows.back())},
        self(rows.size() == 1),
        keyed(with_keys) {}

  /// Side 1 of a self-join is side 0.
  [[nodiscard]] record_range range(std::size_t side) const noexcept {
    const std::size_t bucket = self ? 0 : side;
    return {records.get(), (*records)[bucket], &readers[bucket], nullptr, owners[side].first()};
  }

  [[nodiscard]] bool has_key(const record& each) const noexcept { return !keyed || each->key_bytes != 0; }

  /// A bucket for each input.
  std::unique_ptr<exchange> records;
  std::array<row_owners, 2> owners;
  bool self;
  bool keyed;
  /// If set, the records are text of this shape. Otherwise they are ids.
  std::optional<run_shape> text{};
  id_format ids{};
  /// Nearly every token of the text is new.
  bool rare_tokens = false;
  /// The Filter and the Verifier are the default ones, so a part may have weights though the query has none.
  bool takes_weights = false;
  /// If set, all headers stand alone. Their sizes are then only estimates, as their text has yet to be tokenized.
  std::array<record_reader, 2> readers{};
};

}  // namespace ssjoin::detail
