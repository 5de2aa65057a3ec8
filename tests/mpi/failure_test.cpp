// What goes wrong on one rank ends the join on all. A hang shows as the test's timeout.
#include <chrono>
#include <cstdint>
#include <functional>
#include <span>
#include <ssjoin/mpi.hpp>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <thread>
#include <vector>

#include "support/random_rows.hpp"
#include "world.hpp"

namespace mpi_tests {

/// A Filter that finds nothing, and runs `action` in each of its tasks.
struct acting_filter {
  std::function<void()> action;
  std::size_t tasks = 1;

  void run(const ssjoin::pass& /*pairs*/, ssjoin::filter_context& context) const {
    context.produce(tasks, [this](std::size_t, ssjoin::sink&) { action(); });
  }
};

inline support::matches join_acting(const acting_filter& filter, const ssjoin::options& settings = {.threads = 1}) {
  return ssjoin::mpi::joiner<acting_filter>{filter}.self_join(world().all, support::rows(40, {1, 2}),
                                                              ssjoin::jaccard{0.5}, settings);
}

/// The last rank must get its own `Error` back, and the others its message.
template <class Error, class Action>
void check_last_rank_failed(const Action& action, const std::string& cause) {
  if (world().last()) {
    CHECK(support::has(support::error_of<Error>(action), cause));
  } else {
    const std::string message = support::error_of<ssjoin::mpi::rank_failed>(action);
    CHECK(message.starts_with("rank " + std::to_string(world().size - 1) + " failed: "));
    CHECK(support::has(message, cause));
  }
}

TEST_CASE("one rank throws in any of its local joins") {
  int passes = 0;
  CHECK(join_acting({[&] { ++passes; }}).empty());
  MPI_Bcast(&passes, 1, MPI_INT, world().size - 1, world().all);
  CHECK(passes > 0);
  for (int failing = 0; failing < passes; ++failing) {
    int seen = 0;
    const auto fail_once = [&] {
      if (world().last() && seen++ == failing) throw std::domain_error("no luck");
    };
    check_last_rank_failed<std::domain_error>([&] { return join_acting({fail_once}); }, "no luck");
  }
}

TEST_CASE("one rank has bad options") {
  const ssjoin::options settings{.threads = world().last() ? 5000U : 1U};
  check_last_rank_failed<std::invalid_argument>([&] { return join_acting({[] {}}, settings); }, "threads is 5000");
}

TEST_CASE("one rank throws at the very end") {
  const auto progress = [](double done) {
    if (world().last() && done == 1) throw std::domain_error("too late");
  };
  check_last_rank_failed<std::domain_error>([&] { return join_acting({[] {}}, {.progress = progress}); }, "too late");
}

TEST_CASE("the others do not finish a long local join first") {
  constexpr std::size_t tasks = 1000;
  std::size_t done = 0;
  const auto work = [&] {
    if (world().last()) throw std::domain_error("at once");
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    ++done;
  };
  check_last_rank_failed<std::domain_error>([&] { return join_acting({work, tasks}); }, "at once");
  CHECK(done < tasks);
}

TEST_CASE("ranks that fail at once keep their own exceptions") {
  const auto step = [] { throw std::domain_error("rank " + std::to_string(world().rank)); };
  CHECK(support::error_of<std::domain_error>([&] { ssjoin::mpi::together(world().all, step); }) ==
        "rank " + std::to_string(world().rank));
}

TEST_CASE("an exception of any type is passed on") {
  int thrown = -1;
  try {
    ssjoin::mpi::together(world().all, [] {
      if (world().last()) throw world().rank;
    });
  } catch (const int rank) {
    thrown = rank;
  } catch (const ssjoin::mpi::rank_failed& error) {
    thrown = error.rank();
  }
  CHECK(thrown == world().size - 1);
}

TEST_CASE("a stop request on one rank stops all") {
  std::stop_source source;
  const auto stop = [&] {
    if (world().last()) source.request_stop();
  };
  CHECK_THROWS_AS(join_acting({stop}, {.stop = source.get_token()}), ssjoin::stopped);
}

TEST_CASE("a callback on one rank ends the join on all, or fails it") {
  using callback = std::function<bool(std::span<const ssjoin::match>)>;
  const auto stream = [](const callback& take) {
    return ssjoin::mpi::joiner{ssjoin::filter::signature{}, ssjoin::verifier::cpu{}, ssjoin::output::for_each{take}}
        .self_join(world().all, support::rows(300, {1, 2}), ssjoin::jaccard{0.5}, {.threads = 2});
  };
  int calls = 0;
  CHECK_FALSE(stream([&](auto) { return !world().last() || ++calls == 0; }).finished);
  CHECK(calls == (world().last() ? 1 : 0));
  const auto fail = [](auto) { return world().last() ? throw std::domain_error("disk full") : true; };
  check_last_rank_failed<std::domain_error>([&] { return stream(fail); }, "disk full");
}

TEST_CASE("a query that cannot be run together is refused") {
  const support::rows rows{{1}};
  const auto refusal = [&](MPI_Comm communicator, double threshold, const ssjoin::options& settings) {
    return support::error_of<std::invalid_argument>(
        [&] { return ssjoin::mpi::self_join(communicator, rows, ssjoin::jaccard{threshold}, settings); });
  };
  CHECK(support::has(refusal(world().all, 0.5, {.shard = {0, 2}}), "takes no shard"));
  CHECK(support::has(refusal(MPI_COMM_NULL, 0.5, {}), "MPI_COMM_NULL"));
  if (world().size > 1) CHECK(support::has(refusal(world().all, world().last() ? 0.5 : 0.6, {}), "the same join"));
}

}  // namespace mpi_tests
