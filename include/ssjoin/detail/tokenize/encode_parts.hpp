// Tokenizes the parts of an input at once, with the ids that one thread would have given.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/buffer.hpp>
#include <ssjoin/detail/basics/scatter.hpp>
#include <ssjoin/detail/tokenize/id_rows.hpp>
#include <ssjoin/detail/tokenize/id_writer.hpp>
#include <ssjoin/detail/tokenize/token_table.hpp>
#include <ssjoin/thread_team.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// Each part has a dictionary to merge, so there are no more of them than threads.
inline std::size_t text_parts(std::size_t bytes, const thread_team& team) noexcept {
  constexpr std::size_t bytes_worth_a_thread = 16384;
  return std::min(bytes / bytes_worth_a_thread + 1, team.size());
}

struct encoded_part {
  token_table own_ids;
  buffer<std::int32_t> shared_ids;  ///< For own id `i`, at `-1 - i`. Empty if the ids need no change.
  buffer<std::int32_t> tokens;
  std::size_t token_count = 0;
  std::vector<std::uint64_t> ends;
  std::size_t first_token = 0;
  std::size_t first_row = 0;
};

/// `records_of(part, add)` calls `add(text)` for each record of a part.
template <std::copy_constructible Tokenizer, std::destructible Records>
id_rows encode_parts(std::size_t count, const Records& records_of, const Tokenizer& tokenizer, token_table& shared,
                     thread_team& team) {
  fixed_array<padded<encoded_part>> parts(count);
  team.run(count, [&](std::size_t number, std::size_t) {
    encoded_part& part = parts[number].value;
    id_writer ids(number == 0 ? shared : part.own_ids);
    Tokenizer cut = tokenizer;
    records_of(number, [&](std::string_view record) {
      team.poll();
      cut(record, id_emitter{&ids});
      part.ends.push_back(ids.size());
    });
    part.token_count = ids.size();
    part.tokens = ids.finish();
  });

  std::size_t token_count = 0;
  std::size_t row_count = 0;
  for (auto& [part] : parts) {
    team.poll();
    id_writer ids(shared);
    ids.add_stored(std::exchange(part.own_ids, {}));
    part.shared_ids = ids.finish();
    part.first_token = std::exchange(token_count, token_count + part.token_count);
    part.first_row = std::exchange(row_count, row_count + part.ends.size());
  }

  buffer<std::int32_t> tokens(token_count);
  buffer<std::uint64_t> offsets(row_count + 1);
  offsets[0] = 0;
  for (auto& [each] : parts) {
    const encoded_part part = std::move(each);
    for_pieces(team, part.ends.size(), part.token_count, [&](std::size_t first, std::size_t last, std::size_t) {
      const std::uint64_t start = first == 0 ? 0 : part.ends[first - 1];
      const std::span own(part.tokens.data() + start, part.tokens.data() + part.ends[last - 1]);
      const std::int32_t* const shared_ids = part.shared_ids.size() != 0 ? part.shared_ids.data() : nullptr;
      std::transform(own.begin(), own.end(), tokens.data() + part.first_token + start,
                     [=](std::int32_t id) { return id >= 0 || shared_ids == nullptr ? id : shared_ids[-1 - id]; });
      std::transform(part.ends.data() + first, part.ends.data() + last, offsets.data() + part.first_row + 1 + first,
                     [&](std::uint64_t end) { return part.first_token + end; });
    });
  }
  return {std::move(tokens), std::move(offsets)};
}

}  // namespace ssjoin::detail
