// What a Filter, a Verifier and an Output must do.
#pragma once

#include <concepts>
#include <cstddef>
#include <memory_resource>
#include <ssjoin/chunk.hpp>
#include <ssjoin/found_pairs.hpp>
#include <ssjoin/job.hpp>
#include <ssjoin/pass.hpp>
#include <ssjoin/sink.hpp>
#include <type_traits>
#include <utility>

namespace ssjoin {

template <class Filter>
concept filter_policy = requires(const Filter filter, const pass& pairs, filter_context& context) {
  // Hands over every matching pair of the pass, as a candidate or as proven: none twice, and none from outside the
  // pass. It is not called when the threshold is 0, so a match always shares a token.
  filter.run(pairs, context);
};

/// A Filter that takes weighted sets too, which go to a member of their own. There, a set's size is its `weight_of`.
template <class Filter>
concept weighted_filter =
    filter_policy<Filter> &&
    requires(const Filter filter, const pass& pairs, filter_context& context) { filter.run_weighted(pairs, context); };

/// How a Verifier wants to be fed.
struct verifier_setup {
  /// Candidates in a chunk, at least 1. Use `job::chunk_size` if that is not 0.
  std::size_t chunk_size = 0;
  /// With 0, the Verifier works on the host: any thread calls `submit` and then `wait`, many threads at once.
  /// Otherwise it is a device: one thread calls `submit`, another calls `wait` in the same order, and at most this
  /// many chunks are between the two. Each chunk whose `submit` returned is waited for, even after a failure.
  std::size_t in_flight = 0;
  /// Where chunks live, such as pinned memory. Used only on the thread that started the join.
  std::pmr::memory_resource* memory = std::pmr::new_delete_resource();
};

template <class Session>
concept verifier_session = requires(Session session, chunk& candidates) {
  { session.setup() } -> std::same_as<verifier_setup>;
  // Starts deciding the candidates, and may return at once.
  session.submit(candidates);
  // Returns once the chunk holds its match count and, unless the job needs only the count, its matches.
  session.wait(candidates);
};

/// A session that is costly to start can serve all the parts of a join. Any other is started anew for each.
template <class Session>
concept resumable_session = verifier_session<Session> && requires(Session session, const job& part) {
  // Turns to the next part, with the same `setup()`, or returns false to be replaced. No chunk is in flight, and the
  // earlier part's job is gone.
  { session.resume(part) } -> std::same_as<bool>;
};

template <class Verifier>
concept verifier_policy = requires(const Verifier verifier, const job& join) {
  // Does what is needed once for a job, such as an upload. The session is never moved, and outlives the chunks.
  { verifier.start(join) } -> verifier_session;
};

/// A Verifier that takes weighted sets too. Their overlap is the sum of the `weights()` of their common tokens.
template <class Verifier>
concept weighted_verifier = verifier_policy<Verifier> && requires(const Verifier verifier, const job& join) {
  { verifier.start_weighted(join) } -> verifier_session;
};

namespace detail {

/// Whether a Filter or a Verifier is the default one, which leaves every choice to the library. One that derives from
/// it inherits a `self_type` that is not its own, and so is not: the library would go round the members it replaces.
template <std::destructible Policy>
bool is_default(const Policy& policy) noexcept {
  if constexpr (requires { requires std::same_as<typename Policy::self_type, Policy>; }) {
    return policy.is_default();
  } else {
    return false;
  }
}

/// Whether a Filter takes both passes over two collections in one call. One that only inherits `run_both` does not, as
/// that would go round its own `run`.
template <class Filter>
concept takes_both_passes =
    std::same_as<decltype(&Filter::run_both), void (Filter::*)(const pass&, const pass&, filter_context&) const>;

/// `mirror`, unless it is null, is the other pass of a join of two collections by a symmetric measure.
template <filter_policy Filter>
void run_filter(const Filter& filter, const pass& pairs, const pass* mirror, filter_context& context) {
  if constexpr (takes_both_passes<Filter>) {
    if (mirror != nullptr) return filter.run_both(pairs, *mirror, context);
  }
  filter.run(pairs, context);
  if (mirror != nullptr) filter.run(*mirror, context);
}

/// A policy's members for weighted sets, under the names that the pipeline calls.
template <weighted_filter Filter>
struct filter_for_weights {
  using self_type = filter_for_weights;
  const Filter& filter;
  void run(const pass& pairs, filter_context& context) const { filter.run_weighted(pairs, context); }
  [[nodiscard]] bool is_default() const noexcept { return detail::is_default(filter); }
};

template <weighted_verifier Verifier>
struct verifier_for_weights {
  using self_type = verifier_for_weights;
  const Verifier& verifier;
  [[nodiscard]] auto start(const job& join) const { return verifier.start_weighted(join); }
  [[nodiscard]] bool is_default() const noexcept { return detail::is_default(verifier); }
};

}  // namespace detail

template <class Type>
concept nothing_or_bool = std::is_void_v<Type> || std::same_as<Type, bool>;

template <class Collector>
concept output_collector = requires(Collector collector, std::size_t worker, const found_pairs& pairs) {
  // Called by many threads at once, each with a worker number of its own. Returning false ends the join early.
  { collector.add(worker, pairs) } -> nothing_or_bool;
  // Called after the last batch, unless the join throws. Its value is the join's.
  collector.finish();
};

template <class Output>
concept output_policy = requires(Output output, const job& join) {
  { Output::need } -> std::convertible_to<needs>;
  // The collector is never moved.
  { output.start(join) } -> output_collector;
};

}  // namespace ssjoin
