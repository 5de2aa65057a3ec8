// Link to the CMake target ssjoin::unicode.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <iterator>
#include <memory>
#include <mutex>
#include <optional>
#include <ssjoin/detail/corpus/batches.hpp>
#include <ssjoin/detail/corpus/corpus.hpp>
#include <ssjoin/detail/corpus/corpus_join.hpp>
#include <ssjoin/detail/corpus/limits.hpp>
#include <ssjoin/output/one_to_one.hpp>
#include <ssjoin/query.hpp>
#include <ssjoin/text/column.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin {

namespace mpi {
class column_feed;
class column_join;
}  // namespace mpi

/// Takes the columns of a `column_join` in batches, so that their text need never be in memory at once.
///
/// It starts by merely holding them, for a dictionary to tokenize at the end. Once they prove to be too many for that,
/// or to be documents whose tokens would swamp a dictionary, it normalises and stores each batch as it comes.
class column_feed {
 public:
  /// Takes one or two columns, with keys or without. Of the options, `threads` and `stop` apply, `progress` follows the
  /// tokenizing that is left to the end, and a `shard` lifts the default limit on memory, as every shard must cut the
  /// work alike.
  column_feed(query asked, std::size_t columns, bool with_keys, const options& settings = {},
              const detail::corpus_scale& scale = {})
      : asked_(std::move(asked)),
        columns_(columns),
        with_keys_(with_keys),
        limit_(settings.shard.count == 1 ? memory_limit(asked_.memory) : memory_limit::none()),
        settings_{.threads = limit_.threads(settings.threads), .stop = settings.stop, .progress = settings.progress},
        scale_(scale) {
    if (columns != 1 && columns != 2) throw std::invalid_argument("a join takes one column or two");
    if (asked_.ties && asked_.top == 0) throw std::invalid_argument("`ties` needs a `top`");
    if (asked_.one_to_one && asked_.top != 0) throw std::invalid_argument("`one_to_one` takes no `top`");
    if (asked_.one_to_one) detail::refuse_one_input(columns == 1);
    if (asked_.weights.own) static_cast<void>(detail::own_weights<std::string_view>(*asked_.weights.own));
    if (settings.shard.count != 1 && asked_.memory != 0) throw std::invalid_argument(no_shards);
    // Fails now, and not after an hour's reading, if the folder will not do.
    if (!asked_.temp_dir.empty()) const detail::temporary_file trial(asked_.temp_dir);
  }

  /// Adds a batch to column 0 or 1, whose batches are put in the order of `place`. Any number of threads may call it.
  /// The text must last as long as `owner`, or without one until the `column_join` is made.
  void add(std::size_t column, std::uint64_t place, text::column records, std::shared_ptr<const void> owner = {}) {
    if (column >= columns_) throw std::invalid_argument("there is no column " + std::to_string(column));
    if (records.keys.has_value() != with_keys_) throw std::invalid_argument("all columns must have keys, or none");
    const detail::batch_size size = detail::size_of(records);
    std::unique_lock lock(mutex_);
    plain_[column] = plain_[column].value_or(false) || records.plain_by_default();
    held_.push_back({{column, place}, std::move(records), std::move(owner), size.bytes});
    total_ += size;
    if (!corpus_ && !worth_storing()) return;
    corpus_ ? check_kind_stands() : start_storing();
    // Each call takes one more than it brings, so the backlog drains on all the caller's threads.
    for (int turn = 0; turn < 2 && !held_.empty() && !held_.front().large(); ++turn) {
      {
        const detail::held_batch next = std::move(held_.front());
        held_.pop_front();
        lock.unlock();
        for (const detail::batch_slice& slice : detail::slices_of(next)) slice.add_to(*corpus_);
      }
      lock.lock();
    }
  }

 private:
  friend class column_join;
  friend class mpi::column_feed;
  friend class mpi::column_join;

  static constexpr const char* no_shards = "a shard takes no limit on memory, as every shard must cut the work alike";

  std::vector<detail::held_batch> take_held() {
    std::vector<detail::held_batch> batches(std::make_move_iterator(held_.begin()),
                                            std::make_move_iterator(held_.end()));
    held_.clear();
    return batches;
  }

  void check_kind_stands() const {
    if (settled_rules().kind == rules_.kind) return;
    throw std::invalid_argument(
        "the input is so large that tokenizing began before the default kind of tokens was clear. Choose the kind");
  }

  void start_storing() {
    rules_ = settled_rules();
    corpus_ = std::make_unique<detail::corpus>(rules_, limit_, asked_.temp_dir, scale_);
  }

  [[nodiscard]] bool plain_by_default() const noexcept { return plain_[0].value_or(true) && plain_[1].value_or(true); }

  [[nodiscard]] text::token_rules settled_rules() const { return text::settled(asked_.tokens, plain_by_default()); }

  [[nodiscard]] bool worth_storing() const {
    if (detail::mostly_unique(asked_.tokens) && total_.bytes >= scale_.least_stored_bytes) return true;
    // At worst every token is new to the dictionary. Only a limit that was asked for has to allow for that.
    const std::uint64_t token_bytes = (asked_.memory != 0 ? 160U : 24U) + (asked_.weights.any() ? 12U : 0U);
    const bool characters = asked_.tokens.kind == text::token_kind::qgram ||
                            (asked_.tokens.kind == text::token_kind::automatic && !plain_by_default());
    const std::uint64_t bytes =
        total_.bytes + (characters ? total_.bytes : total_.words) * token_bytes +
        total_.records * (160 + 40 * (asked_.one_to_one ? 8 : std::min<std::uint64_t>(asked_.top, 64)));
    return scale_.working_bytes ? bytes > *scale_.working_bytes : !limit_.has_room_for(bytes);
  }

  query asked_;
  std::size_t columns_;
  bool with_keys_;
  memory_limit limit_;
  options settings_;
  detail::corpus_scale scale_;

  std::mutex mutex_;
  std::array<std::optional<bool>, 2> plain_;
  detail::batch_size total_;
  std::deque<detail::held_batch> held_;
  text::token_rules rules_;
  std::unique_ptr<detail::corpus> corpus_;
};

}  // namespace ssjoin
