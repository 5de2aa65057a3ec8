// Gives the tokens of records that are never all in one place their ids and document frequencies, and with those their
// weights. The records come in blocks, each with codes of its own.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <ssjoin/detail/exchange/key_grouper.hpp>
#include <ssjoin/detail/prepare/document_frequency.hpp>
#include <ssjoin/detail/prepare/weight_classes.hpp>
#include <ssjoin/detail/records/record_store.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// None, idf, or the caller's own, of which each token has one of the `classes`.
struct weighting {
  bool by_idf = false;
  const weight_classes* classes = nullptr;
};

/// The codes of a row must differ.
struct coded_block {
  const coded_rows& rows;
  /// The number and the key of a row.
  function_ref<std::pair<std::uint64_t, std::string_view>(std::size_t)> describe;
};

class vocabulary {
 public:
  /// Tells it a block's token: the worker, its code, bytes that are equal only for equal tokens, and its class.
  using token_visitor = function_ref<void(std::size_t, std::uint32_t, std::string_view, std::uint32_t)>;

  /// Collective. `target` gets the records. This rank has so many blocks, with at most so many tokens and bytes of
  /// them.
  vocabulary(record_store& target, weighting weights, std::size_t blocks, std::uint64_t tokens, std::uint64_t bytes,
             thread_team& team)
      : target_(target),
        space_(target.records->space()),
        weights_(weights),
        team_(team),
        coded_(space_, kinds * blocks) {
    if (space_.ranks.size() > 1 || blocks > 1)
      equal_.emplace(space_, team, tokens, bytes, space_.for_parts(0) / 2, blocks);
  }

  /// `list_tokens(visit)` gives each code that occurs once, on any threads of the team.
  void add(const coded_block& block, function_ref<void(token_visitor)> list_tokens) {
    const coded_rows& rows = block.rows;
    const std::size_t number = firsts_.size() - 1;
    const buffer<std::uint32_t> frequencies =
        document_frequencies({{rows.codes.data(), rows.tokens()}}, rows.code_count, team_);
    buffer<std::uint32_t> classes(weights_.classes != nullptr ? rows.code_count : 0, 0);
    if (equal_ || weights_.classes != nullptr) {
      list_tokens([&](std::size_t worker, std::uint32_t code, std::string_view bytes, std::uint32_t own_class) {
        if (weights_.classes != nullptr) classes[code] = own_class;
        if (equal_) equal_->add(worker, bytes, hash_of(bytes), id_for(number, code), frequencies[code], number);
      });
    }
    firsts_.push_back(firsts_.back() + rows.code_count);
    keep(number, frequency_list, bytes_of<std::uint32_t>(frequencies));
    keep(number, class_list, bytes_of<std::uint32_t>(classes));
    for (std::size_t row = 0; row < rows.rows(); ++row)
      longest_ = std::max(longest_, rows.offsets[row + 1] - rows.offsets[row]);
    for (const std::size_t side : {left_rows, right_rows}) {
      const std::size_t start = side == left_rows ? 0 : rows.left_rows;
      const std::size_t count = side == left_rows ? rows.left_rows : rows.rows() - start;
      for_pieces(team_, count, rows.tokens() + 8 * count, [&](std::size_t first, std::size_t last, std::size_t) {
        keep(number, side, records_of(block, start + first, start + last));
      });
    }
  }

  /// Collective.
  void finish() {
    if (equal_) equal_->group();
    target_.ids.universe = space_.ranks.reduced(id_for(firsts_.size() - 1, 0), communicator::reduction::max) + 1;
    if (weights_.by_idf || weights_.classes != nullptr) choose_rounding();
    for (std::size_t block = 0; block + 1 < firsts_.size(); ++block) {
      const known_tokens tokens = tokens_of(block);
      for (const std::size_t side : {left_rows, right_rows}) write(range(block, side), tokens, side);
    }
  }

 private:
  enum : std::uint8_t { left_rows, right_rows, frequency_list, class_list, kinds };

  /// By code.
  struct known_tokens {
    buffer<std::uint64_t> ids;
    /// With idf, that is the document frequency.
    buffer<std::uint32_t> classes;
  };

  /// No two codes of any ranks have the same. A token's id is the least of those that it has had.
  [[nodiscard]] std::uint64_t id_for(std::size_t block, std::uint64_t code) const noexcept {
    return (firsts_[block] + code) * space_.ranks.size() + space_.ranks.rank() + 1;
  }

  void keep(std::size_t block, std::size_t kind, std::string_view bytes) {
    coded_.append(space_.ranks.rank(), kinds * block + kind, bytes);
  }

  [[nodiscard]] record_range range(std::size_t block, std::size_t side) const noexcept {
    return {&coded_, coded_[kinds * block + side]};
  }

  [[nodiscard]] std::string records_of(const coded_block& block, std::size_t first, std::size_t last) const {
    record_run run;
    for (std::size_t row = first; row < last; ++row) {
      const auto [number, key] = block.describe(row);
      const std::span codes(block.rows.codes.data() + block.rows.offsets[row],
                            block.rows.codes.data() + block.rows.offsets[row + 1]);
      run.begin(key);
      run.bytes.append(bytes_of(codes));
      run.end({.number = number, .content_bytes = static_cast<std::uint32_t>(codes.size_bytes())});
    }
    return std::move(run.bytes);
  }

  [[nodiscard]] known_tokens tokens_of(std::size_t block) const {
    const std::size_t count = firsts_[block + 1] - firsts_[block];
    known_tokens known{buffer<std::uint64_t>(count), buffer<std::uint32_t>(count)};
    std::size_t listed = 0;
    coded_.for_each<std::uint32_t>(kinds * block + frequency_list, [&](std::uint32_t frequency) {
      known.ids[listed] = frequency > 1 ? id_for(block, listed) : id_format::unshared;
      known.classes[listed++] = frequency;
    });
    if (equal_) {
      equal_->for_each_reply(block, [&](const key_grouper::reply& all) {
        const std::size_t code = (all.value - 1) / space_.ranks.size() - firsts_[block];
        known.ids[code] = all.least_value;
        known.classes[code] = static_cast<std::uint32_t>(std::min<std::uint64_t>(all.total_count, ~std::uint32_t{0}));
      });
    }
    std::uint32_t* next = known.classes.data();
    coded_.for_each<std::uint32_t>(kinds * block + class_list, [&](std::uint32_t own_class) { *next++ = own_class; });
    return known;
  }

  [[nodiscard]] double weight_of(std::uint32_t each) const noexcept {
    return each < classes_.weights.size() ? classes_.weights[each] : idf_weight(records_, each);
  }

  /// As for prepared sets: to as many places as leave room for the heaviest record.
  void choose_rounding() {
    // Few tokens are in more records, so their idf is worked out each time.
    constexpr std::uint64_t most_tabled = 1 << 16;
    records_ = target_.owners[0].total() + (target_.self ? 0 : target_.owners[1].total());
    classes_ = weights_.by_idf ? weight_classes::by_idf(records_, std::min(records_, most_tabled)) : *weights_.classes;
    std::vector<double> heaviest(team_.size(), static_cast<double>(longest_) * classes_.heaviest());
    if (!classes_.finest.fits(heaviest.front())) {
      heaviest.assign(team_.size(), 0);
      for (std::size_t block = 0; block + 1 < firsts_.size(); ++block) {
        const known_tokens tokens = tokens_of(block);
        const auto weigh = [&](const record& each, std::size_t worker) {
          double total = 0;
          for (std::string_view codes = each.content(); !codes.empty();)
            total += weight_of(tokens.classes[take_front<std::uint32_t>(codes)]);
          if (total > heaviest[worker]) heaviest[worker] = total;
        };
        for (const std::size_t side : {left_rows, right_rows}) range(block, side).for_each_header(team_, weigh);
      }
    }
    round_ = classes_.rounding_for(space_.ranks.most(*std::max_element(heaviest.begin(), heaviest.end())));
    units_ = classes_.rounded(round_);
    target_.ids.weight_unit = round_.unit();
  }

  /// It drops the tokens of weight 0.
  void append(const record& coded, const known_tokens& tokens, record_run& run,
              std::vector<std::uint32_t>& weights) const {
    const id_format& format = target_.ids;
    record_header head{coded.number, hash_of(coded.key())};
    weights.clear();
    run.begin(coded.key());
    for (std::string_view codes = coded.content(); !codes.empty();) {
      const auto code = take_front<std::uint32_t>(codes);
      const std::uint32_t own_class = tokens.classes[code];
      const std::uint32_t weight = !format.weight_unit         ? 1
                                   : own_class < units_.size() ? units_[own_class]
                                                               : round_(weight_of(own_class));
      if (weight == 0) continue;
      format.append(run.bytes, tokens.ids[code]);
      if (format.weight_unit) weights.push_back(weight);
      ++head.size;
      head.weight += weight;
      head.shareable += tokens.ids[code] != id_format::unshared ? weight : 0;
      head.fingerprint += mix(tokens.ids[code]);
    }
    head.content_bytes = static_cast<std::uint32_t>(head.size * format.id_bytes());
    run.bytes.append(bytes_of<std::uint32_t>(weights));
    run.end(head);
  }

  /// The runs end up in the order of their records, whichever thread wrote them.
  void write(const record_range& coded, const known_tokens& tokens, std::size_t side) {
    exchange& store = *target_.records;
    team_.run(coded.runs.size(), [&](std::size_t at, std::size_t) {
      record_run run;
      std::vector<std::uint32_t> weights;
      spool::scratch scratch;
      std::optional<std::uint64_t> first;
      coded.for_each_header_in(coded.runs[at], scratch, [&](const record& each) {
        first = first.value_or(each.number);
        append({each.head, each.number - *first}, tokens, run, weights);
      });
      store.append(space_.ranks.rank(), side, run.bytes, first.value_or(0));
    });
    if (coded.runs.empty()) return;
    const std::span<bucket_run> added = store[side].last(coded.runs.size());
    std::sort(added.begin(), added.end(), [](const bucket_run& a, const bucket_run& b) { return a.tag < b.tag; });
  }

  record_store& target_;
  workspace& space_;
  weighting weights_;
  thread_team& team_;
  exchange coded_;
  std::optional<key_grouper> equal_;
  /// How many codes the blocks before each have.
  std::vector<std::uint64_t> firsts_{0};
  std::uint64_t longest_ = 0;
  std::uint64_t records_ = 0;
  weight_classes classes_;
  rounding round_;
  std::vector<std::uint32_t> units_;
};

/// Collective: makes records of all the rows of this rank, as one block. `spell(code, scratch)` gives a token's bytes,
/// `class_of(code)` its class, and `key_of(row)` a row's key.
template <std::invocable<std::uint32_t, std::string&> Spell, std::invocable<std::uint32_t> ClassOf,
          std::invocable<std::size_t> KeyOf>
record_store store_rows(coded_rows rows, bool self, bool keyed, weighting weights, workspace& space, thread_team& team,
                        const Spell& spell, const ClassOf& class_of, const KeyOf& key_of) {
  const std::array<std::uint64_t, 2> counts{rows.left_rows, rows.rows() - rows.left_rows};
  record_store store(space, std::span(counts).first(self ? 1 : 2), keyed);
  constexpr std::uint32_t nowhere = ~std::uint32_t{0};
  buffer<std::uint32_t> last_row(rows.code_count, nowhere);
  for (std::uint64_t row = 0, at = 0, kept = 0; row < rows.rows(); rows.offsets[++row] = kept) {
    for (; at < rows.offsets[row + 1]; ++at) {
      rows.codes[kept] = rows.codes[at];
      kept += std::exchange(last_row[rows.codes[at]], static_cast<std::uint32_t>(row)) != row ? 1U : 0U;
    }
  }
  constexpr std::uint64_t usual_token_bytes = 12;
  vocabulary all(store, weights, 1, rows.code_count, usual_token_bytes * rows.code_count, team);
  const auto describe = [&](std::size_t row) {
    return std::pair(
        row < rows.left_rows ? store.owners[0].first() + row : store.owners[1].first() + (row - rows.left_rows),
        std::string_view(key_of(row)));
  };
  all.add({rows, describe}, [&](vocabulary::token_visitor visit) {
    for_pieces(team, rows.code_count, 8 * rows.code_count,
               [&](std::size_t first, std::size_t last, std::size_t worker) {
                 std::string scratch;
                 for (auto code = static_cast<std::uint32_t>(first); code < last; ++code) {
                   if (last_row[code] != nowhere) visit(worker, code, spell(code, scratch), class_of(code));
                 }
               });
  });
  rows = {};
  all.finish();
  return store;
}

}  // namespace ssjoin::detail
