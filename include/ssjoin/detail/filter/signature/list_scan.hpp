// The two scans over prefix lists. A pair belongs to the list of its first common token, so lists are independent:
// any thread may take any, with the kernel that suits its length, and no step has to remove duplicates.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <ssjoin/detail/basics/arrays.hpp>
#include <ssjoin/detail/filter/signature/deferred_checks.hpp>
#include <ssjoin/detail/filter/signature/list_column_scanner.hpp>
#include <ssjoin/detail/filter/signature/list_context.hpp>
#include <ssjoin/detail/filter/signature/parity_scanner.hpp>
#include <ssjoin/detail/filter/signature/postings.hpp>
#include <ssjoin/detail/filter/signature/sorted_lists.hpp>
#include <ssjoin/sink.hpp>
#include <vector>

namespace ssjoin::detail {

/// One thread's means of scanning lists.
class list_scanner {
 public:
  explicit list_scanner(const list_context& shared)
      : shared_(shared), checks_(shared), parity_(shared, checks_), columns_(shared, checks_) {}

  sorted_lists& lists() noexcept { return lists_; }

  void scan_short_lists(std::span<const parity_probe> probes, sink& out) { parity_.scan_suffixes(lists_, probes, out); }

  /// Scans probes of one list, which has `list_probes` in all. Neighbouring bands that agree on a kernel go together.
  void scan_long_list(const sorted_lists& lists, std::span<const parity_probe> probes, std::size_t list_probes,
                      sink& out) {
    while (!probes.empty()) {
      const kernel_choice choice = choose(probes.front(), list_probes);
      auto end = probes.begin();
      while (end != probes.end() && choose(*end, list_probes) == choice) {
        const std::size_t band_end = shared_.plan.band_of(end->segment).last_segment;
        end =
            std::partition_point(end, probes.end(), [&](const parity_probe& each) { return each.segment < band_end; });
      }
      scan_with(choice, lists, {probes.begin(), end}, out);
      probes = {end, probes.end()};
    }
  }

  void flush(sink& out) { checks_.flush(out); }

 private:
  struct kernel_choice {
    std::uint32_t columns;
    std::uint32_t signature_words;
    friend bool operator==(const kernel_choice&, const kernel_choice&) = default;
  };

  [[nodiscard]] kernel_choice choose(const parity_probe& probe, std::size_t list_probes) const noexcept {
    const band& own = shared_.plan.band_of(probe.segment);
    if (own.scan == filter::scan::list_columns && list_probes >= own.least_column_probes) return {own.columns, 0};
    return {0, own.signature_words};
  }

  void scan_with(kernel_choice choice, const sorted_lists& lists, std::span<const parity_probe> probes, sink& out) {
    constexpr std::size_t worth_gathering = 6;
    if (choice.columns == 0 && (choice.signature_words == suffix_words || probes.size() < worth_gathering)) {
      parity_.scan_suffixes(lists, probes, out);
      return;
    }
    const set_id beyond = shared_.segments[probes.back().segment].partners.last;
    const std::uint32_t last_lane = first_failing({probes.front().first_lane, probes.front().last_lane},
                                                  [&](std::uint32_t lane) { return lists.id(lane) < beyond; });
    if (last_lane == probes.front().first_lane) return;
    if (choice.columns != 0) {
      columns_.scan(lists, probes, last_lane, choice.columns, out);
    } else {
      parity_.scan_whole(lists, probes, last_lane, choice.signature_words, out);
    }
  }

  const list_context& shared_;
  sorted_lists lists_;
  deferred_checks checks_;
  parity_scanner parity_;
  list_column_scanner columns_;
};

class list_scan {
 public:
  list_scan(const list_plan& lists, const kernel_table& kernels, filter_context& context)
      : context_(context), shared_(lists, kernels, context.team()), scanners_(context.team().size()) {
    double list_pairs = 0;
    for (const band& each : lists.plan.bands) {
      if (!each.uses_lists()) continue;
      list_pairs += each.list_pairs;
      if (each.scan == filter::scan::list_columns && each.least_column_probes == 0) least_long_list_ = 1;
    }
    constexpr double least_task_pairs = 1 << 20;
    task_pairs_ = std::max(least_task_pairs, list_pairs / static_cast<double>(4 * context.team().size()));
  }

  void run() {
    {
      const partitioned_postings postings(shared_.lists, context_.team());
      context_.produce(
          postings.size(), [&](std::size_t task, sink& out) { scan_partition(postings, task, out); },
          0.9 * shared_.lists.share);
    }
    context_.produce(
        pieces_.size(),
        [&](std::size_t task, sink& out) {
          const auto& [list, probes] = pieces_[task];
          scanner_for(out).scan_long_list(*list, probes, list->probes().size(), out);
          scanner_for(out).flush(out);
        },
        0.1 * shared_.lists.share);
  }

 private:
  struct list_piece {
    std::shared_ptr<const sorted_lists> list;
    std::span<const parity_probe> probes;
  };

  list_scanner& scanner_for(const sink& out) {
    std::unique_ptr<list_scanner>& scanner = scanners_[out.worker()];
    if (!scanner) scanner = std::make_unique<list_scanner>(shared_);
    return *scanner;
  }

  void scan_partition(const partitioned_postings& postings, std::size_t partition, sink& out) {
    list_scanner& scanner = scanner_for(out);
    sorted_lists& lists = scanner.lists();
    lists.sort(postings, partition, shared_.segments, shared_.bound, least_long_list_);
    std::size_t done = 0;
    for (const id_range places : lists.long_lists()) {
      scanner.scan_short_lists(lists.probes().subspan(done, places.first - done), out);
      const std::span<const parity_probe> probes = lists.probes().subspan(places.first, places.size());
      if (!put_off(lists, probes)) scanner.scan_long_list(lists, probes, probes.size(), out);
      done = places.last;
    }
    scanner.scan_short_lists(lists.probes().subspan(done), out);
    scanner.flush(out);
  }

  /// A list that holds much of the whole work is kept for later, in pieces for all threads to share.
  bool put_off(const sorted_lists& lists, std::span<const parity_probe> probes) {
    const double pairs =
        static_cast<double>(probes.size()) * (probes.front().last_lane - probes.front().first_lane) / 4;
    if (pairs < task_pairs_ || context_.team().size() == 1) return false;
    const auto copy = std::make_shared<const sorted_lists>(lists, probes);
    const std::size_t parts =
        std::min({static_cast<std::size_t>(pairs / task_pairs_) + 1, 8 * context_.team().size(), probes.size()});
    const std::scoped_lock lock(mutex_);
    for (std::size_t part = 0; part < parts; ++part) {
      const std::size_t first = cut(probes.size(), part, parts);
      pieces_.push_back({copy, copy->probes().subspan(first, cut(probes.size(), part + 1, parts) - first)});
    }
    return true;
  }

  filter_context& context_;
  list_context shared_;
  fixed_array<std::unique_ptr<list_scanner>> scanners_;
  double task_pairs_ = 0;
  std::uint32_t least_long_list_ = sorted_lists::long_list;
  std::mutex mutex_;
  std::vector<list_piece> pieces_;
};

}  // namespace ssjoin::detail
