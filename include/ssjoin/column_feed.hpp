// Link to the CMake target ssjoin::unicode.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <ssjoin/communicator.hpp>
#include <ssjoin/detail/answer/column_loader.hpp>
#include <ssjoin/output/one_to_one.hpp>
#include <ssjoin/query.hpp>
#include <ssjoin/text/column.hpp>
#include <utility>

namespace ssjoin {

/// Takes the columns of a `column_join` in batches, so that their text need never be in memory at once.
class column_feed {
 public:
  /// Takes one or two columns, with keys or without. Of the options, `threads` and `stop` apply, and `progress` follows
  /// the tokenizing that is left to the end. A `shard` must be given here too, as every shard must cut the work alike.
  column_feed(query asked, std::size_t columns, bool with_keys, const options& settings = {})
      : column_feed(std::make_shared<communicator>(), std::move(asked), columns, with_keys, settings) {}

  /// The same for this rank's records. It is collective, and every rank has the same query. By default, the ranks on a
  /// machine divide its cores and its free memory.
  column_feed(const std::shared_ptr<communicator>& ranks, query asked, std::size_t columns, bool with_keys,
              const options& settings = {})
      : loader_(ranks->together([&] {
          return std::make_unique<detail::column_loader>(ranks, std::move(asked), columns, with_keys, settings);
        })) {}

  /// Adds a batch to column 0 or 1, whose batches are put in the order of `place`. Any number of threads may call it.
  /// The text must last as long as `owner`, or without one until the `column_join` is made. It does not communicate, so
  /// across ranks call it within `together`.
  void add(std::size_t column, std::uint64_t place, text::column records, std::shared_ptr<const void> owner = {}) {
    loader_->add(column, place, std::move(records), std::move(owner));
  }

  /// Whether it has any use for a batch's `read_again`, which suits batches of about a megabyte.
  [[nodiscard]] bool reads_again() const noexcept { return loader_->reads_again(); }

  /// What this process may use. 0 threads stands for all cores.
  [[nodiscard]] std::size_t threads() const noexcept { return loader_->threads; }
  [[nodiscard]] std::uint64_t memory() const { return loader_->space.limit.bytes(); }

 private:
  friend class column_join;
  friend detail::column_loader& loader_of(column_feed& feed) noexcept { return *feed.loader_; }

  std::unique_ptr<detail::column_loader> loader_;
};

}  // namespace ssjoin
