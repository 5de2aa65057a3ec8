#include "read_share.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <set>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "partition_files.hpp"
#include "process/inputs.hpp"
#include "process/messages.hpp"
#include "reading/fingerprints.hpp"

namespace ssjoin::cli {
namespace {

/// Only a rank's first and last file can be shared, the first with lower ranks and the last with higher ones.
void agree_on_shared_files(communicator& ranks, input& own) {
  // For each range: whether it leads its file, whether it has records, and how many findings follow.
  constexpr std::size_t head = 3;
  std::vector<std::size_t> told;
  std::vector<std::pair<read_file*, std::size_t>> shared;
  for (read_file& file : own.files) {
    if (!file.file.range) continue;
    const std::size_t start = shared.emplace_back(&file, told.size()).second;
    const bool has_records =
        std::ranges::any_of(file.pieces, [](const piece_summary& each) { return each.records != 0; });
    told.insert(told.end(), {file.file.range->leads ? 1U : 0U, has_records ? 1U : 0U, 0});
    file.parser->merge_findings([&](std::size_t& finding) { told.push_back(finding); });
    told[start + 2] = told.size() - start - head;
  }
  const std::vector<std::size_t> sizes = ranks.gather(std::vector{told.size()});
  const std::size_t own_start = std::accumulate(sizes.data(), sizes.data() + ranks.rank(), std::size_t{0});
  const std::vector<std::size_t> all = ranks.gather(told);
  for (const auto& [file, offset] : shared) {
    const std::size_t own_place = own_start + offset;
    const std::size_t step = head + all[own_place + 2];
    std::size_t first = own_place;
    while (all[first] == 0) first -= step;
    std::size_t last = own_place + step;
    for (; last < all.size() && all[last] == 0; last += step) file->records_follow |= all[last + 1] != 0;
    file->parser->merge_findings([&, next = head](std::size_t& finding) mutable {
      for (std::size_t range = first; range < last; range += step) finding = std::min(finding, all[range + next]);
      ++next;
    });
  }
}

/// Each rank has compared its own files, so one of each kind is enough.
void compare_fingerprints(communicator& ranks, input& own,
                          std::vector<std::pair<std::string, fingerprint_kind>>& kinds) {
  std::set<std::string> seen;
  std::vector<std::string> told;
  for (const read_file& file : own.files) {
    const std::optional<fingerprint_kind> kind = file.parser->fingerprints();
    const std::string spelled = kind ? std::to_string(kind->bits) + (kind->whole_bytes ? "+" : "=") + kind->type : "";
    if (seen.insert(spelled).second) told.insert(told.end(), {file.file.path, spelled});
  }
  std::string first_path;
  for (const std::vector<std::string>& texts : all_texts(ranks, told)) {
    for (std::size_t at = 0; at < texts.size(); at += 2) {
      const auto& [path, spelled] = std::tie(texts[at], texts[at + 1]);
      if (!first_path.empty() && own.has_fingerprints == spelled.empty())
        reject(path, "of this and " + first_path + ", only one holds fingerprints");
      if (first_path.empty()) first_path = path;
      own.has_fingerprints = !spelled.empty();
      if (spelled.empty()) continue;
      std::size_t digits = 0;
      const std::size_t bits = std::stoull(spelled, &digits);
      const fingerprint_kind kind{bits, spelled[digits] == '+', spelled.substr(digits + 1)};
      for (const auto& [other_path, other] : kinds) check_alike(path, kind, other_path, other);
      if (std::ranges::count(kinds, kind, [](const auto& known) { return known.second; }) == 0)
        kinds.emplace_back(path, kind);
    }
  }
}

/// Only the rank with the start of the first file keeps a sample, which may go past its range.
void keep_first_lines(input& own, const std::string& first_path) {
  if (own.files.empty() || !own.files.front().parser->whole_lines) return;
  const input_file& file = own.files.front().file;
  if (file.path != first_path || (file.range && !file.range->leads)) return own.first_lines.clear();
  if (file.range) own.first_lines = file.open_again().cut(file.range->first, SIZE_MAX).peek(std::size_t{1} << 15);
}

}  // namespace

void read_share(communicator& ranks, std::span<input> inputs, reading how) {
  std::vector<std::string> first_paths;
  for (input& each : inputs) {
    first_paths.push_back(each.files.empty() ? "" : each.files.front().file.path);
    partition_files(ranks, each);
  }
  how.progress = [&, show = how.progress](std::uint64_t bytes, std::uint64_t total) {
    if (bytes != total) ranks.poll();
    if (show) show(bytes, total);
  };
  how.agree = [&] {
    for (input& each : inputs) agree_on_shared_files(ranks, each);
  };
  if (ranks.size() > 1) how.whose_records = " (among the records of rank " + std::to_string(ranks.rank()) + ")";
  read_inputs(inputs, how);

  std::vector<std::pair<std::string, fingerprint_kind>> kinds;
  for (std::size_t side = 0; side < inputs.size(); ++side) {
    inputs[side].plain_by_default = ranks.any(inputs[side].plain_by_default);
    compare_fingerprints(ranks, inputs[side], kinds);
    keep_first_lines(inputs[side], first_paths[side]);
  }
  check_tokens(how.chosen, inputs);
}

}  // namespace ssjoin::cli
