#pragma once

#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <ssjoin/detail/basics/function_ref.hpp>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace ssjoin {

/// The processes that share a join, each known by its rank. This class is one process alone, and `mpi::communicator`
/// is many, so that code written for it serves both. All ranks make the same calls in the same order, and whatever can
/// throw on one alone runs within `together`.
class communicator {
 public:
  enum class reduction : std::uint8_t { sum, min, max };

  struct machine_share {
    /// For this rank. 0 stands for all.
    std::size_t cores = 0;
    /// On its machine.
    std::size_t ranks = 1;
  };

  communicator() = default;
  communicator(const communicator&) = delete;
  communicator& operator=(const communicator&) = delete;
  virtual ~communicator() = default;

  [[nodiscard]] virtual std::size_t rank() const noexcept { return 0; }
  [[nodiscard]] virtual std::size_t size() const noexcept { return 1; }
  [[nodiscard]] virtual bool over_mpi() const noexcept { return false; }
  /// To other ranks, so far.
  [[nodiscard]] virtual std::uint64_t bytes_sent() const noexcept { return 0; }

  /// Throws if another rank has. It is not collective: long work calls it now and then, so as not to go on in vain.
  virtual void poll() const {}

  /// How the ranks on one machine divide its cores.
  [[nodiscard]] virtual machine_share share_of_machine() const { return {}; }

  /// Waits for all ranks, and throws if one has.
  virtual void barrier() const {}

  /// Replaces each value by its sum, its least or its greatest over all ranks.
  virtual void reduce(std::span<std::uint64_t> /*values*/, reduction /*kind*/) const {}

  /// Message `r` goes to rank `r`, and message `r` of the result has come from it.
  virtual std::vector<std::string> all_to_all(std::vector<std::string> messages) { return messages; }

  /// As `together`. If `step` returns false on one rank, the others give theirs up, and all return false.
  virtual bool together_until(detail::function_ref<bool()> step) { return step(); }

  /// Runs `step` on every rank, and then returns its result on all of them or throws on all.
  template <std::invocable Step>
  std::invoke_result_t<Step> together(Step&& step) {
    if constexpr (std::is_void_v<std::invoke_result_t<Step>>) {
      together_until([&] { return step(), true; });
    } else {
      std::optional<std::invoke_result_t<Step>> result;
      together_until([&] { return result.emplace(step()), true; });
      return std::move(*result);  // NOLINT(bugprone-unchecked-optional-access): the step has filled it, or thrown
    }
  }

  [[nodiscard]] std::uint64_t reduced(std::uint64_t value, reduction kind) const {
    reduce({&value, 1}, kind);
    return value;
  }
  [[nodiscard]] std::uint64_t sum(std::uint64_t value) const { return reduced(value, reduction::sum); }
  [[nodiscard]] bool any(bool holds) const { return sum(holds ? 1 : 0) != 0; }
  [[nodiscard]] bool same(std::uint64_t value) const { return !any(reduced(value, reduction::min) != value); }

  /// The value must not be negative, as only then are numbers in the order of their bits.
  [[nodiscard]] double most(double value) const {
    return std::bit_cast<double>(reduced(std::bit_cast<std::uint64_t>(value), reduction::max));
  }

  /// `all_to_all` for lists of plain values.
  template <class Item>
    requires std::is_trivially_copyable_v<Item>
  std::vector<std::vector<Item>> send_lists(std::vector<std::vector<Item>> lists) {
    if (size() == 1) return lists;
    std::vector<std::string> messages;
    for (std::vector<Item>& list : lists) {
      const std::vector<Item> taken = std::move(list);
      messages.emplace_back(reinterpret_cast<const char*>(taken.data()), taken.size() * sizeof(Item));
    }
    messages = all_to_all(std::move(messages));
    for (std::size_t peer = 0; peer < size(); ++peer) {
      const std::string taken = std::move(messages[peer]);
      lists[peer].resize(taken.size() / sizeof(Item));
      taken.copy(reinterpret_cast<char*>(lists[peer].data()), taken.size());
    }
    return lists;
  }

  /// The items of all ranks, those of rank 0 first.
  template <class Item>
    requires std::is_trivially_copyable_v<Item>
  std::vector<Item> gather(std::vector<Item> own) {
    if (size() == 1) return own;
    std::vector<Item> all;
    for (const std::vector<Item>& list : send_lists(std::vector(size(), own)))
      all.insert(all.end(), list.begin(), list.end());
    return all;
  }
};

}  // namespace ssjoin
