// `column_join` across the ranks of an MPI communicator. Link to the CMake targets ssjoin::mpi and ssjoin::unicode.
#pragma once

#include <mpi.h>

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <ssjoin/column_feed.hpp>
#include <ssjoin/detail/spread/answers.hpp>
#include <ssjoin/detail/spread/spread_sets.hpp>
#include <ssjoin/mpi.hpp>
#include <stdexcept>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace ssjoin::mpi {

/// `ssjoin::column_feed` for this rank's records. Every rank makes one, with the same query.
class column_feed {
 public:
  /// Collective. By default, the ranks on a machine divide its cores and its free memory.
  column_feed(MPI_Comm communicator, const query& asked, std::size_t columns, bool with_keys,
              const options& settings = {}, const detail::corpus_scale& scale = {},
              const detail::mpi::scale& messages = {})
      : ranks_(std::make_unique<detail::mpi::group>(communicator, messages)) {
    ranks_->together([&] {
      if (asked.one_to_one)
        throw std::invalid_argument("`one_to_one` takes the pairs in one order, which ranks cannot share");
      options own = settings;
      own.threads = detail::mpi::threads_for(*ranks_, settings);
      own_ = std::make_unique<ssjoin::column_feed>(asked, columns, with_keys, own, scale);
      own_->limit_.share_with(detail::mpi::share_of_machine(*ranks_).ranks);
      const text::token_rules& tokens = asked.tokens;
      detail::mpi::check_same_query(*ranks_, asked.similarity, columns, with_keys, asked.top, asked.ties,
                                    asked.weights.by_idf, asked.weights.any(), static_cast<int>(tokens.kind),
                                    tokens.length, tokens.pad, tokens.keep_case, tokens.strip_accents,
                                    tokens.number_repeats, detail::hash_of<std::string_view>(tokens.separator));
    });
  }

  /// It does not communicate, so if it may throw, call it within `together`.
  void add(std::size_t column, std::uint64_t place, text::column records, std::shared_ptr<const void> owner = {}) {
    own_->add(column, place, std::move(records), std::move(owner));
  }

  /// What this rank may use.
  [[nodiscard]] std::size_t threads() const noexcept { return own_->settings_.threads; }
  [[nodiscard]] std::uint64_t memory() const { return own_->limit_.bytes(); }

 private:
  friend class column_join;

  std::unique_ptr<detail::mpi::group> ranks_;
  std::unique_ptr<ssjoin::column_feed> own_;
};

/// The records of a column are numbered across the communicator, those of rank 0 first. The answers are those of one
/// process, and each rank gets the part that is about its own left records. Making it, every answer and its destruction
/// are collective, and fail together as a `joiner` does.
class column_join {
 public:
  column_join(MPI_Comm communicator, const query& asked, const std::vector<text::column>& columns,
              const options& settings = {})
      : column_join(fed(communicator, asked, columns, settings)) {}

  explicit column_join(column_feed feed)
      : ranks_(std::move(feed.ranks_)),
        asked_(feed.own_->asked_),
        self_(feed.own_->columns_ == 1),
        with_keys_(feed.own_->with_keys_),
        limit_(feed.own_->limit_),
        scale_(feed.own_->scale_) {
    ranks_->together([&] { take(*feed.own_); });
  }

  /// The number of this rank's first record in column 0 or 1, and how many it has there.
  [[nodiscard]] std::uint64_t first_record(std::size_t column) const { return owners(column).first(); }
  [[nodiscard]] std::size_t records(std::size_t column) const { return owners(column).own(); }

  /// Whether a pair stands for both directions, so that its right record is matched too.
  [[nodiscard]] bool unordered() const noexcept { return self_ && asked_.top == 0 && asked_.similarity.symmetric(); }

  /// To other ranks, so far.
  [[nodiscard]] std::uint64_t bytes_sent() const noexcept { return ranks_->bytes_sent(); }

  /// Sorted by (left, right), or with `top` by left and then best first.
  [[nodiscard]] std::vector<match> pairs(const options& settings = {}) {
    if (asked_.top == 0) return at_their_owners(run(output::select{}, settings), settings);
    std::vector<match> best = from_corpus(settings, [&](detail::corpus_join& join) {
      return detail::mpi::best_of(*corpus_, join, {asked_.top, asked_.ties});
    });
    if (settings.stats != nullptr) settings.stats->pairs = best.size();
    return best;
  }

  /// Of all ranks.
  [[nodiscard]] std::uint64_t count(const options& settings = {}) {
    if (asked_.top == 0) return run(output::count{}, settings);
    const std::size_t own = pairs(settings).size();
    return detail::mpi::result_together(*ranks_, [&] { return ranks_->sum(own); });
  }

  /// For each record, the lowest number that a chain of matches leads to. Here and below, `top` does not apply.
  [[nodiscard]] std::vector<std::uint64_t> clusters(const options& settings = {}) {
    if (!self_) throw std::invalid_argument("clusters need a self-join, but this join has two inputs");
    if (sets_) return from_sets(detail::mpi::row_answers<detail::mpi::label_collector>{*ranks_}, settings);
    return from_corpus(settings, [&](detail::corpus_join& join) { return detail::mpi::clusters_of(*corpus_, join); });
  }

  /// For each left record, whether it has a match.
  [[nodiscard]] std::vector<bool> matched(const options& settings = {}) {
    if (sets_) return from_sets(detail::mpi::row_answers<detail::mpi::mark_collector>{*ranks_}, settings);
    return from_corpus(settings, [&](detail::corpus_join& join) { return detail::mpi::matched_of(*corpus_, join); });
  }

  /// Every pair, to the Output of the rank that finds it, as with a `joiner`.
  template <output_policy Output>
  detail::result_of<Output> run(Output output, const options& settings = {}) {
    if (sets_) return from_sets(std::move(output), settings);
    return detail::mpi::answer_together(
        *ranks_, output, limited(settings), [&](detail::mpi::rank_work& work, const auto& start) {
          join_corpus(work, [&](detail::corpus_join& join) {
            auto& started = start({owners(0).total(), owners(1).total(), self_, join.similarity()});
            const auto receive = [&](std::size_t worker, const found_pairs& pairs) {
              return detail::add_to(started.collector, worker, pairs);
            };
            try {
              detail::mpi::relay_every_pair<Output::need>(*corpus_, join, receive);
            } catch (...) {
              work.team.rethrow_failure();
              throw;
            }
          });
        });
  }

 private:
  static column_feed fed(MPI_Comm communicator, const query& asked, const std::vector<text::column>& columns,
                         const options& settings) {
    column_feed feed(communicator, asked, columns.size(), !columns.empty() && columns.front().keys.has_value(),
                     settings);
    feed.ranks_->together([&] {
      for (std::size_t side = 0; side < columns.size(); ++side) feed.add(side, 0, columns[side]);
    });
    return feed;
  }

  [[nodiscard]] const detail::mpi::row_owners& owners(std::size_t column) const {
    return owners_.at(self_ ? 0 : column);
  }

  [[nodiscard]] options limited(options settings) const {
    settings.threads = limit_.threads(settings.threads != 0 ? settings.threads : threads_);
    return settings;
  }

  void take(ssjoin::column_feed& feed) {
    for (std::optional<bool>& plain : feed.plain_) {
      const bool any_plain = ranks_->any(plain.value_or(false));
      if (ranks_->any(plain.has_value())) plain = any_plain;
    }
    if (feed.corpus_) feed.check_kind_stands();
    asked_.tokens = feed.settled_rules();
    threads_ = feed.settings_.threads;
    const bool needs_corpus = feed.corpus_ || with_keys_ || asked_.top != 0 || limit_.given() ||
                              detail::mostly_unique(asked_.tokens) ||
                              (asked_.weights.own && asked_.tokens.number_repeats);
    if (ranks_->any(needs_corpus)) {
      store(feed);
      owners_ = {corpus_->left(), corpus_->right()};
    } else {
      sets_ = std::make_unique<detail::mpi::spread_sets>(*ranks_, feed.take_held(), asked_, feed.settings_);
      for (const std::size_t side : {0U, 1U}) owners_.emplace_back(*ranks_, sets_->rows(side));
    }
  }

  void store(ssjoin::column_feed& feed) {
    if (!feed.corpus_) feed.start_storing();
    detail::progress_meter meter(feed.settings_.progress);
    const detail::stage_progress storing{meter, asked_.weights.any() ? 0.4 : 1};
    thread_team team(threads_, feed.settings_.stop);
    detail::store_batches(feed.take_held(), *feed.corpus_, team, storing);
    corpus_ = std::make_unique<detail::mpi::spread_corpus>(*ranks_, std::move(feed.corpus_), with_keys_, team);
    if (asked_.weights.own) {
      own_weights_ = std::make_unique<detail::own_weights<std::string_view>>(
          detail::normalised(*asked_.weights.own, asked_.tokens));
      detail::mpi::check_same_weights(*ranks_, *own_weights_);
    }
    if (!asked_.weights.any()) return;
    const std::uint64_t bytes = scale_.working_bytes.value_or(limit_.for_sets(corpus_->all().rows(), team.size()));
    corpus_->weigh(own_weights_.get(), bytes, asked_.temp_dir, team, {meter, 1 - storing.share});
  }

  template <output_policy Output>
  detail::result_of<Output> from_sets(Output output, const options& settings) {
    const auto deal = [&](detail::mpi::rank_work& work) {
      return sets_->deal(asked_, self_, detail::mpi::answers_for_rows<Output>, work);
    };
    return detail::mpi::join_dealt(*ranks_, asked_.filter, asked_.verifier, output, asked_.similarity, self_, settings,
                                   deal);
  }

  template <std::invocable<detail::corpus_join&> Answer>
  void join_corpus(detail::mpi::rank_work& work, const Answer& answer) {
    options own = work.settings;
    own.threads = work.team.size();
    own.stats = &work.stats;
    own.progress = [&, reported = 0.0](double done) mutable {
      if (ranks_->open_to_this_thread()) ranks_->heed_alarm();
      work.progress.advance(done - std::exchange(reported, done));
    };
    // For the accounts of the records that a rank is dealt and of its guests, and for any lists of best matches.
    const std::uint64_t records = (corpus_->left().total() + corpus_->right().total()) / ranks_->size();
    const std::uint64_t reserved = records * (256 + 96 * std::min<std::uint64_t>(asked_.top, 1U << 20));
    detail::corpus_join join({corpus_->all(), corpus_->weights(), asked_, self_, with_keys_, limit_, scale_}, own,
                             reserved);
    answer(join);
    join.report();
  }

  template <std::invocable<detail::corpus_join&> Answer>
  std::invoke_result_t<Answer, detail::corpus_join&> from_corpus(const options& settings, const Answer& answer) {
    return detail::mpi::result_together(*ranks_, [&] {
      const options own = limited(settings);
      detail::mpi::rank_work work(*ranks_, own);
      std::invoke_result_t<Answer, detail::corpus_join&> result;
      join_corpus(work, [&](detail::corpus_join& join) { result = answer(join); });
      work.report(true);
      return result;
    });
  }

  [[nodiscard]] std::vector<match> at_their_owners(std::vector<match> found, const options& settings) const {
    if (ranks_->size() == 1) return found;
    return detail::mpi::result_together(*ranks_, [&] {
      thread_team team(threads_, settings.stop);
      std::vector<detail::buffer<match>> own;
      own.push_back(owners(0).send(std::move(found), team, [](const match& pair) { return pair.left; }).items);
      return detail::mpi::sorted_pairs(std::move(own), team);
    });
  }

  std::unique_ptr<detail::mpi::group> ranks_;
  query asked_;
  bool self_;
  bool with_keys_;
  memory_limit limit_;
  detail::corpus_scale scale_;
  std::size_t threads_ = 1;
  std::vector<detail::mpi::row_owners> owners_;
  std::unique_ptr<detail::own_weights<std::string_view>> own_weights_;
  /// One of the two.
  std::unique_ptr<detail::mpi::spread_sets> sets_;
  std::unique_ptr<detail::mpi::spread_corpus> corpus_;
};

}  // namespace ssjoin::mpi
