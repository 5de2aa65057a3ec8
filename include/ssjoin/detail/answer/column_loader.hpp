// From batches of text to a Source. It starts by merely holding them, for a dictionary to tokenize at the end. Once
// they prove to be too many for that, or to be documents whose tokens would swamp a dictionary, it stores each as it
// comes.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <ssjoin/check_query.hpp>
#include <ssjoin/detail/answer/across_ranks.hpp>
#include <ssjoin/detail/answer/short_matches.hpp>
#include <ssjoin/detail/basics/cost_model.hpp>
#include <ssjoin/detail/source/column_sets.hpp>
#include <ssjoin/detail/source/text_store.hpp>
#include <ssjoin/detail/source/weigh_text.hpp>
#include <ssjoin/query.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

class column_loader {
 public:
  /// Collective, within `communicator::together`, as is `finish`.
  column_loader(std::shared_ptr<communicator> all, query wanted, std::size_t inputs, bool keyed,
                const options& settings)
      : asked(std::move(wanted)),
        columns(inputs),
        with_keys(keyed),
        ranks(std::move(all)),
        space(*ranks, memory_limit(asked.memory), asked.temp_dir),
        settings_{.stop = settings.stop, .progress = settings.progress} {
    check_query(asked, columns, settings.shard);
    rank_session::check(settings, *ranks);
    const communicator::machine_share machine = ranks->share_of_machine();
    if (machine.ranks > 1) space.limit.share_with(machine.ranks);
    std::uint64_t weight_bytes = 0;
    if (asked.weights.own) {
      for (const auto& [token, weight] : *asked.weights.own) weight_bytes += memory_limit::of_weight(token.size());
    }
    space.limit.set_aside_weights(weight_bytes);
    threads = settings_.threads = space.limit.threads(settings.threads != 0 ? settings.threads : machine.cores);
    // Every shard must cut the work alike, whatever its machine has free.
    if (settings.shard.count != 1 && asked.memory == 0) space.tuned.part_bytes = std::uint64_t{1} << 48;
    if (asked.weights.own) static_cast<void>(own_weights<std::string_view>(*asked.weights.own));
    // Fails now, and not after an hour's reading, if the folder will not do.
    if (!asked.temp_dir.empty()) const temporary_file trial(asked.temp_dir);
    const text::token_rules& tokens = asked.tokens;
    check_same_query(*ranks, asked.similarity, columns, with_keys, asked.top, asked.ties, asked.one_to_one,
                     static_cast<int>(asked.how), asked.weights.by_idf, asked.weights.any(),
                     static_cast<int>(tokens.kind), tokens.length, tokens.pad, tokens.keep_case, tokens.strip_accents,
                     tokens.number_repeats, hash_of<std::string_view>(tokens.separator), asked.match_short,
                     asked.cluster_scores);
  }

  /// Whether documents will be tokenized only as their prefixes are posted, and so be read more than once. Weights need
  /// all tokens first, and an overlap needs a record's size to tell whether it matches its copies. Scores
  /// below the threshold are out of the reach of prefixes.
  [[nodiscard]] bool reads_again() const noexcept {
    return mostly_unique(asked.tokens) && prefix_partition::pays(asked.similarity, columns == 1) &&
           !asked.weights.any() && asked.similarity.kind() != measure_kind::overlap && !asked.cluster_scores;
  }

  void add(std::size_t column, std::uint64_t place, text::column records, std::shared_ptr<const void> owner) {
    if (column >= columns) throw std::invalid_argument("there is no column " + std::to_string(column));
    check_keys(records.keys.has_value());
    if (!reads_again()) records.read_again = nullptr;
    const batch_size size = size_of(records);
    std::unique_lock lock(mutex_);
    plain_[column] = plain_[column].value_or(false) || records.plain_by_default();
    held_.push_back({{column, place}, std::move(records), std::move(owner), size.bytes});
    total_ += size;
    if (!texts_ && !worth_storing()) return;
    text_store& texts = start_storing();
    // Each call takes one more than it brings, so the backlog drains on all the caller's threads.
    for (int turn = 0; turn < 2 && !held_.empty() && !held_.front().large(); ++turn) {
      {
        const held_batch next = std::move(held_.front());
        held_.pop_front();
        lock.unlock();
        for (const batch_slice& slice : slices_of(next)) texts.add(slice);
      }
      lock.lock();
    }
  }

  /// Once all is added. After this the text is not needed.
  void finish() {
    for (std::optional<bool>& plain : plain_) {
      const bool any_plain = ranks->any(plain.value_or(false));
      if (ranks->any(plain.has_value())) plain = any_plain;
    }
    const bool stored =
        ranks->any(texts_.has_value() || asked.match_short || (ranks->size() > 1 && mostly_unique(asked.tokens)));
    if (stored) start_storing();
    settle(settled_rules());
    std::vector<held_batch> batches(std::make_move_iterator(held_.begin()), std::make_move_iterator(held_.end()));
    held_.clear();
    if (stored) return finish_storing(std::move(batches));
    column_sets& sets = sets_.emplace(asked, own_weights_.get(), columns == 1, with_keys);
    sets.tokenize(std::move(batches), settings_);
    if (ranks->size() == 1) return void(own_rows = {sets.rows(0), sets.rows(1)});
    thread_team team(threads, settings_.stop);
    adopt(any_source(sets.store(space, team)));
    sets_.reset();
  }

  /// In place of `add` and `finish`, for one process: columns whose `rows` are of integers.
  template <std::ranges::random_access_range Columns>
  void take_numbers(const Columns& all) {
    settle(settled_rules());
    column_sets& sets = sets_.emplace(asked, own_weights_.get(), columns == 1, with_keys);
    for (std::size_t side = 0; side < columns; ++side) {
      check_keys(all[side].keys.has_value());
      if (const auto& keys = all[side].keys) sets.add_keys(side, keys->all());
    }
    thread_team team(threads, settings_.stop);
    adopt(sets.prepare(all.front().rows, all.back().rows, space, team));
  }

  /// Sets are prepared only now, so that it counts as part of the first answer.
  column_source& source(thread_team& team) {
    if (!source_ && sets_) adopt(sets_->prepare(space, team));
    return *source_;
  }

  query asked;
  const std::size_t columns;
  const bool with_keys;
  const std::shared_ptr<communicator> ranks;
  workspace space;
  /// 0 for all cores.
  std::size_t threads = 0;
  /// Of each side.
  std::array<std::uint64_t, 2> first_row{};
  std::array<std::size_t, 2> own_rows{};

 private:
  void check_keys(bool has_keys) const {
    if (has_keys != with_keys) throw std::invalid_argument("all columns must have keys, or none");
  }

  [[nodiscard]] bool plain_by_default() const noexcept { return plain_[0].value_or(true) && plain_[1].value_or(true); }
  [[nodiscard]] text::token_rules settled_rules() const { return text::settled(asked.tokens, plain_by_default()); }

  void settle(text::token_rules rules) {
    asked.tokens = std::move(rules);
    if (!asked.weights.own) return;
    own_weights_ = std::make_unique<own_weights<std::string_view>>(normalised(*asked.weights.own, asked.tokens));
    check_same_weights(*ranks, *own_weights_);
  }

  text_store& start_storing() {
    text_store& texts = texts_ ? *texts_ : texts_.emplace(settled_rules(), reads_again(), space);
    if (settled_rules().kind == texts.rules.kind) return texts;
    throw std::invalid_argument(
        "the input is so large that tokenizing began before the default kind of tokens was clear. Choose the kind");
  }

  [[nodiscard]] bool worth_storing() const {
    if (mostly_unique(asked.tokens) && total_.bytes >= space.tuned.least_stored_bytes) return true;
    // At worst every token is new to the dictionary. Only a limit that was asked for has to allow for that. Very long
    // tokens take more: a dictionary has three times their bytes while it grows.
    const std::uint64_t token_bytes =
        (asked.memory != 0 ? cost::memory::new_dictionary_token : cost::memory::usual_dictionary_token) +
        (asked.weights.any() ? cost::memory::dictionary_weight : 0);
    const bool characters = asked.tokens.kind == text::token_kind::qgram ||
                            (asked.tokens.kind == text::token_kind::automatic && !plain_by_default());
    const std::uint64_t places =
        asked.one_to_one ? 8 : std::min<std::uint64_t>(asked.top, cost::memory::most_list_places);
    const std::uint64_t bytes = total_.bytes +
                                std::max((characters ? total_.bytes : total_.words) * token_bytes, 3 * total_.bytes) +
                                total_.records * (cost::memory::row + cost::memory::list_place * places);
    return space.tuned.part_bytes ? bytes > *space.tuned.part_bytes : !space.limit.fits(bytes);
  }

  void finish_storing(std::vector<held_batch> batches) {
    progress_meter meter(settings_.progress);
    const stage_progress storing{meter, asked.weights.any() ? 0.4 : 1};
    thread_team team(threads, settings_.stop);
    text_store& texts = start_storing();
    std::vector<batch_slice> slices;
    for (const held_batch& each : batches) std::ranges::copy(slices_of(each), std::back_inserter(slices));
    team.run(slices.size(), [&](std::size_t slice, std::size_t) {
      texts.add(slices[slice]);
      storing.finish_one_of(slices.size());
    });
    batches.clear();
    record_store store = std::move(texts).finish(columns, with_keys);
    store.takes_weights = asked.filter.is_default() && asked.verifier.is_default();
    texts_.reset();
    std::vector<std::unique_ptr<short_matches>> shorts;
    // By containment, only a left record is found in another.
    for (std::size_t side = 0; asked.match_short && side < (asked.similarity.symmetric() ? columns : 1); ++side)
      shorts.push_back(std::make_unique<short_matches>(store, side, asked.tokens.length, team));
    adopt(any_source(asked.weights.any()
                         ? weigh_text(std::move(store), own_weights_.get(), team, {meter, 1 - storing.share})
                         : std::move(store)),
          std::move(shorts));
  }

  void adopt(any_source made, std::vector<std::unique_ptr<short_matches>> shorts = {}) {
    source_ = std::make_unique<column_source>(std::move(made), std::move(shorts));
    for (std::size_t side = 0; side < 2; ++side) {
      first_row[side] = source_->owners(side).first();
      own_rows[side] = source_->owners(side).own();
    }
  }

  options settings_;
  std::mutex mutex_;
  std::array<std::optional<bool>, 2> plain_;
  batch_size total_;
  std::deque<held_batch> held_;
  std::unique_ptr<own_weights<std::string_view>> own_weights_;
  std::optional<text_store> texts_;
  std::optional<column_sets> sets_;
  std::unique_ptr<column_source> source_;
};

}  // namespace ssjoin::detail
