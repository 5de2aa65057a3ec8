#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <set>
#include <thread>

#include "support/catch.hpp"
#include "support/checks.hpp"
#include "support/random_rows.hpp"

namespace pipeline_test {

using namespace support;

struct device_log {
  std::mutex mutex;
  std::condition_variable changed;
  std::deque<const ssjoin::chunk*> in_flight;
  std::set<const ssjoin::chunk*> chunks;
  std::size_t most_in_flight = 0;
  bool in_order = true;
  int calls = 0;
  int failing_call = -1;
};

/// A device that does its work only when waited for, and holds the first chunk until it has three.
struct slow_device {
  device_log* log;

  struct session {
    ssjoin::detail::cpu_session cpu;
    device_log& log;

    [[nodiscard]] static ssjoin::verifier_setup setup() { return {.chunk_size = 50, .in_flight = 3}; }

    void submit(const ssjoin::chunk& candidates) const {
      const std::scoped_lock lock(log.mutex);
      if (log.calls++ == log.failing_call) throw std::runtime_error("device lost");
      log.in_flight.push_back(&candidates);
      log.chunks.insert(&candidates);
      log.most_in_flight = std::max(log.most_in_flight, log.in_flight.size());
      log.changed.notify_all();
    }

    void wait(ssjoin::chunk& candidates) const {
      std::unique_lock lock(log.mutex);
      log.changed.wait(lock, [this] { return log.most_in_flight >= 3 || log.failing_call >= 0; });
      log.in_order = log.in_order && log.in_flight.front() == &candidates;
      log.in_flight.pop_front();
      if (log.calls++ == log.failing_call) throw std::runtime_error("device lost");
      lock.unlock();
      cpu.submit(candidates);
    }
  };

  [[nodiscard]] session start(const ssjoin::job& join) const { return {ssjoin::verifier::cpu::start(join), *log}; }
};

const any_filter ppjoin{"ppjoin", ssjoin::filter::ppjoin::run};

TEST_CASE("a device has several chunks in flight, in order, from a fixed pool", "[threads]") {
  const rows all = random_rows({400, 1, 10, 80}, 1);
  const std::size_t threads = GENERATE(1U, 7U);
  device_log log;
  ssjoin::statistics stats;
  const ssjoin::joiner<any_filter, slow_device> joiner{ppjoin, {&log}};
  const matches found = joiner.self_join(all, ssjoin::containment{0.7}, {.threads = threads, .stats = &stats});
  CHECK(difference(found, expected_self_join(all, ssjoin::containment{0.7})).empty());
  CHECK(log.most_in_flight == 3);
  CHECK(log.in_order);
  CHECK(log.chunks.size() <= threads + 4);
  CHECK(stats.chunks > 100);
}

TEST_CASE("after a device fails, every chunk that it holds is still waited for", "[threads]") {
  const auto ready = ssjoin::prepare(random_rows({400, 1, 10, 80}, 1));
  for (int call = 0; call < 30; ++call) {
    device_log log;
    log.failing_call = call;
    const ssjoin::joiner<any_filter, slow_device> joiner{ppjoin, {&log}};
    CHECK(error_of([&] { return joiner.self_join(ready, ssjoin::jaccard{0.3}, {.threads = 3}); }) == "device lost");
    CHECK(log.in_flight.empty());
  }
}

TEST_CASE("a thread with nothing to filter verifies another's chunks", "[threads]") {
  std::atomic<bool> helped = false;
  std::atomic<std::thread::id> producer;
  const any_filter one_task{"", [&](const ssjoin::pass&, ssjoin::filter_context& context) {
                              context.produce(1, [&](std::size_t, ssjoin::sink& out) {
                                producer = std::this_thread::get_id();
                                for (int tries = 0; !helped && tries < 20'000; ++tries) {
                                  out.candidate(0, 1);
                                  std::this_thread::sleep_for(std::chrono::milliseconds(1));
                                }
                              });
                            }};
  const stream note{[&](std::span<const ssjoin::match>) {
    if (std::this_thread::get_id() != producer.load()) helped = true;
    return true;
  }};
  ssjoin::statistics stats;
  (void)streaming{one_task, {}, note}.self_join(rows(2, {1}), ssjoin::jaccard{1},
                                                {.threads = 2, .chunk_size = 1, .stats = &stats});
  CHECK(helped);
  CHECK(stats.candidates < 20'000);
}

TEST_CASE("an exception from a Filter reaches the caller", "[threads]") {
  const any_filter failing{"", [](const ssjoin::pass&, ssjoin::filter_context& context) {
                             context.produce(50, [](std::size_t task, ssjoin::sink& out) {
                               out.candidate(0, 1);
                               if (task == 20) throw std::domain_error("task 20");
                             });
                           }};
  const ssjoin::options settings{.threads = 7, .chunk_size = 1};
  CHECK(error_of<std::domain_error>(
            [&] { return counting{failing}.self_join(rows(2, {1}), ssjoin::jaccard{1}, settings); }) == "task 20");
}

TEST_CASE("progress rises to 1, and may stop the join or throw", "[threads]") {
  const auto ready = ssjoin::prepare(random_rows({1500, 1, 10, 200}, 2));
  for (const any_filter& filter : every_filter()) {
    CAPTURE(filter.name);
    const auto run = [&](const ssjoin::options& settings) {
      return counting{filter}.self_join(ready, ssjoin::jaccard{0.5}, settings);
    };
    std::vector<double> shares;
    CHECK(run({.threads = 7, .progress = [&](double share) { shares.push_back(share); }}) > 0);
    REQUIRE(shares.size() >= 2);
    CHECK(std::ranges::adjacent_find(shares, std::greater_equal{}) == shares.end());
    CHECK(shares.back() == 1);

    std::stop_source source;
    CHECK_THROWS_AS(run({.threads = 7, .stop = source.get_token(), .progress = [&](double) { source.request_stop(); }}),
                    ssjoin::stopped);
    CHECK_THROWS_AS(run({.threads = 7, .progress = [](double) { throw std::domain_error(""); }}), std::domain_error);
  }
}

TEST_CASE("a join that is stopped before it starts gives no result") {
  std::stop_source source;
  source.request_stop();
  CHECK_THROWS_AS(ssjoin::self_join(rows{}, ssjoin::jaccard{1}, {.stop = source.get_token()}), ssjoin::stopped);
  CHECK_THROWS_AS(ssjoin::prepare(rows{{1}}, {.stop = source.get_token()}), ssjoin::stopped);
}

}  // namespace pipeline_test
