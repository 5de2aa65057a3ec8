// From records of text to records of ids with weights.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/partition/by_size.hpp>
#include <ssjoin/detail/records/run_numbering.hpp>
#include <ssjoin/detail/records/vocabulary.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// The runs of both inputs in turn, in blocks that can be numbered in memory.
inline std::vector<std::array<record_range, 2>> blocks_in_order(const record_store& texts, const footprint& bytes_of) {
  std::vector<std::array<record_range, 2>> blocks;
  std::uint64_t in_block = 0;
  spool::scratch scratch;
  for (std::size_t side = 0; side < (texts.self ? 1U : 2U); ++side) {
    const record_range all = texts.range(side);
    for (const bucket_run& run : all.runs) {
      std::uint64_t bytes = 0;
      all.for_each_header_in(run, scratch, [&](const record& each) { bytes += bytes_of(each); });
      if (blocks.empty() || in_block + bytes > bytes_of.capacity) {
        blocks.push_back({record_range{all.store}, record_range{all.store}});
        in_block = 0;
      }
      in_block += bytes;
      std::span<const bucket_run>& runs = blocks.back()[side].runs;
      runs = {runs.empty() ? &run : runs.data(), runs.size() + 1};
    }
  }
  return blocks;
}

/// Gives `visit` each token of some numbered records once.
inline void list_tokens(const loaded_records& records, const numbered_tokens& numbered, const run_shape& shape,
                        const own_weights<std::string_view>* own, thread_team& team, vocabulary::token_visitor visit) {
  const coded_rows& rows = numbered.rows;
  std::vector<std::atomic<bool>> seen(rows.code_count);
  fixed_array<padded<run_scanner>> scanners(team.size());
  for (auto& [scanner] : scanners) scanner = run_scanner(shape);
  for_pieces(team, rows.rows(), rows.tokens(), [&](std::size_t first, std::size_t last, std::size_t worker) {
    run_scanner& scanner = scanners[worker].value;
    std::string with_number;
    const std::uint32_t* next = rows.codes.data() + rows.offsets[first];
    for (std::size_t row = first; row < last; ++row) {
      scanner.scan(records[row].content());
      for (const std::uint32_t token : scanner.members()) {
        const std::uint32_t code = *next++;
        if (seen[code].load(std::memory_order_relaxed) || seen[code].exchange(true, std::memory_order_relaxed))
          continue;
        std::string_view bytes = scanner.bytes_of(token);
        if (shape.repeats) bytes = with_number.assign(bytes).append(bytes_of(numbered.occurrence_of_code[code]));
        visit(worker, code, bytes, own != nullptr ? own->class_of(scanner.text_of(token)) : 0);
      }
    }
  });
}

/// Collective. Without `own` weights, it takes idf.
inline record_store weigh_text(record_store texts, const own_weights<std::string_view>* own, thread_team& team,
                               stage_progress progress) {
  workspace& space = texts.records->space();
  const run_shape shape = texts.text.value_or(run_shape{});
  const std::array<std::uint64_t, 2> rows{texts.owners[0].own(), texts.owners[1].own()};
  record_store weighed(space, std::span(rows).first(texts.self ? 1 : 2), texts.keyed);
  weighed.rare_tokens = texts.rare_tokens;
  const auto blocks =
      blocks_in_order(texts, {space.for_parts(0) / 4 * 3, cost::memory::counted_token, cost::memory::counted_row});
  std::uint64_t tokens = 0;
  std::uint64_t bytes = 0;
  for (std::size_t side = 0; side < (texts.self ? 1U : 2U); ++side) {
    tokens += texts.range(side).sum(team, [](const record& each) { return each->size; });
    bytes += texts.records->bytes(side) * shape.length;
  }
  vocabulary all(weighed, {own == nullptr, own != nullptr ? &own->classes() : nullptr}, blocks.size(), tokens, bytes,
                 team);
  for (const auto& [left, right] : blocks) {
    const loaded_records records({{left}}, {{right}}, team);
    const numbered_tokens numbered =
        run_numbering(records, shape, team, progress.part(1 / static_cast<double>(blocks.size()))).number();
    const auto describe = [&](std::size_t row) { return std::pair(records[row].number, records[row].key()); };
    all.add({numbered.rows, describe},
            [&](vocabulary::token_visitor visit) { list_tokens(records, numbered, shape, own, team, visit); });
  }
  texts.records.reset();
  all.finish();
  return weighed;
}

}  // namespace ssjoin::detail
