// For `query::match_short`: the pairs of a record that is shorter than a shingle, and a longer one that has its words
// in a row. They share no shingle, so they come as further parts, in which a token is the text of a short record.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <ssjoin/detail/source/any_source.hpp>
#include <ssjoin/prepared.hpp>
#include <ssjoin/text/sets.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// The short records of one input, which every rank holds, and where they occur in this rank's records of the other.
class short_matches {
 public:
  /// Collective. The records are text, and `side` has the short ones.
  short_matches(const record_store& store, std::size_t side, std::size_t shingle_words, thread_team& team)
      : side_(side), owners_(store.owners), occurrences_(store.records->space(), 1) {
    gather_phrases(store, shingle_words, team);
    if (!rows_.empty()) find_occurrences(store, team);
    phrases_ = {};
  }

  /// Collective. As a Source's `for_each_part`, for these pairs alone.
  [[nodiscard]] bool for_each_part(const request& wanted, const job& whole, bool self, part_visitor visit) const {
    const bool within = self && !wanted.across;
    const bool symmetric = wanted.similarity.symmetric();
    const std::array<const std::vector<bool>*, 2> among{wanted.left, within ? wanted.left : wanted.right};
    // Where the short records stand in a pair.
    const std::array takes{side_ == 0, side_ == 1 || (self && symmetric && (wanted.both_ways || !within))};
    const std::array chosen{chosen_rows(among[0], takes[0]), chosen_rows(among[1], takes[1])};
    spool::scratch scratch;
    for (const bucket_run& run : occurrences_[0]) {
      for (std::size_t side = 0; side < 2; ++side) {
        if (!takes[side]) continue;
        std::array<std::vector<occurrence>, 2> sides;
        for (const occurrence& each : occurrences_.read<occurrence>(run, scratch)) {
          const std::vector<bool>* const rows = among[1 - side];
          if (rows == nullptr || (*rows)[each.row - owners_[1 - side_].first()]) sides[1 - side].push_back(each);
        }
        sides[side] = rows_of_phrases(sides[1 - side], chosen[side]);
        part all{whole, &whole, 0};
        all.join.similarity = wanted.similarity;
        all.numbers.unordered = within && symmetric;
        if (!sides[side].empty() && !visit_part(sides, all, visit)) return false;
      }
    }
    return true;
  }

 private:
  /// A phrase is the key and the words of a short record.
  struct occurrence {
    std::uint64_t row;
    std::uint64_t phrase;

    friend auto operator<=>(const occurrence&, const occurrence&) = default;
  };

  static constexpr std::uint64_t only_a_start = ~std::uint64_t{0};

  /// Each has a space after it.
  static std::string_view words_of(const record& each) noexcept {
    return each.content().substr(0, each->content_bytes - 1);
  }

  void gather_phrases(const record_store& store, std::size_t shingle_words, thread_team& team) {
    constexpr std::uint64_t bytes_of_word = 128;
    workspace& space = occurrences_.space();
    std::uint64_t bytes = 0;
    const auto count = [&](std::string_view phrase, std::size_t words) {
      bytes += words * (bytes_of_word + phrase.size());
      if (bytes <= space.for_results(2 * bytes) / 2) return;
      throw too_little_memory("the records that are shorter than a shingle are too many for " + space.limit.spelled());
    };
    std::string own;
    std::mutex mutex;
    store.range(side_).for_each(team, record_range::every, [&](const record& each, std::size_t) {
      const std::string_view text = words_of(each);
      std::size_t words = 0;
      for (std::size_t at = 0; at < text.size() && words < shingle_words; ++words) at = text.find(' ', at) + 1;
      if (words == 0 || words == shingle_words || !store.has_key(each)) return;
      const std::string phrase = std::string(each.key()).append(1, text::item_mark).append(text);
      const std::scoped_lock lock(mutex);
      count(phrase, words);
      own.append(bytes_of(std::array<std::uint64_t, 3>{each.number, phrase.size(), words})).append(phrase);
    });
    bytes = 0;
    for (const std::string& of_rank : space.ranks.all_to_all(std::vector(space.ranks.size(), own))) {
      for (std::string_view rest = of_rank; !rest.empty();) {
        const auto [row, size, words] = take_front<std::array<std::uint64_t, 3>>(rest);
        count(rest.substr(0, size), words);
        add_phrase(row, rest.substr(0, size));
        rest.remove_prefix(size);
      }
    }
    std::sort(rows_.begin(), rows_.end());
  }

  void add_phrase(std::uint64_t row, std::string_view phrase) {
    for (std::size_t end = phrase.rfind(text::item_mark); (end = phrase.find(' ', end) + 1) != phrase.size();)
      phrases_.try_emplace(std::string(phrase.substr(0, end)), only_a_start);
    std::uint64_t& number = phrases_.try_emplace(std::string(phrase), only_a_start).first->second;
    if (number == only_a_start) number = rows_.size();
    rows_.emplace_back(number, row);
  }

  /// Adds each phrase of a record once, but not one that is all of it: those two share their one token anyway.
  void scan(const record& each, std::vector<occurrence>& found) const {
    const std::string_view text = words_of(each);
    const std::size_t before = found.size();
    std::string phrase = std::string(each.key()).append(1, text::item_mark);
    const std::size_t start = phrase.size();
    for (std::size_t first = 0; first < text.size(); first = text.find(' ', first) + 1) {
      for (std::size_t last = first; last < text.size();) {
        last = text.find(' ', last) + 1;
        const auto known = phrases_.find(phrase.erase(start).append(text.substr(first, last - first)));
        if (known == phrases_.end()) break;
        if (known->second != only_a_start && last - first != text.size()) found.push_back({each.number, known->second});
      }
    }
    std::sort(found.data() + before, found.data() + found.size());
    found.erase(std::unique(found.begin() + static_cast<std::ptrdiff_t>(before), found.end()), found.end());
  }

  void find_occurrences(const record_store& store, thread_team& team) {
    constexpr std::size_t part_entries = std::size_t{1} << 14;
    std::vector<std::vector<occurrence>> found(team.size());
    const auto flush = [this](std::vector<occurrence>& own) {
      std::sort(own.begin(), own.end());
      occurrences_.append(occurrences_.space().ranks.rank(), 0, bytes_of<occurrence>(own));
      own.clear();
    };
    store.range(1 - side_).for_each(team, record_range::every, [&](const record& each, std::size_t worker) {
      scan(each, found[worker]);
      if (found[worker].size() >= part_entries) flush(found[worker]);
    });
    for (std::vector<occurrence>& own : found) flush(own);
  }

  /// Collective. For each of `rows_`, whether the rank that has it wants it.
  [[nodiscard]] std::vector<std::uint64_t> chosen_rows(const std::vector<bool>* among, bool needed) const {
    std::vector<std::uint64_t> chosen(needed ? rows_.size() : 0);
    for (std::size_t at = 0; at < chosen.size(); ++at) {
      const std::uint64_t row = rows_[at].second;
      chosen[at] = owners_[side_].owns(row) && (among == nullptr || (*among)[row - owners_[side_].first()]) ? 1 : 0;
    }
    if (!chosen.empty()) occurrences_.space().ranks.reduce(chosen, communicator::reduction::max);
    return chosen;
  }

  /// The chosen short records that occur there, ascending.
  [[nodiscard]] std::vector<occurrence> rows_of_phrases(std::span<const occurrence> found,
                                                        std::span<const std::uint64_t> chosen) const {
    std::vector<bool> occurs(rows_.size());
    for (const occurrence& each : found) occurs[each.phrase] = true;
    std::vector<occurrence> rows;
    for (std::size_t at = 0; at < rows_.size(); ++at) {
      if (chosen[at] != 0 && occurs[rows_[at].first]) rows.push_back({rows_[at].second, rows_[at].first});
    }
    std::sort(rows.begin(), rows.end());
    return rows;
  }

  static text::sets sets_of(std::span<const occurrence> entries, std::vector<std::uint64_t>& rows) {
    std::vector<std::uint64_t> starts;
    id_rows sets{buffer<std::int32_t>(entries.size()), {}};
    for (std::size_t at = 0; at < entries.size(); ++at) {
      sets.tokens[at] = static_cast<std::int32_t>(entries[at].phrase);
      if (at != 0 && entries[at].row == rows.back()) continue;
      rows.push_back(entries[at].row);
      starts.push_back(at);
    }
    sets.offsets = buffer<std::uint64_t>(starts.size() + 1, entries.size());
    std::copy(starts.begin(), starts.end(), sets.offsets.data());
    return text::sets(std::move(sets));
  }

  static bool visit_part(const std::array<std::vector<occurrence>, 2>& sides, part all, part_visitor visit) {
    std::array<std::vector<std::uint64_t>, 2> rows;
    const std::array sets{sets_of(sides[0], rows[0]), sets_of(sides[1], rows[1])};
    const auto [left, right] = prepare_both(sets[0], sets[1], all.join.team);
    all.numbers = {rows[0], rows[1], all.numbers.unordered};
    return visit(all.with(left.sets(), left.ids(), right.ids()));
  }

  std::size_t side_;
  std::array<row_owners, 2> owners_;
  /// Also has the starts of the phrases, so that a search ends at the first word that fits none.
  std::unordered_map<std::string, std::uint64_t> phrases_;
  /// Each short record's phrase and number.
  std::vector<std::pair<std::uint64_t, std::uint64_t>> rows_;
  exchange occurrences_;
};

/// The Source of a `column_join`.
class column_source : public any_source {
 public:
  column_source(any_source records, std::vector<std::unique_ptr<short_matches>> shorts)
      : any_source(std::move(records)), shorts_(std::move(shorts)) {}

  // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method): a route knows the type of its Source
  bool for_each_part(const request& wanted, const job& whole, progress_meter& progress, part_visitor visit) const {
    for (const std::unique_ptr<short_matches>& each : shorts_) {
      // A rank whose Output has had enough must not leave the others waiting for it in the next step.
      if (space().ranks.any(!each->for_each_part(wanted, whole, self(), visit))) return false;
    }
    return any_source::for_each_part(wanted, whole, progress, visit);
  }

 private:
  std::vector<std::unique_ptr<short_matches>> shorts_;
};

}  // namespace ssjoin::detail
