// Times the index, best matches, clusters and keys, with Jaccard on two threads.
// Usage: bench_search [Google Benchmark's options] FILE...   where a file has one set of integers on each line.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <filesystem>
#include <fstream>
#include <functional>
#include <iostream>
#include <iterator>
#include <list>
#include <span>
#include <ssjoin/best_matches.hpp>
#include <ssjoin/cluster.hpp>
#include <ssjoin/index.hpp>
#include <ssjoin/output/count.hpp>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

using row = std::vector<std::uint32_t>;
using rows = std::vector<row>;
using set_index = ssjoin::index<std::uint32_t>;
using counter = ssjoin::joiner<ssjoin::filter::signature, ssjoin::verifier::cpu, ssjoin::output::count>;

const ssjoin::options two_threads{.threads = 2};
constexpr std::size_t k = 5;

rows read_rows(const std::filesystem::path& file) {
  std::ifstream in(file);
  rows all;
  for (std::string line; std::getline(in, line);) {
    std::istringstream tokens(line);
    all.emplace_back(std::istream_iterator<std::uint32_t>(tokens), std::istream_iterator<std::uint32_t>());
    if (!tokens.eof())
      throw std::runtime_error("line " + std::to_string(all.size()) + " of " + file.string() + " is not all integers");
  }
  if (all.empty()) throw std::runtime_error("no sets could be read from " + file.string());
  return all;
}

/// Rows far apart in the file, so that neither neighbours nor repeats warm the cache.
rows evenly_spaced(const rows& all, std::size_t count) {
  constexpr std::size_t stride = 7919;
  rows picked;
  for (std::size_t at = 0; at < count; ++at) picked.push_back(all[at * stride % all.size()]);
  return picked;
}

void expect(benchmark::State& state, bool right) {
  if (!right) state.SkipWithError("wrong answer");
}

/// Built from a tenth of the rows, and then grown one insert at a time.
set_index grow(const rows& all, const ssjoin::measure& similarity) {
  const rows shuffled = evenly_spaced(all, all.size());
  set_index index(std::span<const row>(shuffled).first(all.size() / 10), similarity);
  for (const row& tokens : std::span(shuffled).subspan(all.size() / 10)) index.insert(tokens);
  return index;
}

void time_queries(benchmark::State& state, const rows& all, const set_index& index, bool top) {
  const rows queries = evenly_spaced(all, static_cast<std::size_t>(state.max_iterations));
  std::size_t next = 0;
  std::size_t hits = 0;
  for ([[maybe_unused]] auto each : state) {
    hits += (top ? index.top(queries[next], k) : index.query(queries[next])).size();
    ++next;
  }
  state.counters["hits"] = static_cast<double>(hits);
  expect(state, hits == (top ? ssjoin::best_matches(queries, all, index.similarity(), k).size()
                             : counter{}.join(queries, all, index.similarity())));
}

template <std::invocable Run>
void time_runs(benchmark::State& state, const char* unit, const Run& run) {
  for ([[maybe_unused]] auto each : state) state.counters[unit] = static_cast<double>(run());
}

std::size_t count_clusters(const std::vector<std::uint64_t>& labels) {
  std::size_t clusters = 0;
  for (std::size_t at = 0; at < labels.size(); ++at) clusters += labels[at] == at ? 1U : 0U;
  return clusters;
}

auto* add(const std::string& name, const std::function<void(benchmark::State&)>& body) {
  return benchmark::RegisterBenchmark(name.c_str(), body)->UseRealTime()->Unit(benchmark::kMillisecond)->Iterations(1);
}

std::string cell(const std::string& file, double threshold) {
  return "/" + file + "/" + std::to_string(threshold).substr(0, 4);
}

void add_index_benchmarks(const std::string& name, const rows& all, ssjoin::jaccard similarity) {
  const auto add_queries = [&](const std::string& kind, bool grown, bool top) {
    constexpr int queries = 5000;
    add(kind + name,
        [=, &all](benchmark::State& state) {
          time_queries(state, all, grown ? grow(all, similarity) : set_index(all, similarity), top);
        })
        ->Unit(benchmark::kMicrosecond)
        ->Iterations(queries);
  };
  add_queries("query", false, false);
  add_queries("query_grown", true, false);
  add_queries("query_top", false, true);
  add("build" + name, [=, &all](benchmark::State& state) {
    time_runs(state, "sets", [&] { return set_index(all, similarity).size(); });
  });
  add("grow" + name,
      [=, &all](benchmark::State& state) { time_runs(state, "sets", [&] { return grow(all, similarity).size(); }); });
}

void add_join_benchmarks(const std::string& name, const rows& all, ssjoin::jaccard similarity) {
  add("select" + name, [=, &all](benchmark::State& state) {
    time_runs(state, "pairs", [&] { return ssjoin::self_join(all, similarity, two_threads).size(); });
  });
  add("best" + name, [=, &all](benchmark::State& state) {
    time_runs(state, "pairs", [&] { return ssjoin::best_matches(all, similarity, k, two_threads).size(); });
  });
  add("cluster" + name, [=, &all](benchmark::State& state) {
    time_runs(state, "clusters", [&] { return count_clusters(ssjoin::cluster(all, similarity, two_threads)); });
  });
}

void add_key_benchmarks(const std::string& name, const rows& all, ssjoin::jaccard similarity) {
  for (const std::size_t count : {1U, 10U, 100U, 1000U, 10'000U}) {
    add("keys" + name + "/" + std::to_string(count), [=, &all](benchmark::State& state) {
      std::vector<std::size_t> keys(all.size());
      for (std::size_t at = 0; at < all.size(); ++at) keys[at] = at % count;
      time_runs(state, "pairs", [&] { return counter{}.self_join(ssjoin::keyed(all, keys), similarity, two_threads); });
    });
  }
}

void cluster_copies(benchmark::State& state) {
  const rows copies(1'000'000, {1, 2, 3, 4, 5, 6, 7, 8, 9, 10});
  time_runs(state, "clusters",
            [&] { return count_clusters(ssjoin::cluster(copies, ssjoin::jaccard{0.8}, two_threads)); });
  expect(state, state.counters["clusters"] == 1);
}

}  // namespace

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  add("cluster_copies", cluster_copies);
  std::list<rows> files;
  for (const std::filesystem::path path : std::span(argv + 1, argv + argc)) {
    const rows& all = files.emplace_back(read_rows(path));
    const std::string file = path.stem();
    for (const double threshold : {0.5, 0.8})
      add_index_benchmarks(cell(file, threshold), all, ssjoin::jaccard{threshold});
    add_join_benchmarks(cell(file, 0.3), all, ssjoin::jaccard{0.3});
    add_key_benchmarks(cell(file, 0.5), all, ssjoin::jaccard{0.5});
    add("best" + cell(file, 0), [&all](benchmark::State& state) {
      time_runs(state, "pairs", [&] { return ssjoin::best_matches(all, ssjoin::jaccard{0}, k, two_threads).size(); });
    });
  }
  benchmark::RunSpecifiedBenchmarks();
} catch (const std::exception& error) {
  std::cerr << "bench_search: " << error.what() << '\n';
  return 2;
}
