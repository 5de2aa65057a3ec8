// A record as the Exchange carries it. It says all that is known of itself, so nothing is kept for it elsewhere.
#pragma once

#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/basics/function_ref.hpp>
#include <ssjoin/detail/basics/row_flags.hpp>
#include <ssjoin/detail/exchange/exchange.hpp>
#include <ssjoin/detail/exchange/exchange_writer.hpp>
#include <ssjoin/detail/records/size_classes.hpp>
#include <ssjoin/thread_team.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ssjoin::detail {

/// It is followed by the record's key, its content, and what else its format has, up to a multiple of eight bytes. The
/// header of a document stands alone, and the rest is read again from the input when it is needed.
struct record_header {
  /// In its input, less the tag of the run that it lies in.
  std::uint64_t number = 0;
  /// Equal for equal keys and contents.
  std::uint64_t fingerprint = 0;
  /// Records of two groups do not match.
  std::uint64_t group = 0;
  std::uint32_t bytes = 0;
  std::uint32_t content_bytes = 0;
  /// Its distinct tokens.
  std::uint32_t size = 0;
  /// What a measure takes for its size, and at most how much of that another record has too.
  std::uint32_t weight = 0;
  std::uint32_t shareable = 0;
  /// Last, so that the bytes from here to the end of the content tell copies apart.
  std::uint32_t key_bytes = 0;
};

struct record {
  const record_header* head;
  std::uint64_t number;

  const record_header* operator->() const noexcept { return head; }
  [[nodiscard]] bool stands_alone() const noexcept { return head->bytes == sizeof *head && head->content_bytes != 0; }
  /// Whether it has no token. The content of a text has at least its end mark, and an id more than that.
  [[nodiscard]] bool is_blank() const noexcept { return head->content_bytes <= 1; }
  /// With its key and content.
  [[nodiscard]] std::uint64_t whole_bytes() const noexcept {
    const std::uint64_t apart = stands_alone() ? std::uint64_t{head->key_bytes} + head->content_bytes : 0;
    return head->bytes + divide_up(apart, alignof(record_header)) * alignof(record_header);
  }
  [[nodiscard]] std::string_view body() const noexcept {
    return {reinterpret_cast<const char*>(head + 1), head->bytes - sizeof *head};
  }
  [[nodiscard]] std::string_view key() const noexcept { return body().substr(0, head->key_bytes); }
  [[nodiscard]] std::string_view content() const noexcept {
    return {body().data() + head->key_bytes, head->content_bytes};
  }
  [[nodiscard]] std::string_view rest() const noexcept { return body().substr(head->key_bytes + head->content_bytes); }
  [[nodiscard]] size_range sizes() const noexcept { return {head->weight, head->weight}; }

  [[nodiscard]] std::string_view key_and_content() const noexcept {
    return {body().data() - sizeof head->key_bytes, sizeof head->key_bytes + head->key_bytes + head->content_bytes};
  }

  /// For a run whose tag is 0.
  [[nodiscard]] record_header numbered_header() const noexcept {
    record_header copy = *head;
    copy.number = number;
    return copy;
  }
};

/// Records on their way into one run.
class record_run {
 public:
  /// Append the content to `bytes` after this, and then whatever else the record has.
  void begin(std::string_view key) {
    start_ = bytes.size();
    key_bytes_ = key.size();
    bytes.append(sizeof(record_header), '\0').append(key);
  }

  void end(record_header head) {
    constexpr std::size_t most_bytes = std::size_t{3} << 29;
    bytes.resize(divide_up(bytes.size(), alignof(record_header)) * alignof(record_header));
    if (bytes.size() - start_ > most_bytes) throw std::length_error("a record takes more than 1.5 GiB");
    head.bytes = static_cast<std::uint32_t>(bytes.size() - start_);
    head.key_bytes = static_cast<std::uint32_t>(key_bytes_);
    std::memcpy(&bytes[start_], &head, sizeof head);
  }

  /// A length at which a run is cheap to read and to hold.
  static constexpr std::size_t usual_bytes = std::size_t{1} << 18;

  std::string bytes;

 private:
  std::size_t start_ = 0;
  std::size_t key_bytes_ = 0;
};

[[noreturn]] inline void reject_changed(std::uint64_t number) {
  throw std::runtime_error("record " + std::to_string(number + 1) + " has changed since it was first read");
}

/// Gives the whole records for some numbered headers that stand alone, in their order. It is quickest if they ascend.
/// Any thread may call it.
using record_reader = std::function<void(std::span<const record_header>, function_ref<void(const record&)>)>;

/// Some of the records in some runs of an exchange.
struct record_range {
  const exchange* store = nullptr;
  std::span<const bucket_run> runs{};
  /// For any headers that stand alone.
  const record_reader* reader = nullptr;
  /// If not null, whether each record counts, from the number `first` on.
  const row_flags* chosen = nullptr;
  std::uint64_t first = 0;

  /// As they are stored, so a header may stand alone.
  template <std::invocable<const record&> Visit>
  void for_each_header_in(const bucket_run& run, spool::scratch& scratch, const Visit& visit) const {
    const std::span<const char> bytes = store->read<char>(run, scratch);
    for (std::size_t at = 0; at < bytes.size();) {
      const auto* const head = reinterpret_cast<const record_header*>(&bytes[at]);
      assert(head->bytes >= sizeof *head && at + head->bytes <= bytes.size());
      at += head->bytes;
      const record each{head, run.tag + head->number};
      if (chosen == nullptr || (*chosen)[each.number - first]) visit(each);
    }
  }

  /// The whole records that `wanted` picks by their headers.
  template <std::predicate<const record&> Wanted, std::invocable<const record&> Visit>
  void for_each_in(const bucket_run& run, spool::scratch& scratch, const Wanted& wanted, const Visit& visit) const {
    std::vector<record_header> alone;
    for_each_header_in(run, scratch, [&](const record& each) {
      if (wanted(each)) each.stands_alone() ? alone.push_back(each.numbered_header()) : void(visit(each));
    });
    if (!alone.empty()) (*reader)(alone, visit);
  }

  /// Calls `visit(run, scratch, worker)` on all threads.
  template <std::invocable<const bucket_run&, spool::scratch&, std::size_t> Visit>
  void for_each_run(thread_team& team, const Visit& visit) const {
    fixed_array<padded<spool::scratch>> scratch(team.size());
    team.run(runs.size(),
             [&](std::size_t run, std::size_t worker) { visit(runs[run], scratch[worker].value, worker); });
  }

  /// These two call `visit(record, worker)` on all threads.
  template <std::invocable<const record&, std::size_t> Visit>
  void for_each_header(thread_team& team, const Visit& visit) const {
    for_each_run(team, [&](const bucket_run& run, spool::scratch& scratch, std::size_t worker) {
      for_each_header_in(run, scratch, [&](const record& each) { visit(each, worker); });
    });
  }
  template <std::predicate<const record&> Wanted, std::invocable<const record&, std::size_t> Visit>
  void for_each(thread_team& team, const Wanted& wanted, const Visit& visit) const {
    for_each_run(team, [&](const bucket_run& run, spool::scratch& scratch, std::size_t worker) {
      for_each_in(run, scratch, wanted, [&](const record& each) { visit(each, worker); });
    });
  }
  static constexpr auto every = [](const record& /*each*/) noexcept { return true; };

  /// The sum of `value_of(record)` in each of so many bins, which `bin_of(record)` picks. Both go by its header.
  template <std::invocable<const record&> Bin, std::invocable<const record&> Value>
  std::vector<std::uint64_t> sums(thread_team& team, std::size_t bins, const Bin& bin_of, const Value& value_of) const {
    const std::size_t stride = bins + 2 * cache_line / sizeof(std::uint64_t);
    std::vector<std::uint64_t> all(stride * team.size());
    for_each_header(
        team, [&](const record& each, std::size_t worker) { all[worker * stride + bin_of(each)] += value_of(each); });
    for (std::size_t at = stride; at < all.size(); ++at) all[at % stride] += all[at];
    all.resize(bins);
    return all;
  }

  template <std::invocable<const record&> Value>
  std::uint64_t sum(thread_team& team, const Value& value_of) const {
    return sums(team, 1, [](const record&) { return 0U; }, value_of).front();
  }
};

/// The pairs between two ranges of records.
struct record_join {
  record_range first;
  record_range second;
  /// Both are of one input, so a pair may match either way. Otherwise `first` is the left one.
  bool self = false;
  /// The pairs within `first` count too.
  bool within_first = false;

  [[nodiscard]] const record_range& side(std::size_t number) const noexcept { return number == 0 ? first : second; }
};

}  // namespace ssjoin::detail
