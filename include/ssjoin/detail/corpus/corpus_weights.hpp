// The weights of a corpus, whose tokens have no numbers that last. So each occurrence of a token keeps its class in a
// spool. For idf that is an exact count over all records, for which blocks of them are numbered two at a time.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <ssjoin/detail/corpus/corpus.hpp>
#include <ssjoin/detail/corpus/run_numbering.hpp>
#include <ssjoin/detail/prepare/weight_classes.hpp>
#include <ssjoin/spool.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

class corpus_weights {
 public:
  /// Without `own` weights, it takes idf among so many `records`. Give it every record's classes, and then `settle` it.
  corpus_weights(corpus& all, const own_weights<std::string_view>* own, std::uint64_t records,
                 std::uint64_t spool_bytes, const std::string& folder)
      : all_(all),
        own_(own),
        records_(records),
        classes_(own != nullptr ? own->classes() : weight_classes::by_idf(records, std::min(records, most_tabled))),
        spool_(spool_bytes, folder),
        places_(all.rows()) {}

  /// Finds the classes within the corpus, whose records fall into `blocks` of which any two fit in memory.
  void classify(const std::vector<row_list>& blocks, thread_team& team, stage_progress progress) {
    for (const row_list& block : blocks) {
      const stage_progress share = progress.part(1 / static_cast<double>(blocks.size()));
      keep(block, own_ != nullptr ? look_up(block, *own_, team, share) : count(block, blocks, team, share));
    }
  }

  /// Takes the class of each token of these records.
  void keep(std::span<const std::uint32_t> rows, const buffer<std::uint32_t>& found) {
    const spool::place start =
        spool_.append({reinterpret_cast<const char*>(found.data()), found.size() * sizeof found[0]});
    std::size_t next = 0;
    for (const std::uint32_t row : rows) {
      places_[row] = start.after(next * sizeof found[0]);
      double total = 0;
      for (const std::size_t end = next + all_[row].size; next < end; ++next) total += weight_of(found[next]);
      heaviest_ = std::max(heaviest_, total);
    }
  }

  [[nodiscard]] double heaviest_record() const noexcept { return heaviest_; }

  /// Rounds the weights so that a record of this weight has room, and tells the corpus its records' totals.
  void settle(double heaviest, thread_team& team) {
    round_ = classes_.rounding_for(heaviest);
    units_ = classes_.rounded(round_);
    std::vector<std::uint32_t> totals(all_.rows());
    shareable_.resize(all_.rows());
    for_each_row(
        all_.rows(), team, [](std::size_t row) { return row; },
        [&](std::size_t row, std::size_t, std::uint32_t each) {
          totals[row] += units_of(each);
          shareable_[row] += own_ != nullptr || each > 1 ? units_of(each) : 0;
        });
    all_.set_weights(std::move(totals));
  }

  [[nodiscard]] std::size_t bytes_of(std::size_t row) const noexcept { return all_[row].size * sizeof(std::uint32_t); }

  /// The classes of a record's tokens.
  const char* read(std::size_t row, buffer<char>& scratch) const {
    return spool_.read(places_[row], 0, bytes_of(row), scratch).data();
  }

  /// For records that were appended to the corpus: one that is also `original`, and others with these classes.
  void share(std::uint32_t row, std::uint32_t original) {
    places_.resize(all_.rows());
    places_[row] = places_[original];
  }

  void store(std::uint32_t first, std::uint32_t last, std::string_view classes) {
    places_.resize(all_.rows());
    for (spool::place next = spool_.append(classes); first < last; next = next.after(bytes_of(first++)))
      places_[first] = next;
  }

  [[nodiscard]] spool::extent end() const noexcept { return spool_.end(); }
  void shrink_to(const spool::extent& earlier) noexcept { spool_.shrink_to(earlier); }

  [[nodiscard]] std::uint64_t unit() const noexcept { return round_.unit(); }
  [[nodiscard]] std::uint64_t bytes_in_memory() const noexcept {
    return spool_.bytes_in_memory() + 24 * places_.size();
  }

  /// The most that a record can share with another.
  [[nodiscard]] std::uint32_t shareable(std::uint32_t row) const noexcept { return shareable_[row]; }

  /// The weight of each code of `numbered`, whose rows are `first` and then `second`.
  [[nodiscard]] buffer<std::uint32_t> by_code(const coded_rows& numbered, const row_list& first, const row_list& second,
                                              thread_team& team) const {
    buffer<std::uint32_t> weights(numbered.code_count);
    const auto row_at = [&](std::size_t at) { return at < first.size() ? first[at] : second[at - first.size()]; };
    for_each_row(numbered.rows(), team, row_at, [&](std::size_t at, std::size_t token, std::uint32_t each) {
      __atomic_store_n(&weights[numbered.codes[numbered.offsets[at] + token]], units_of(each), __ATOMIC_RELAXED);
    });
    return weights;
  }

 private:
  /// Few tokens are in more records, so their idf is worked out each time.
  static constexpr std::uint64_t most_tabled = 1 << 20;

  [[nodiscard]] double weight_of(std::uint32_t each) const noexcept {
    return each < classes_.weights.size() ? classes_.weights[each] : idf_weight(records_, each);
  }

  [[nodiscard]] std::uint32_t units_of(std::uint32_t each) const noexcept {
    return each < units_.size() ? units_[each] : round_(weight_of(each));
  }

  /// Calls `visit(at, token, class)` for each token of the record `row_at(at)`.
  template <std::invocable<std::size_t> RowAt, std::invocable<std::size_t, std::size_t, std::uint32_t> Visit>
  void for_each_row(std::size_t count, thread_team& team, const RowAt& row_at, const Visit& visit) const {
    fixed_array<padded<buffer<char>>> scratch(team.size());
    for_pieces(team, count, 256 * count, [&](std::size_t first, std::size_t last, std::size_t worker) {
      for (std::size_t at = first; at < last; ++at) {
        const std::size_t row = row_at(at);
        const std::size_t size = all_[row].size;
        const char* const stored = read(row, scratch[worker].value);
        for (std::size_t token = 0; token < size; ++token) {
          std::uint32_t each = 0;
          std::memcpy(&each, stored + token * sizeof each, sizeof each);
          visit(at, token, each);
        }
      }
    });
  }

  [[nodiscard]] std::vector<std::size_t> offsets_of(const row_list& block) const {
    std::vector<std::size_t> offsets{0};
    for (const std::uint32_t row : block) offsets.push_back(offsets.back() + all_[row].size);
    return offsets;
  }

  [[nodiscard]] buffer<std::uint32_t> look_up(const row_list& block, const own_weights<std::string_view>& own,
                                              thread_team& team, stage_progress progress) const {
    const std::vector<std::size_t> offsets = offsets_of(block);
    buffer<std::uint32_t> classes(offsets.back());
    fixed_array<padded<run_scanner>> scanners(team.size());
    for (auto& [scanner] : scanners) scanner = run_scanner(all_.shape());
    all_.for_each(block, team, progress, [&](std::size_t at, const char* stored, std::size_t worker) {
      run_scanner& scanner = scanners[worker].value;
      scanner.cut({stored, all_[block[at]].text_bytes});
      std::uint32_t* next = classes.data() + offsets[at];
      run_scanner::for_each_member(stored, all_[block[at]],
                                   [&](std::size_t token) { *next++ = own.class_of(scanner.text_of(token)); });
    });
    return classes;
  }

  /// For each token of the block's records, the number of all records that have it.
  [[nodiscard]] buffer<std::uint32_t> count(const row_list& block, const std::vector<row_list>& blocks,
                                            thread_team& team, stage_progress progress) const {
    const row_list none;
    buffer<std::uint32_t> counts;
    for (const row_list& other : blocks) {
      const bool itself = &other == &block;
      const stage_progress share = progress.part(1 / static_cast<double>(blocks.size()));
      const coded_rows both = run_numbering(all_, block, itself ? none : other, team, share).number();
      const std::size_t own_tokens = both.offsets[both.left_rows];
      if (counts.size() == 0) counts = buffer<std::uint32_t>(own_tokens, 0);
      buffer<std::uint32_t> in_other(both.code_count, 0);
      for (std::size_t at = itself ? 0 : own_tokens; at < both.tokens(); ++at) ++in_other[both.codes[at]];
      for_pieces(team, own_tokens, own_tokens, [&](std::size_t first, std::size_t last, std::size_t) {
        for (std::size_t at = first; at < last; ++at) counts[at] += in_other[both.codes[at]];
      });
    }
    return counts;
  }

  corpus& all_;
  const own_weights<std::string_view>* own_;
  std::uint64_t records_;
  weight_classes classes_;
  double heaviest_ = 0;
  spool spool_;
  std::vector<spool::place> places_;
  rounding round_;
  std::vector<std::uint32_t> units_;
  std::vector<std::uint32_t> shareable_;
};

}  // namespace ssjoin::detail
