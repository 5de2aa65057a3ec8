#pragma once

#include <algorithm>
#include <functional>
#include <numeric>
#include <ssjoin/ssjoin.hpp>
#include <sstream>
#include <string>
#include <string_view>
#include <tuple>

#include "support/reference.hpp"

namespace support {

inline bool by_position(const ssjoin::match& a, const ssjoin::match& b) {
  return std::tie(a.left, a.right) < std::tie(b.left, b.right);
}

/// Empty if the two are equal. Otherwise it names the first difference, where Catch2 would print both in full.
inline std::string difference(const matches& found, const matches& expected) {
  if (found == expected) return "";
  const auto [got, wanted] = std::ranges::mismatch(found, expected);
  std::ostringstream text;
  text << found.size() << " pairs for " << expected.size();
  if (got != found.end()) text << "; found " << *got;
  if (wanted != expected.end()) text << "; expected " << *wanted;
  return text.str();
}

/// A Filter chosen at run time, so that the tests compile each Output once and not once for each Filter.
struct any_filter {
  std::string name;
  std::function<void(const ssjoin::pass&, ssjoin::filter_context&)> run;
  std::function<void(const ssjoin::pass&, ssjoin::filter_context&)> run_weighted{};
  /// That which it insists on, if it is a signature filter.
  ssjoin::filter::scan scan = ssjoin::filter::scan::automatic;
};

inline bool ran(const ssjoin::statistics& stats, std::string_view scan) {
  return std::ranges::any_of(stats.plan, [&](const ssjoin::plan_step& step) { return step.scan == scan; });
}

/// False if a filter insists on a scan that did not run.
inline bool ran(const ssjoin::statistics& stats, const any_filter& filter) {
  return filter.scan == ssjoin::filter::scan::automatic || ran(stats, name_of(filter.scan));
}

inline any_filter named(std::string name, const ssjoin::filter::any& filter) {
  const auto run = [filter](const ssjoin::pass& pairs, ssjoin::filter_context& context) { filter.run(pairs, context); };
  return {std::move(name), run, run};
}

inline any_filter signature_with(ssjoin::filter::signature settings) {
  any_filter filter = named(std::string(name_of(settings.scan)) + ", " + std::to_string(settings.signature_bits) +
                                " bits, " + std::to_string(settings.columns) + " columns",
                            settings);
  // Low thresholds leave no room for partitions, so that scan has a test of its own.
  if (settings.scan != ssjoin::filter::scan::partitions) filter.scan = settings.scan;
  return filter;
}

inline std::vector<any_filter> every_scan() {
  using ssjoin::filter::scan;
  return {signature_with({}),
          signature_with({scan::suffix, 64}),
          signature_with({scan::suffix, 1024}),
          signature_with({scan::list_columns}),
          signature_with({scan::list_columns, 0, 24}),
          signature_with({scan::partitions}),
          signature_with({scan::partitions, 256}),
          signature_with({scan::columns}),
          signature_with({scan::columns, 0, 24})};
}

inline std::vector<any_filter> every_filter() {
  std::vector<any_filter> filters = every_scan();
  filters.push_back(named("all_pairs", ssjoin::filter::all_pairs{}));
  filters.push_back(named("ppjoin", ssjoin::filter::ppjoin{}));
  filters.push_back(named("group_join", ssjoin::filter::group_join{}));
  return filters;
}

using selecting = ssjoin::joiner<any_filter>;
using counting = ssjoin::joiner<any_filter, ssjoin::verifier::cpu, ssjoin::output::count>;
using stream = ssjoin::output::for_each<std::function<bool(std::span<const ssjoin::match>)>>;
using streaming = ssjoin::joiner<any_filter, ssjoin::verifier::cpu, stream>;

/// The tokens from `first` up to `last`.
inline row run_of(std::uint32_t first, std::uint32_t last) {
  row tokens(last - first);
  std::iota(tokens.begin(), tokens.end(), first);
  return tokens;
}

}  // namespace support
