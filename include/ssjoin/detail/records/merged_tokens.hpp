// Near copies have thousands of tokens, but differ in a few passages. So the tokens that just the same records of a
// group have are merged into one, which weighs their number. That keeps every size and every overlap within the group,
// and records of two groups do not match.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <numeric>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/records/loaded_records.hpp>
#include <ssjoin/detail/tokenize/run_scanner.hpp>

namespace ssjoin::detail {

/// Rows of merged tokens, and the weight of each code.
struct weighted_rows {
  coded_rows rows;
  buffer<std::uint32_t> weights;
};

/// One group's, with codes of its own.
struct merged_group {
  struct holder {
    std::uint32_t row;
    std::uint32_t code;
  };

  std::vector<std::uint32_t> weights;
  std::vector<holder> holders;
};

/// Each thread has its own.
class token_merger {
 public:
  token_merger() = default;
  explicit token_merger(const run_shape& shape) : scanner_(shape) {}

  /// The rows must ascend, and have so many bytes of content.
  merged_group merge(const loaded_records& records, std::span<const std::uint32_t> rows, std::size_t bytes) {
    text_ = records.bytes.data();
    starts_.make_room(bytes);
    ends_.make_room(bytes);
    hashes_.make_room(bytes);
    row_starts_.assign(1, 0);
    for (const std::uint32_t row : rows) append(scanner_.tokens_of(records[row].content()));
    if (rows.size() <= cost::parts::most_aligned_records) drop_common_passages();
    return merge_by_holders(rows, records[rows.front()]->size);
  }

 private:
  /// Tokens that the same rows have: those of the `parent`, and this row. Kind 0 has none.
  struct kind {
    std::uint32_t parent = 0;
    std::uint32_t row = ~std::uint32_t{0};
    /// What its tokens become that this later row has too.
    std::uint32_t split_by = ~std::uint32_t{0};
    std::uint32_t child = 0;
    std::uint32_t tokens = 0;
  };

  void append(const hashed_tokens& own) {
    const std::size_t first = row_starts_.back();
    const auto from_text = [offset = static_cast<std::uint32_t>(own.text - text_)](std::uint32_t place) {
      return offset + place;
    };
    std::transform(own.starts, own.starts + own.hashes.size(), starts_.data() + first, from_text);
    std::transform(own.ends, own.ends + own.hashes.size(), ends_.data() + first, from_text);
    std::ranges::copy(own.hashes, hashes_.data() + first);
    row_starts_.push_back(first + own.hashes.size());
  }

  [[nodiscard]] std::string_view passage(std::size_t first, std::size_t tokens) const noexcept {
    return {text_ + starts_[first], ends_[first + tokens - 1] - starts_[first]};
  }

  /// Aligns each row with the first, by passages of equal bytes. A token that is nowhere outside those is in all rows,
  /// and need not be looked up.
  void drop_common_passages() {
    const std::uint64_t* const hashes = hashes_.data();
    const std::size_t own = row_starts_[1];
    const int shift = 63 - static_cast<int>(std::bit_width(own));
    std::uint32_t* const places = places_.make_room((~std::uint64_t{0} >> shift) + 1);
    std::fill_n(places, (~std::uint64_t{0} >> shift) + 1, 0);
    for (std::size_t token = own; token-- != 0;) places[hashes[token] >> shift] = static_cast<std::uint32_t>(token);
    unaligned_.assign(std::bit_ceil(own / 8 + 1), 0);
    const auto word_of = [words = unaligned_.data(), mask = unaligned_.size() - 1](
                             std::uint64_t hash) -> std::uint64_t& { return words[hash / 64 & mask]; };
    const auto mark = [&](std::size_t first, std::size_t last) {
      for (; first < last; ++first) word_of(hashes[first]) |= std::uint64_t{1} << hashes[first] % 64;
    };
    for (std::size_t row = 1; row + 1 < row_starts_.size(); ++row) {
      std::size_t covered = 0;
      for (std::size_t token = row_starts_[row], end = row_starts_[row + 1]; token < end;) {
        const std::size_t place =
            covered < own && hashes[covered] == hashes[token] ? covered : places[hashes[token] >> shift];
        const auto length = static_cast<std::size_t>(
            std::mismatch(hashes + token, hashes + end, hashes + place, hashes + own).first - (hashes + token));
        if (length == 0 || passage(token, length) != passage(place, length)) {
          mark(token, token + std::max<std::size_t>(length, 1));
        } else {
          stretches_.push_back({place, covered = place + length});
        }
        token += std::max<std::size_t>(length, 1);
      }
      std::ranges::sort(stretches_);
      covered = 0;
      for (const auto [first, last] : stretches_) mark(std::exchange(covered, std::max(covered, last)), first);
      mark(covered, own);
      stretches_.clear();
    }
    std::size_t kept = 0;
    for (std::size_t row = 1, token = 0; row < row_starts_.size(); row_starts_[row++] = kept) {
      for (const std::size_t end = row_starts_[row]; token < end; ++token) {
        if ((word_of(hashes[token]) >> hashes[token] % 64 & 1) == 0) continue;
        starts_[kept] = starts_[token];
        ends_[kept] = ends_[token];
        hashes_[kept++] = hashes[token];
      }
    }
  }

  /// By partition refinement: each row splits every kind of tokens into those that it has and the rest.
  merged_group merge_by_holders(std::span<const std::uint32_t> rows, std::uint32_t first_size) {
    const std::size_t count = row_starts_.back();
    const std::span<const std::uint32_t> firsts =
        find_repeats_({text_, starts_.data(), ends_.data(), {hashes_.data(), count}});
    std::uint32_t* const kind_of = starts_.data();
    std::fill_n(kind_of, count, 0);
    kinds_.assign(1, {});
    std::uint32_t dropped = first_size;
    for (std::size_t token = 0; token < row_starts_[1]; ++token) dropped -= firsts[token] == token ? 1U : 0U;
    for (std::size_t at = 0; at < rows.size(); ++at) {
      for (std::size_t token = row_starts_[at]; token < row_starts_[at + 1]; ++token) {
        std::uint32_t& own = kind_of[firsts[token]];
        if (kinds_[own].split_by != rows[at]) {
          const auto child = static_cast<std::uint32_t>(kinds_.size());
          kinds_[own].split_by = rows[at];
          kinds_[own].child = child;
          kinds_.push_back({own, rows[at], rows[at], child});
        }
        own = kinds_[own].child;
      }
    }
    for (std::size_t token = 0; token < count; ++token) ++kinds_[kind_of[token]].tokens;
    merged_group merged;
    for (std::size_t at = 1; at < kinds_.size(); ++at) {
      if (kinds_[at].tokens == 0) continue;
      for (std::size_t each = at; each != 0; each = kinds_[each].parent)
        merged.holders.push_back({kinds_[each].row, static_cast<std::uint32_t>(merged.weights.size())});
      merged.weights.push_back(kinds_[at].tokens);
    }
    if (dropped == 0) return merged;
    for (const std::uint32_t row : rows)
      merged.holders.push_back({row, static_cast<std::uint32_t>(merged.weights.size())});
    merged.weights.push_back(dropped);
    return merged;
  }

  run_scanner scanner_;
  repeat_finder find_repeats_;
  /// The tokens of all rows in turn.
  const char* text_ = nullptr;
  buffer<std::uint32_t> starts_;
  buffer<std::uint32_t> ends_;
  buffer<std::uint64_t> hashes_;
  std::vector<std::size_t> row_starts_;
  /// By their hashes: the first row's tokens, and a bit for any that is outside the common passages.
  buffer<std::uint32_t> places_;
  std::vector<std::uint64_t> unaligned_;
  std::vector<std::array<std::size_t, 2>> stretches_;
  std::vector<kind> kinds_;
};

/// Merges the tokens of one part after another, and keeps its memory in between.
class part_merger {
 public:
  /// Each thread has a share of `capacity` bytes.
  part_merger(const run_shape& shape, std::uint64_t capacity, thread_team& team)
      : shape_(shape),
        team_(team),
        most_bytes_(std::min<std::uint64_t>(capacity / team.size() / cost::memory::group_text,
                                            cost::parts::small_group_bytes)) {}

  /// Nothing, if a group is too large for one thread.
  std::optional<weighted_rows> operator()(const loaded_records& records) {
    const std::vector<std::uint32_t> order = by_group(records);
    std::vector<std::pair<std::size_t, std::span<const std::uint32_t>>> groups;
    for (std::size_t first = 0, last = 0; first < order.size(); first = last) {
      std::size_t bytes = 0;
      for (; last < order.size() && records[order[last]]->group == records[order[first]]->group; ++last)
        bytes += records[order[last]]->content_bytes;
      if (bytes > most_bytes_) return mergers_.clear(), std::nullopt;
      groups.emplace_back(bytes, std::span(order).subspan(first, last - first));
    }
    // The largest first, so that the threads end together.
    std::ranges::stable_sort(groups, std::greater(), [](const auto& each) { return each.first; });
    while (mergers_.size() < team_.size()) mergers_.push_back({token_merger(shape_)});
    std::vector<merged_group> merged(groups.size());
    team_.run(groups.size(), [&](std::size_t at, std::size_t worker) {
      merged[at] = mergers_[worker].value.merge(records, groups[at].second, groups[at].first);
    });
    return rows_of(merged, records);
  }

 private:
  static std::vector<std::uint32_t> by_group(const loaded_records& records) {
    std::vector<std::uint32_t> order(records.size());
    std::iota(order.begin(), order.end(), 0U);
    std::vector<std::uint64_t> labels(order.size());
    std::ranges::transform(order, labels.begin(), [&](std::uint32_t row) { return records[row]->group; });
    buffer<std::uint32_t> scratch;
    radix_sort(std::span(order), scratch, [&](std::uint32_t row) { return labels[row]; });
    return order;
  }

  static weighted_rows rows_of(std::span<const merged_group> merged, const loaded_records& records) {
    std::vector<std::uint32_t> first_codes{0};
    for (const merged_group& each : merged)
      first_codes.push_back(first_codes.back() + static_cast<std::uint32_t>(each.weights.size()));
    weighted_rows all{{{}, buffer<std::uint64_t>(records.size() + 1, 0), records.first_rows, first_codes.back()},
                      buffer<std::uint32_t>(first_codes.back())};
    buffer<std::uint64_t>& offsets = all.rows.offsets;
    for (const merged_group& each : merged) {
      for (const merged_group::holder& one : each.holders) ++offsets[one.row];
    }
    std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());
    all.rows.codes = buffer<std::uint32_t>(all.rows.tokens());
    for (std::size_t at = 0; at < merged.size(); ++at) {
      std::ranges::copy(merged[at].weights, all.weights.data() + first_codes[at]);
      for (const auto [row, code] : merged[at].holders) all.rows.codes[--offsets[row]] = first_codes[at] + code;
    }
    return all;
  }

  run_shape shape_;
  thread_team& team_;
  std::uint64_t most_bytes_;
  std::vector<padded<token_merger>> mergers_;
};

}  // namespace ssjoin::detail
